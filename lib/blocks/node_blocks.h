// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "blocks/delivering_block.h"
#include "blocks/sending_block.h"
#include "link/mailbox.h"
#include "mac/transmit_queue.h"

// The two blocks inside the whole ends. With a mailbox of node 0 each is alone, and
// reports go by its `feedback` port.

namespace gr::kite {

//! Bytes, or PDUs on `send`, to samples.
std::shared_ptr<sending_block> make_talker_block(const link_config& link,
                                                 const transmit_settings& settings,
                                                 const std::shared_ptr<mailbox>& mail);

//! Samples to bytes, or PDUs on `pdus`. \p talker is the node's other half, or null.
std::shared_ptr<delivering_block>
make_listener_block(const link_config& link,
                    int64_t samples_per_symbol,
                    double sample_rate,
                    const std::shared_ptr<mailbox>& mail,
                    std::shared_ptr<sending_block> talker);

//! As a whole end names them: `encoder.NAME` and `modulator.NAME`.
link_stats named_for_talker(const half_stats& stats);

//! `decoder.NAME` and `receiver.NAME`, beside those of \p talker if there is one.
link_stats named_for_listener(const half_stats& stats, const sending_block* talker);

} // namespace gr::kite
