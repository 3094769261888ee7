// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "mac/heard_burst.h"

#include <cmath>

namespace gr::kite {

//! May this node send now, and for how long? As it stands this is full duplex, where the
//! answer is always yes.
class medium_access
{
public:
    virtual ~medium_access() = default;

    //! Another node's burst was noticed at the first time, and lasts until the second.
    virtual void heard(const heard_burst&, double, double) {}

    //! That burst has been read and decoded by this time.
    virtual void heard_out(double) {}

    //! When this node may next start a burst.
    virtual double clear_at() const { return -HUGE_VAL; }

    //! Whether the other node waits for this one.
    virtual bool owes_answer() const { return false; }

    //! Whether the next burst may hold only a report and urgent frames.
    virtual bool report_only() const { return false; }

    struct request {
        double start;
        double end;
        bool has_increments;
        bool could_continue;   //!< another burst could follow at once
        bool has_more = false; //!< as its header says
    };

    //! Takes the air for a burst, and gives its header's `next`.
    virtual turn take(const request&) { return turn::free; }

    //! How long a node may keep the air. 0 if it need not give it up.
    virtual double turn_s() const { return 0; }

    //! While either node has urgent traffic, turns are short.
    virtual void set_hurried(bool) {}

    //! Of the time, how much this node can have.
    virtual double share() const { return 1; }
};

} // namespace gr::kite
