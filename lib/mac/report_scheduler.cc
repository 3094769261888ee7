// SPDX-License-Identifier: GPL-3.0-or-later

#include "mac/report_scheduler.h"

#include <utility>

namespace gr::kite {
namespace {

//! A report at the most robust level says no more than this of single frames.
constexpr size_t frames_in_robust_report = 8;

} // namespace

void report_scheduler::heard(const heard_burst& burst)
{
    // Once the other node hears this one, reports shrink, and the debt of a robust one
    // lapses.
    const bool regained = burst.hears && (!d_heard || !d_heard->hears);
    d_symbols_owed -=
        regained ? d_symbols_owed : std::min<size_t>(d_symbols_owed, burst.symbols);
    d_heard = burst;
}

bool report_scheduler::push(const uint8_t* bytes, size_t count)
{
    d_waiting.assign(bytes, bytes + count);
    // Anything else that a flowgraph sends this way goes at once, in the last format
    // heard.
    const std::optional<report> r = parse_report(bytes, count);
    d_format = r ? r->format : d_heard ? d_heard->format : d_format;
    d_due |= !r || !d_heard || d_heard->last || d_symbols_owed == 0;
    return d_heard && (!r || r->serial == d_heard->serial);
}

void report_scheduler::take(air_header& header, bool robust)
{
    std::optional<report> r =
        robust ? parse_report(d_waiting.data(), d_waiting.size()) : std::nullopt;
    if (r && format_of(r->format).has_control && d_waiting.size() > short_header_bytes) {
        for (stream_report& s : r->streams) {
            s.cut_short |= s.frames.size() > frames_in_robust_report;
            s.frames.resize(std::min(s.frames.size(), frames_in_robust_report));
        }
        d_waiting = serialise(*r);
    }
    if (!empty() && serialise(header).size() + d_waiting.size() + short_header_bytes <=
                        max_header_bytes) {
        header.feedback = std::exchange(d_waiting, {});
    }
    d_due = !empty();
}

} // namespace gr::kite
