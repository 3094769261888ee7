// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "modem/point_modem.h"

namespace gr::kite {

/*!
 * The squared distance from a symbol to the nearest point, as a function of the noise.
 *
 * Taking that distance for the noise itself is wrong by many dB at low SNR, where the
 * nearest point is seldom the one sent. But its mean rises with the noise at any SNR, so
 * reading this curve backwards gives an estimate without that bias, in one pass.
 */
class noise_curve
{
public:
    explicit noise_curve(const point_modem& modem);

    struct moments {
        double mean;
        double variance;
        double slope; //!< of the mean against ln(noise power)
    };

    moments at(double log_noise) const;
    double log_noise_for(double mean_distance) const;

private:
    double d_least_noise;
    double d_first_log_noise;
    std::vector<double> d_log_means;
    std::vector<double> d_relative_variances;
};

/*!
 * Follows the noise power from block to block with a Kalman filter on its logarithm.
 * Dense constellations say little about the noise, so it averages over many blocks, and
 * starts afresh when they disagree with it by more than chance.
 */
class noise_tracker
{
public:
    void update(const point_modem& modem, const sample* symbols, size_t count);

    //! 1 until the first finite symbol.
    float noise_power() const { return static_cast<float>(std::exp(d_log_noise)); }

private:
    double d_log_noise = 0;
    double d_variance = -1; //!< negative before the first block
    double d_drift = 0;     //!< running mean of the surprises, in standard deviations
};

} // namespace gr::kite
