// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "wire/increment_header.h"

#include <cmath>
#include <deque>

namespace gr::kite {

/*!
 * Measures the time from an increment to its report as TCP does, and says when one is
 * overdue. Where the air time is known, it counts from the end of the increment's burst.
 */
class round_trip
{
public:
    //! Polls go at least this often, so that the end of an outage is soon noticed.
    static constexpr double poll_interval_s = 0.25;

    void sent(uint64_t serial, bool is_poll, double now);

    //! All that was sent since the last call will have left the air at \p time.
    void on_air_until(double time);

    void answered(uint64_t serial, double now);

    //! The wait starts again, and is longer.
    void timed_out(double now);

    size_t unanswered() const { return d_unanswered.size(); }

    //! When the oldest increment that no report covers was sent; HUGE_VAL if none.
    double oldest() const
    {
        return d_unanswered.empty() ? HUGE_VAL : d_unanswered.front().sent_at;
    }

    //! \p reply_s is the air time of the most robust report.
    double deadline(double reply_s) const;

    //! How many timeouts have passed with no report since.
    int overdue() const { return d_overdue; }

    //! The mean as a user would time it, with the wait for the air and the burst itself.
    double elapsed() const { return d_elapsed; }

    //! The path's own delay, without any queue that the sender has caused.
    double least() const { return d_least; }

    //! From an increment to the first report on it, with any wait for the turn.
    double round() const { return d_round; }

    //! The longest that a report has lately been overdue, as when a fade lost some.
    double silence() const { return d_silence; }

    //! The wait for the next report is no sign of a fade.
    void excuse_silence() { d_answered_at = HUGE_VAL; }

private:
    struct increment {
        uint64_t serial;
        double made_at;
        double sent_at;
        bool is_poll;
        bool led; //!< nothing older was unanswered, so it met no queue
    };

    double timeout() const;
    void measure(double seconds, bool led);

    std::deque<increment> d_unanswered;
    uint64_t d_on_air_serial = 0;
    double d_timed_out_at = -HUGE_VAL;
    int d_overdue = 0;
    bool d_measured = false;
    double d_mean = 0;
    double d_elapsed = 0;
    double d_deviation = 0;
    double d_least = 0.5; //!< until measured: a geostationary hop
    double d_round = 0;
    double d_silence = 0;
    double d_answered_at = HUGE_VAL;
    double d_waiting_since = 0;
    double d_backoff = 1;
};

} // namespace gr::kite
