// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "mac/medium_access.h"
#include "util/random.h"

namespace gr::kite {

/*!
 * Turns on one frequency.
 *
 * Each burst names who is next, so a link waits only for the turnaround: the time from
 * "over" to the answer, which is measured. A turn lasts some turnarounds, which fixes the
 * share of time that they waste. Random waits are left for collisions.
 *
 * Another link's bursts reserve the air in the same way. A link that has heard one yields
 * after every turn, and then waits longer than the others do. One that has not yields
 * every few turns, or a newcomer would never be heard.
 *
 * A radio such as the HackRF is deaf for a while after it has sent, and would miss every
 * prompt answer. So each answer missed in a row makes later ones wait longer, which
 * slowly wears off.
 */
class half_duplex final : public medium_access
{
public:
    //! The last `next` that this node sent or heard from its peer.
    enum class state {
        idle,            //!< "free", from either
        sending,         //!< its own "continues"
        awaiting_turn,   //!< its own "over"
        awaiting_report, //!< its own "yields"
        listening,       //!< the peer's "continues"
        answering,       //!< the peer's "over"
        reporting        //!< the peer's "yields"
    };

    //! \p header_s is how long the most robust burst takes to be noticed.
    half_duplex(double header_s, uint64_t seed) : d_header_s(header_s), d_random(seed) {}

    void heard(const heard_burst& burst, double now, double end) override;
    void heard_out(double now) override { d_busy_until = std::min(d_busy_until, now); }
    double clear_at() const override;
    bool owes_answer() const override { return d_state >= state::listening; }
    bool report_only() const override { return d_state == state::reporting; }
    turn take(const request& burst) override;
    double turn_s() const override;
    void set_hurried(bool hurried) override { d_hurried = hurried; }
    double share() const override;

    state present_state() const { return d_state; }

private:
    bool awaits() const;
    void heard_stranger(turn next, double now, double end);
    void begin_turn(double start);
    void judge_answer(bool was_heard);
    turn choose(const request& burst) const;
    double slot_s() const;
    bool crowded(double now) const;
    double backoff_s();
    void measure(double seconds);

    const double d_header_s;
    random_source d_random;
    state d_state = state::idle;
    bool d_hurried = false;
    std::optional<double> d_turnaround_s;

    double d_busy_until = -HUGE_VAL;     //!< a burst is on the air, or being decoded
    double d_reserved_until = -HUGE_VAL; //!< someone else is expected to send
    double d_last_end = -HUGE_VAL;       //!< of any burst
    double d_stranger_at = -HUGE_VAL;
    double d_gap_at = -HUGE_VAL; //!< when the air was last left free
    double d_asked_at = 0;
    int d_collisions = 0; //!< turns in a row that had no answer

    struct turn_record {
        double began = -HUGE_VAL;
        double data_s = 0; //!< from its start to the end of its last increment
        bool has_data = false;
        bool more = false;   //!< data was left over
        bool prompt = false; //!< it followed the other node's at once
    } d_own, d_peers;

    int d_answers_missed = 0; //!< in a row
    double d_pause_s = 0;     //!< before an answer
};

} // namespace gr::kite
