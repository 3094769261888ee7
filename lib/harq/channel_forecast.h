// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "wire/report.h"

#include <deque>

namespace gr::kite {

/*!
 * What the next increment will carry per symbol, from reports that are a round trip old.
 *
 * The forecast is the running mean plus a share of the latest report's departure from it.
 * That share is the correlation that departures have shown over one round trip: near 1
 * after a step or in slow fading, and near 0 once the channel changes faster than the
 * reports. The forecast's own errors give its uncertainty.
 */
class channel_forecast
{
public:
    //! \p lag_s is how long a report takes to have an effect.
    void hear(const report& r, double now, double lag_s);

    bool informed() const { return d_count != 0; }

    //! Bits per symbol.
    double information(modulation m) const;

    //! The relative standard deviation of what one increment will get.
    double uncertainty() const;

private:
    //! Kept as logarithms, a fade would count for more than it costs.
    struct level {
        double capacity = 0; //!< bits per symbol, unconstrained
        std::array<double, automatic_modulations.size()> weighted_yields{};

        void move_towards(const level& other, double share);
    };

    struct past {
        double time;
        double departure; //!< of that report from the mean before it
        double mean;
        double forecast;
    };

    void learn(const past& then, double capacity, double weight);

    double d_count = 0;
    level d_mean;
    level d_forecast;
    std::deque<past> d_history;
    double d_covariance = 0;
    double d_variance = 0;
    double d_errors = 0; //!< how many have been seen
    double d_error_power = 0;
    double d_variation_power = 0;
};

} // namespace gr::kite
