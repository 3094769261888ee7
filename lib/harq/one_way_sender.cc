// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/one_way_sender.h"

namespace gr::kite {
namespace {

constexpr size_t usual_window = 32;

//! They tell the receiver of any last frames that it has missed.
constexpr int closing_polls = 4;

} // namespace

bool one_way_sender::begin_pass(double now)
{
    for (; !d_frames.empty() && d_frames.front().passes == d_link.passes; ++d_base) {
        d_frames.pop_front();
        d_closing_polls = closing_polls;
    }
    drop_expired(now);
    const uint8_t queue = next_shared_queue();
    if (drained() || d_frames.size() >= window(usual_window) ||
        (!d_frames.empty() && d_frames.front().passes != 1)) {
        d_queues[queue].stop_gathering();
    } else if (d_queues[queue].frame_due(now)) {
        frame& opened = d_frames.emplace_back();
        opened.number = d_base + d_frames.size() - 1;
        seal(opened, queue, now, !others_wait(queue));
    }
    if (d_frames.empty()) {
        return false;
    }
    // The older frames have had one pass more, or all have had as many.
    const int64_t fewest = d_frames.back().passes;
    const auto next =
        std::partition_point(d_frames.begin(), d_frames.end(), [fewest](auto& f) {
            return f.passes > fewest;
        });
    ++next->passes;
    d_sending = next - d_frames.begin();
    d_unsent = d_policy.next(code_of(*next), {}, 0);
    count_transmission(*next, d_unsent);
    return true;
}

bool one_way_sender::next_increment(double now, increment_header& header, bytes& bits)
{
    if (d_unsent.length != 0 || begin_pass(now)) {
        header = make_increment(d_frames[d_sending], d_base, d_unsent, now, bits);
        return true;
    }
    if (d_closing_polls == 0 || !drained()) {
        return false;
    }
    --d_closing_polls;
    header = make_poll(0, d_base, bits);
    return true;
}

double one_way_sender::deadline() const
{
    return has_more(0) ? -HUGE_VAL : d_queues[next_shared_queue()].gathered_at();
}

bool one_way_sender::has_more(double) const
{
    return d_unsent.length != 0 ||
           (!d_queues[next_shared_queue()].gathering() && !idle());
}

bool one_way_sender::idle() const
{
    return drained() && d_frames.empty() && d_closing_polls == 0;
}

} // namespace gr::kite
