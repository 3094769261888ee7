// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "mac/heard_burst.h"

namespace gr::kite {

/*!
 * Holds the receiver's latest report, and says when it should go in a burst of its own:
 * when the other node has stopped, or has sent many times the length of a short one. With
 * data it may go at any time.
 *
 * Waiting saves preambles and headers, but not NACKs. If a long report had to wait
 * longer, more frames would be in flight, and the next would be longer still.
 */
class report_scheduler
{
public:
    //! Short reports on their own take at most one symbol for this many that they answer.
    static constexpr size_t spacing = 13;

    void heard(const heard_burst& burst);

    //! Replaces any report still waiting. Returns whether it covers the last burst heard.
    bool push(const uint8_t* bytes, size_t count);

    bool empty() const { return d_waiting.empty(); }
    bool due() const { return d_due; }

    //! The air format that whoever it is for can read.
    uint8_t format() const { return d_format; }

    //! Moves it into \p header if there is room. A \p robust burst gets a short one.
    void take(air_header& header, bool robust);

    //! A burst has gone with no data in it. If short, it had so many symbols.
    void sent_alone(size_t symbols) { d_symbols_owed = spacing * symbols; }

private:
    std::vector<uint8_t> d_waiting;
    uint8_t d_format = 2;
    bool d_due = false;
    size_t d_symbols_owed = 0; //!< to be heard before the next is due
    std::optional<heard_burst> d_heard;
};

} // namespace gr::kite
