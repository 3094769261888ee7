// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/waveform.h"
#include "wire/formats.h"

namespace gr::kite {

//! Word that another node is on the air, as soon as its header has been read.
struct heard_burst {
    uint32_t symbols_left = 0;
    bool has_increments = false;
    waveform kind{};
    uint8_t format = 1;
    turn next = turn::over;
    bool more = false;
    bool last = true;
    bool stranger = false;               //!< not from this node's peer
    uint32_t symbols = 0;                //!< of its payload
    uint64_t serial = 0;                 //!< of its last increment
    std::optional<link_quality> hears{}; //!< how that node hears this one
    std::optional<link_quality> path{};  //!< how this node heard that one's burst before
    bool urgent = false;

    //! Whether that node has stopped hearing this one, as far as its format can tell.
    bool lost_touch() const { return !hears && format_of(format).has_control; }
};

} // namespace gr::kite
