// SPDX-License-Identifier: GPL-3.0-or-later

#include "mac/half_duplex.h"

#include <algorithm>
#include <utility>

namespace gr::kite {
namespace {

//! A turn lasts this many turnarounds, which then take a ninth of the time.
constexpr double turnarounds_per_turn = 8;
constexpr double turnarounds_per_hurried_turn = 3.5;

//! That of two USB radios. It serves until one is measured, and as the shortest turn.
constexpr double usual_turnaround_s = 0.1;

//! An answer later than this, besides its own header, was no answer.
constexpr double longest_turnaround_s = 3;

//! Of the other node's turn; under 1, or one long turn would be matched for ever.
constexpr double matched_share = 0.95;

//! A link with the air to itself leaves a gap after this many turns' time. Short
//! turns have a quarter as many gaps, since each holds an urgent packet up.
constexpr double turns_between_gaps = 6;

//! The jitter of a busy host.
constexpr double jitter_s = 0.03;

//! An answer waits so long for the report on the burst that it answers.
constexpr double decoding_s = 0.25;

//! A HackRF's buffers and change of direction take about 0.1 s.
constexpr double pause_step_s = 0.05;
constexpr double longest_pause_s = 0.2;
constexpr double pause_kept = 0.98; //!< from one turn to the next

constexpr int most_doublings = 2;

//! What a node waits after its own "over" or report, before it may take the air unasked.
constexpr double waiting_slots = 1.5;

} // namespace

double half_duplex::turn_s() const
{
    if (d_hurried) {
        return turnarounds_per_hurried_turn * d_turnaround_s.value_or(usual_turnaround_s);
    }
    // The two ends measure different turnarounds, but should get equal turns.
    return std::max({ turnarounds_per_turn * d_turnaround_s.value_or(usual_turnaround_s),
                      d_peers.more ? matched_share * d_peers.data_s : 0,
                      2 * usual_turnaround_s });
}

double half_duplex::share() const
{
    return turnarounds_per_turn / (turnarounds_per_turn + 2) / (d_peers.more ? 2 : 1);
}

bool half_duplex::awaits() const
{
    return d_state == state::awaiting_turn || d_state == state::awaiting_report;
}

//! Long enough for a node to start and be noticed.
double half_duplex::slot_s() const
{
    return 1.25 * d_turnaround_s.value_or(usual_turnaround_s) + jitter_s +
           (d_turnaround_s ? 0 : d_header_s);
}

//! A link that is still there would have used one of the last few gaps.
bool half_duplex::crowded(double now) const
{
    return now < d_stranger_at + 4 * turns_between_gaps * turn_s();
}

//! Where someone else may want the air, each slot also has room for a robust header.
double half_duplex::backoff_s()
{
    const bool contested = d_peers.more || d_collisions > 1 || crowded(d_last_end);
    const double slots = 2 << std::min(d_collisions, most_doublings);
    return d_random.uniform() * slots *
           (slot_s() + (d_turnaround_s && contested ? d_header_s : 0));
}

//! A late answer may follow a lost burst, and must not stretch every turn.
void half_duplex::measure(double seconds)
{
    if (seconds > longest_turnaround_s + d_header_s) {
        return;
    }
    const double known = d_turnaround_s.value_or(HUGE_VAL);
    d_turnaround_s = seconds < known / 2
                         ? seconds
                         : known + (std::min(seconds, 2 * known) - known) / 4;
}

void half_duplex::judge_answer(bool was_heard)
{
    if (std::exchange(d_own.prompt, false)) {
        d_answers_missed = was_heard ? 0 : d_answers_missed + 1;
        d_pause_s = std::min(d_pause_s + (d_answers_missed > 1 ? pause_step_s : 0),
                             longest_pause_s);
    }
}

void half_duplex::heard_stranger(turn next, double now, double end)
{
    d_stranger_at = now;
    const double answered_by = end + 2 * slot_s() + d_header_s;
    if (!awaits() || now > d_reserved_until) {
        d_reserved_until = next == turn::free
                               ? end + (d_collisions != 0 ? backoff_s() : 0)
                               : answered_by;
    } else if (next != turn::free) {
        d_reserved_until = std::max(d_reserved_until, answered_by);
    }
}

void half_duplex::heard(const heard_burst& burst, double now, double end)
{
    d_last_end = end;
    d_busy_until = end + (burst.has_increments ? decoding_s : 0);
    if (burst.stranger) {
        heard_stranger(burst.next, now, end);
        return;
    }
    if (awaits() && !burst.lost_touch() && now > d_asked_at) {
        measure(now - d_asked_at);
    }
    judge_answer(!burst.lost_touch());
    d_collisions = 0;
    if (d_state != state::listening) {
        d_peers.began = now;
        d_pause_s *= pause_kept;
    }
    d_peers.more = burst.more;
    d_peers.data_s = burst.symbols != 0 ? end - d_peers.began : d_peers.data_s;
    d_gap_at = burst.next == turn::free ? end : d_gap_at;

    if (burst.next == turn::continues) {
        d_reserved_until = end + slot_s() + d_header_s;
    } else if (burst.next == turn::free && d_state == state::awaiting_report) {
        // Other links go first. Then the other node does, if it has data, and this one
        // waits until that would have been noticed, at whatever length of header.
        d_reserved_until = end + slot_s() * (crowded(now) ? 1 + d_random.uniform() : 1) +
                           (burst.more ? waiting_slots * slot_s() + 2 * d_header_s : 0);
    } else {
        d_reserved_until = -HUGE_VAL;
    }
    d_state =
        std::array{ state::idle, state::listening, state::answering, state::reporting }
            .at(static_cast<size_t>(burst.next));
}

double half_duplex::clear_at() const
{
    return d_state == state::sending
               ? -HUGE_VAL
               : std::max(d_busy_until + d_pause_s, d_reserved_until);
}

void half_duplex::begin_turn(double start)
{
    if (awaits()) {
        ++d_collisions;
        judge_answer(false);
    }
    if (start > d_last_end + 2 * slot_s()) {
        d_gap_at = start;
    }
    const bool prompt = d_peers.began > d_own.began;
    // A hurried turn is counted from when the other node fell silent, with any gap since.
    d_own = { d_hurried ? std::clamp(d_last_end, start - 2 * slot_s(), start) : start };
    d_own.prompt = prompt;
}

turn half_duplex::choose(const request& burst) const
{
    if (report_only()) {
        return turn::free;
    }
    if (burst.could_continue &&
        burst.end + (burst.end - burst.start) / 2 < d_own.began + turn_s()) {
        return turn::continues;
    }
    if (!d_own.has_data) {
        return d_peers.more && owes_answer() ? turn::over : turn::free;
    }
    const bool must_yield = crowded(burst.start) ||
                            burst.start > d_gap_at + turns_between_gaps *
                                                         std::max(turn_s(), slot_s()) *
                                                         (d_hurried ? 4 : 1);
    return must_yield ? turn::yields : turn::over;
}

turn half_duplex::take(const request& burst)
{
    if (d_state != state::sending) {
        begin_turn(burst.start);
    }
    d_own.has_data |= burst.has_increments;
    const turn next = choose(burst);
    const bool yielded = report_only();
    d_state = std::array{ state::idle,
                          state::sending,
                          state::awaiting_turn,
                          state::awaiting_report }
                  .at(static_cast<size_t>(next));
    d_asked_at = d_last_end = burst.end;
    d_gap_at = next == turn::free ? burst.end : d_gap_at;
    // A node that yielded goes again after one slot, unless it hears that this one has
    // data.
    const double wait_s = awaits() ? waiting_slots * slot_s() + d_header_s + backoff_s()
                          : yielded
                              ? (waiting_slots + (burst.has_more ? 0 : 1)) * slot_s()
                              : -HUGE_VAL;
    d_reserved_until = burst.end + wait_s;
    return next;
}

} // namespace gr::kite
