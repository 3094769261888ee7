// SPDX-License-Identifier: GPL-3.0-or-later

#include "mac/burst_assembler.h"

#include "harq/send_queue.h"

namespace gr::kite {

sample* burst_assembler::push(const increment& next, double now)
{
    // A poll is the last thing that a sender has to say for now.
    d_gather_until = next.header.is_poll() ? now
                     : empty()             ? now + send_queue::gather_s
                                           : d_gather_until;
    d_closed = false;
    d_waiting.push_back(next);
    const size_t before = d_symbols.size();
    d_symbols.reserve(1); // so that a poll's room is not null
    d_symbols.resize(before + next.header.symbols_on_air());
    return d_symbols.data() + before;
}

void burst_assembler::close(bool more)
{
    d_closed = true;
    d_more = more;
    d_gather_until = -HUGE_VAL;
}

burst_style burst_assembler::take(air_header& header, std::vector<sample>& payload)
{
    const increment first = front();
    header.format = first.header.format;
    header.link = first.link;
    burst_style style = first.style;
    size_t symbols = 0;
    for (; !empty(); d_waiting.pop_front()) {
        const increment& next = front();
        // A poll that follows data may go in a burst that is full.
        const bool rides = next.header.is_poll() && symbols != 0;
        if (!header.can_take(next.header) || next.link != first.link ||
            next.style.kind != style.kind ||
            first.fills(header.increments.size() - (rides ? 1 : 0),
                        rides ? 0 : symbols)) {
            break;
        }
        header.increments.push_back(next.header);
        symbols += next.header.symbols_on_air();
        // It goes as robustly as any of its data asks, or else as its last poll does.
        const bool follows_data = symbols != next.header.symbols_on_air();
        style = rides || (follows_data && style.esn0_db < next.style.esn0_db)
                    ? style
                    : next.style;
    }
    d_more = d_closed ? d_more : first.fills(header.increments.size(), symbols);
    payload.swap(d_symbols);
    d_symbols.assign(payload.begin() + static_cast<ptrdiff_t>(symbols), payload.end());
    payload.resize(symbols);
    return style;
}

} // namespace gr::kite
