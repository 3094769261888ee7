// SPDX-License-Identifier: GPL-3.0-or-later

#include "mac/half_duplex.h"

#include <algorithm>
#include <utility>

namespace gr::kite {
namespace {

//! A turn lasts this many turnarounds, which then take a ninth of the time.
constexpr double turnarounds_per_turn = 8;
constexpr double shortest_turn_s = 0.2;
constexpr double longest_turn_s = 3;

//! Of the other node's turn; under 1, or one long turn would be matched for ever.
constexpr double matched_share = 0.95;

//! A link with the air to itself leaves a gap after this many turns' time.
constexpr double turns_between_gaps = 6;

constexpr double crowded_for_s = 10;

//! The jitter of a busy host.
constexpr double jitter_s = 0.03;

//! A HackRF's buffers and change of direction take about 0.1 s.
constexpr double pause_step_s = 0.05;
constexpr double longest_pause_s = 0.2;
constexpr double pause_kept = 0.98; //!< from one turn to the next

constexpr int most_doublings = 2;

} // namespace

double half_duplex::turn_s() const
{
    // The two ends measure different turnarounds, but should get equal turns.
    const double matching = d_peer_has_more ? matched_share * d_peer_turn_s : 0;
    return std::clamp(std::max(turnarounds_per_turn * d_turnaround_s, matching),
                      shortest_turn_s,
                      longest_turn_s);
}

//! Long enough for a node to start and be noticed.
double half_duplex::slot_s() const
{
    return 1.25 * d_turnaround_s + jitter_s + (d_measured ? 0 : d_header_s);
}

bool half_duplex::crowded(double now) const
{
    return now < d_stranger_at + crowded_for_s;
}

double half_duplex::backoff_s()
{
    const double slots = 2 << std::min(d_collisions, most_doublings);
    return d_random.uniform() * slots * (slot_s() + (d_measured ? d_header_s : 0));
}

//! A late answer may follow a lost burst, and must not stretch every turn.
void half_duplex::measure(double seconds)
{
    if (!std::exchange(d_measured, true) || seconds < d_turnaround_s / 2) {
        d_turnaround_s = std::min(seconds, longest_turn_s);
    } else {
        d_turnaround_s += (std::min(seconds, 2 * d_turnaround_s) - d_turnaround_s) / 4;
    }
}

void half_duplex::heard(const heard_burst& burst, double now, double end)
{
    d_busy_until = d_last_end = end;
    const double answered_by = end + 2 * slot_s() + d_header_s;
    if (burst.stranger) {
        d_stranger_at = now;
        if (d_awaited == turn::free || now > d_reserved_until) {
            d_reserved_until = burst.next == turn::free
                                   ? end + (d_collisions != 0 ? backoff_s() : 0)
                                   : answered_by;
        } else if (burst.next != turn::free) {
            d_reserved_until = std::max(d_reserved_until, answered_by);
        }
        return;
    }
    const turn awaited = std::exchange(d_awaited, turn::free);
    const bool answers = burst.hears || burst.kind == waveform::format_1;
    if (awaited != turn::free && answers && now > d_asked_at) {
        measure(now - d_asked_at);
    }
    d_collisions = 0;
    d_peer_heard = true;
    d_answers_missed = d_answering && awaited != turn::free ? 0 : d_answers_missed;
    d_holding = false;
    d_peer_has_more = burst.more;
    if (!std::exchange(d_peer_continues, burst.next == turn::continues)) {
        d_peer_turn_began = now;
        d_pause_s *= pause_kept;
    }
    d_peer_turn_s = burst.symbols != 0 ? end - d_peer_turn_began : d_peer_turn_s;
    d_report_only = burst.next == turn::yields;
    d_owes_answer = burst.kind != waveform::format_1 && burst.next != turn::free;
    if (burst.next == turn::continues) {
        d_reserved_until = end + slot_s() + d_header_s;
    } else if (burst.next == turn::free && awaited == turn::yields) {
        // Other links go first, then the other node, and then this one again.
        d_reserved_until = end + slot_s() * ((crowded(now) ? 1 + d_random.uniform() : 1) +
                                             (burst.more ? 1 : 0));
    } else {
        d_reserved_until = -HUGE_VAL;
    }
    d_gap_at = burst.next == turn::free ? end : d_gap_at;
}

void half_duplex::answer_missed()
{
    d_pause_s = std::min(d_pause_s + pause_step_s, longest_pause_s);
}

void half_duplex::heard_out(double now) { d_busy_until = std::min(d_busy_until, now); }

double half_duplex::clear_at() const
{
    const bool has_floor = d_holding || (d_owes_answer && d_reserved_until == -HUGE_VAL);
    return d_holding   ? -HUGE_VAL
           : has_floor ? d_busy_until + d_pause_s
                       : std::max(d_busy_until + d_pause_s, d_reserved_until);
}

turn half_duplex::take(double start, double seconds, bool has_increments, bool more)
{
    if (!d_holding) {
        d_collisions += d_awaited != turn::free ? 1 : 0;
        if (d_answering && d_awaited != turn::free && ++d_answers_missed > 1) {
            answer_missed();
        }
        d_answering = std::exchange(d_peer_heard, false);
        if (start > d_last_end + 2 * slot_s()) {
            d_gap_at = start;
        }
        d_turn_began = start;
        d_turn_had_increments = false;
    }
    d_turn_had_increments |= has_increments;
    if (d_report_only) {
        return turn::free;
    }
    if (more && start + 1.5 * seconds < d_turn_began + turn_s()) {
        return turn::continues;
    }
    if (!d_turn_had_increments) {
        return d_peer_has_more && d_owes_answer ? turn::over : turn::free;
    }
    const bool must_yield =
        crowded(start) || start > d_gap_at + turns_between_gaps * turn_s();
    return must_yield ? turn::yields : turn::over;
}

void half_duplex::sent(turn next, double end)
{
    const bool yielded = std::exchange(d_report_only, false);
    const bool asks = next == turn::over || next == turn::yields;
    d_holding = next == turn::continues;
    d_peer_continues = false;
    d_owes_answer = false;
    d_awaited = asks ? next : turn::free;
    d_asked_at = d_last_end = end;
    d_gap_at = next == turn::free ? end : d_gap_at;
    d_reserved_until = asks      ? end + 1.5 * slot_s() + d_header_s + backoff_s()
                       : yielded ? end + 1.5 * slot_s()
                                 : -HUGE_VAL;
}

} // namespace gr::kite
