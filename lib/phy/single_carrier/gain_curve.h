// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "modem/constellations.h"

// A smooth curve through noisy measurements of a gain, made at uneven times.

namespace gr::kite {

struct gain_point {
    double time; //!< rising from point to point
    sample value;
    float weight; //!< in inverse proportion to its noise
};

struct smoothed_gains {
    std::vector<sample> values;
    std::vector<sample> from_others; //!< each as it would be without its own point
};

/*!
 * The cubic smoothing spline at each point. It follows slopes and bends that a moving
 * average flattens, so it is the better one where fading, not noise, is the limit.
 *
 * The gain's slope is taken to walk at random, by a variance of \p agility per unit of
 * time, where a point of weight 1 has a variance of 1. A Kalman filter and a disturbance
 * smoother then give both results in linear time (Durbin and Koopman, "Time Series
 * Analysis by State Space Methods"). It takes three points or more.
 */
void smooth_by_spline(const std::vector<gain_point>& points,
                      double agility,
                      smoothed_gains& out);

//! Sets out[t] for every whole time t, on cubics that pass through all the points. The
//! gain is held before the first and after the last.
void interpolate(const std::vector<gain_point>& points, std::vector<sample>& out);

} // namespace gr::kite
