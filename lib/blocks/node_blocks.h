// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "blocks/delivering_block.h"
#include "blocks/sending_block.h"
#include "link/node.h"

namespace gr::kite {

//! A node and the blocks that run its halves, either of which may be null. A half that
//! is alone has a `feedback` port for its reports.
struct node_blocks {
    node_blocks(const link_config& link,
                const transmit_settings& settings,
                node::role part);

    //! As a whole end names them.
    link_stats stats() const;

    std::shared_ptr<sending_block> sending;      //!< bytes, or PDUs on `send`, to samples
    std::shared_ptr<delivering_block> receiving; //!< samples to bytes, or PDUs on `pdus`
};

} // namespace gr::kite
