// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "blocks/delivering_block.h"
#include "blocks/sending_block.h"
#include "link/mailbox.h"
#include "mac/burst_sender.h"

// The two blocks inside the whole ends. With a mailbox of node 0 each is alone, and
// reports go by its `feedback` port.

namespace gr::kite {

//! Bytes, or PDUs on `send`, to samples.
std::shared_ptr<sending_block> make_transmit_block(const link_config& link,
                                                   const transmit_settings& settings,
                                                   const std::shared_ptr<mailbox>& mail);

//! Samples to bytes, or PDUs on `pdus`. \p transmit path is the node's other half, or
//! null.
std::shared_ptr<delivering_block>
make_receive_block(const link_config& link,
                   int64_t samples_per_symbol,
                   double sample_rate,
                   const std::shared_ptr<mailbox>& mail,
                   std::shared_ptr<sending_block> transmit_path);

//! As a whole end names them: `encoder.NAME` and `modulator.NAME`.
link_stats named_for_sending(const half_stats& stats);

//! `decoder.NAME` and `receiver.NAME`, beside those of \p transmit path if there is one.
link_stats named_for_receiving(const half_stats& stats,
                               const sending_block* transmit_path);

} // namespace gr::kite
