// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/round_trip.h"

#include <algorithm>
#include <climits>

namespace gr::kite {
namespace {

constexpr size_t most_remembered = 4 * max_frames_in_flight;
constexpr double first_timeout_s = 0.2;
constexpr double timer_slack_s = 0.005;

constexpr double silence_memory_s = 20;

} // namespace

void round_trip::sent(uint64_t serial, bool is_poll, double now)
{
    if (d_unanswered.empty()) {
        d_waiting_since = now;
    }
    if (d_unanswered.size() == most_remembered) {
        d_unanswered.pop_front();
    }
    d_unanswered.push_back({ serial, now, now, is_poll, d_unanswered.empty() });
}

void round_trip::on_air_until(double time)
{
    auto it = d_unanswered.rbegin();
    for (; it != d_unanswered.rend() && later(it->serial, d_on_air_serial); ++it) {
        it->sent_at = time;
    }
    if (it != d_unanswered.rbegin()) {
        d_on_air_serial = d_unanswered.back().serial;
        // Out of touch, data that keeps coming must not put the next poll off for ever.
        if (d_overdue < 2 || d_unanswered.back().made_at == d_timed_out_at) {
            d_waiting_since = time;
        }
    }
}

void round_trip::answered(uint64_t serial, double now)
{
    if (d_unanswered.empty() || later(d_unanswered.front().serial, serial)) {
        return;
    }
    const increment first = d_unanswered.front();
    increment last = first;
    while (!d_unanswered.empty() && !later(d_unanswered.front().serial, serial)) {
        last = d_unanswered.front();
        d_unanswered.pop_front();
    }
    if (now >= d_answered_at) {
        d_silence =
            std::max(d_silence * std::exp((d_answered_at - now) / silence_memory_s),
                     now - std::max(d_answered_at, first.sent_at + d_least));
    }
    d_answered_at = now;
    // Data from before a timeout may have been stuck until the poll pushed it out.
    if (last.is_poll || last.sent_at >= d_timed_out_at) {
        d_elapsed += (now - last.made_at - d_elapsed) / (d_measured ? 8 : 1);
        measure(std::max(0.0, now - last.sent_at), first.led);
    }
    const double round = d_overdue != 0 ? d_mean : std::max(0.0, now - first.sent_at);
    d_round += (round - d_round) / (d_round == 0 ? 1 : 4);
    d_waiting_since = std::max(d_waiting_since, now);
    d_backoff = 1;
    d_overdue = 0;
}

void round_trip::timed_out(double now)
{
    d_waiting_since = d_timed_out_at = now;
    d_overdue = std::min(d_overdue + 1, INT_MAX - 1);
    d_backoff = std::min(1.5 * d_backoff, std::max(1.0, poll_interval_s / timeout()));
}

double round_trip::deadline(double reply_s) const
{
    return d_waiting_since + d_backoff * timeout() +
           (d_measured && d_overdue < 2 ? 0 : reply_s);
}

double round_trip::timeout() const
{
    return d_measured ? d_mean + 4 * d_deviation + timer_slack_s : first_timeout_s;
}

void round_trip::measure(double seconds, bool led)
{
    const double error = seconds - d_mean;
    d_deviation += d_measured ? (std::abs(error) - d_deviation) / 4 : seconds / 2;
    d_mean += d_measured ? error / 8 : error;
    // The least can rise only by an increment that met no queue. One comes soon after the
    // path has grown longer, since the window then closes until all is answered.
    d_least = !d_measured || seconds < d_least ? seconds
              : led                            ? (d_least + seconds) / 2
                                               : d_least;
    d_measured = true;
}

} // namespace gr::kite
