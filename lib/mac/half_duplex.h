// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "mac/heard_burst.h"
#include "util/random.h"

#include <cmath>

namespace gr::kite {

/*!
 * Says when a half-duplex node may send, and for how long.
 *
 * Each burst names who is next, so a link waits only for the turnaround: the time from
 * "over" to the answer, which is measured. A turn lasts some turnarounds, which fixes the
 * share of time that they waste. Random waits are left for collisions.
 *
 * Another link's bursts reserve the air in the same way. A link that has heard one yields
 * after every turn, and then waits longer than the others do. One that has not yields
 * every few seconds, or a newcomer would never be heard.
 *
 * A radio such as the HackRF is deaf for a while after it has sent, and would miss every
 * prompt answer. So each answer missed in a row makes later ones wait longer, which
 * slowly wears off.
 */
class half_duplex
{
public:
    //! \p header_s is how long the most robust burst takes to be noticed.
    half_duplex(double header_s, uint64_t seed) : d_header_s(header_s), d_random(seed) {}

    //! Another node's burst will last until \p end.
    void heard(const heard_burst& burst, double now, double end);

    //! That burst shows that this node's last answer was not heard.
    void answer_missed();

    //! That burst has been read to its end, sooner than it said.
    void heard_out(double now);

    //! When this node may next start a burst.
    double clear_at() const;

    //! Whether the other node waits for this one, which should then answer with anything.
    bool owes_answer() const { return d_owes_answer; }

    //! Whether the next burst may only be a report.
    bool report_only() const { return d_report_only; }

    /*!
     * Takes the air from \p start for about \p seconds, and gives the burst's `next`.
     * With \p more, another could follow at once.
     */
    turn take(double start, double seconds, bool has_increments, bool more);

    //! The burst just taken will have left the air at \p end.
    void sent(turn next, double end);

    double turn_s() const;
    double turnaround_s() const { return d_turnaround_s; }

private:
    double slot_s() const;
    bool crowded(double now) const;
    double backoff_s();
    void measure(double seconds);

    const double d_header_s;
    random_source d_random;
    double d_turnaround_s = 0.1; //!< until measured: two USB radios
    bool d_measured = false;
    double d_pause_s = 0;      //!< before an answer
    bool d_peer_heard = false; //!< since this node's last turn began
    bool d_answering = false;  //!< this node's last turn followed the other's at once
    int d_answers_missed = 0;  //!< such turns in a row that had no answer themselves

    double d_busy_until = -HUGE_VAL;     //!< a burst is on the air
    double d_reserved_until = -HUGE_VAL; //!< someone else is expected to send
    double d_stranger_at = -HUGE_VAL;
    double d_gap_at = -HUGE_VAL; //!< when the air was last left free
    double d_last_end = -HUGE_VAL;

    bool d_holding = false; //!< this node's last burst said that it continues
    double d_turn_began = 0;
    bool d_turn_had_increments = false;
    turn d_awaited = turn::free; //!< `over` or `yields` until the answer comes
    double d_asked_at = 0;
    bool d_owes_answer = false;
    bool d_report_only = false;
    bool d_peer_has_more = false;
    bool d_peer_continues = false;
    double d_peer_turn_began = 0;
    double d_peer_turn_s = 0;
    int d_collisions = 0; //!< turns in a row that had no answer
};

} // namespace gr::kite
