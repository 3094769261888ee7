// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/waveform.h"
#include "wire/air_header.h"

#include <deque>

namespace gr::kite {

//! Gathers increments, and says which go into the next burst. They wait a moment to share
//! a preamble.
class burst_assembler
{
public:
    struct increment {
        increment_header header;
        burst_style style;
        uint32_t link;

        // A burst that starts with this increment ends once it has either.
        size_t enough_symbols = 0;
        size_t enough_increments = 0;

        bool fills(size_t increments, size_t symbols) const
        {
            return increments >= enough_increments || symbols >= enough_symbols;
        }
    };

    //! Gives room for its symbols on the air. A poll has none.
    sample* push(const increment& next, double now);

    //! Nothing more is coming for now, or \p more is.
    void close(bool more);

    bool empty() const { return d_waiting.empty(); }
    const increment& front() const { return d_waiting.front(); }

    //! Whether a burst's worth is waiting.
    bool full() const
    {
        return !empty() && front().fills(d_waiting.size(), d_symbols.size());
    }

    //! When what is waiting should go.
    double due_at() const { return empty() || full() ? -HUGE_VAL : d_gather_until; }

    //! Whether data follows the last burst taken.
    bool has_more() const { return !empty() || d_more; }

    //! Moves a burst's increments into \p header and \p payload, and gives its style.
    burst_style take(air_header& header, std::vector<sample>& payload);

private:
    std::deque<increment> d_waiting;
    std::vector<sample> d_symbols;
    double d_gather_until = 0;
    bool d_closed = false;
    bool d_more = false; //!< as close() said, or else guessed from the last burst
};

} // namespace gr::kite
