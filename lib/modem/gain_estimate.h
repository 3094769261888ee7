// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "modem/point_modem.h"

namespace gr::kite {

/*!
 * Follows the gain of random symbols without knowing them or the noise.
 *
 * E|y|^4 - 2 (E|y|^2)^2 is zero for Gaussian noise and adds over independent terms, so it
 * is the constellation's own value times the gain to the fourth power, at any SNR.
 *
 * The gain is assumed to be exactly 1, or what known symbols have shown, until the data
 * refutes that. So a stream at unit gain is not touched.
 */
class gain_tracker
{
public:
    void update(const point_modem& modem, const sample* symbols, size_t count);

    //! Starts afresh from the mapper's training run, whose tag was \p lag items late.
    void train(const std::vector<sample>& received, int lag);

    float gain() const { return static_cast<float>(d_gain); }

    //! \p symbols divided by the gain. The result is valid until the next call.
    const sample* at_unit_gain(const sample* symbols, size_t count);

private:
    //! Sums over the symbols since the last reading. p is a symbol's power.
    struct sums {
        double count = 0, p = 0, p2 = 0, p3 = 0, p4 = 0;
        double cumulant = 0; //!< of the constellations
        std::complex<double> symbols;
    };

    //! A weighted mean of readings of the gain's fourth power.
    struct average {
        double weight = 0, sum = 0, variance_sum = 0;
        double drift = 0; //!< running mean of the surprises, in standard deviations

        double mean() const { return sum / weight; }
        double variance() const { return variance_sum / (weight * weight); }
    };

    void add(const point_modem& modem, const sample* symbols, size_t count);
    bool take_reading(const sums& s);
    double misfit(const point_modem& modem, const sample* symbols, size_t count);

    sums d_sums;
    average d_average;
    double d_last_spread = 0; //!< the last reading's variance, times its symbols
    double d_assumed = 1;
    double d_gain = 1;
    std::vector<sample> d_scaled;
};

} // namespace gr::kite
