// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "modem/constellations.h"

namespace gr::kite {

/*!
 * A constellation laid out for the kernels. A square QAM is the same line of levels on
 * each axis, and is held as that line: 64-QAM then costs 16 distances and not 64.
 */
struct demap_plan {
    explicit demap_plan(const std::vector<sample>& points);

    size_t bits = 0;         //!< of a whole symbol
    std::vector<float> real; //!< by label
    std::vector<float> imag; //!< empty for a square QAM
    float limit = 0;         //!< samples are clipped here, so that nothing overflows
};

/*!
 * Writes the LLRs of \p count symbols and returns how many were not finite. Symbol i has
 * noise power noise_power / reliability[i]; \p reliability may be null, for all ones.
 */
size_t demap_symbols(const demap_plan& plan,
                     const sample* symbols,
                     const float* reliability,
                     size_t count,
                     float noise_power,
                     bool max_log,
                     float* llrs);

//! Sums over the finite symbols of the squared distance to the nearest point.
struct distance_sums {
    size_t count = 0;
    double sum = 0;
    double sum_of_squares = 0;

    double mean() const { return sum / static_cast<double>(count); }
};

distance_sums
nearest_distances(const demap_plan& plan, const sample* symbols, size_t count);

//! How much these LLRs say, in bits, if they are true: the sum of 1 - H(bit | LLR).
double information_in(const float* llrs, size_t count);

} // namespace gr::kite
