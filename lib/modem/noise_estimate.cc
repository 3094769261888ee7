// SPDX-License-Identifier: GPL-3.0-or-later

#include "modem/noise_estimate.h"

#include <algorithm>

namespace gr::kite {
namespace {

constexpr double step = 0.15;              //!< of the curve, in ln(noise power)
constexpr double wander_per_symbol = 1e-8; //!< variance added to ln(noise power)
constexpr double jump_deviations = 4.5;
constexpr double drift_memory = 0.9;
constexpr double drift_deviations = 0.8; //!< 3.5 times the spread of that mean

} // namespace

noise_curve::noise_curve(const point_modem& modem) : d_least_noise(modem.least_noise())
{
    double closest = 4 * modem.energy();
    for (const sample& a : modem.points()) {
        for (const sample& b : modem.points()) {
            closest = a == b ? closest : std::min<double>(closest, std::norm(a - b));
        }
    }
    // Outside this span the mean distance is proportional to the noise.
    d_first_log_noise = std::log(std::max(closest / 60, d_least_noise));
    const auto steps =
        static_cast<int>((std::log(1e3 * modem.energy()) - d_first_log_noise) / step);
    for (int i = 0; i <= steps; ++i) {
        const auto symbols = modem.noisy_points(std::exp(d_first_log_noise + step * i));
        const distance_sums sums =
            nearest_distances(modem.plan(), symbols.data(), symbols.size());
        const double floor = i == 0 ? -HUGE_VAL : d_log_means.back() + 1e-3;
        d_log_means.push_back(std::max(std::log(sums.mean()), floor));
        d_relative_variances.push_back(sums.sum_of_squares / (sums.sum * sums.mean()) -
                                       1);
    }
}

noise_curve::moments noise_curve::at(double log_noise) const
{
    const double place = (log_noise - d_first_log_noise) / step;
    const auto i = static_cast<size_t>(
        std::clamp(place, 0.0, static_cast<double>(d_log_means.size() - 2)));
    const double rise = d_log_means[i + 1] - d_log_means[i];
    const double mean =
        std::exp(d_log_means[i] + rise * (place - static_cast<double>(i)));
    return { mean, d_relative_variances[i] * mean * mean, mean * rise / step };
}

double noise_curve::log_noise_for(double mean_distance) const
{
    const double target = std::log(std::max(mean_distance, d_least_noise));
    const size_t i =
        std::lower_bound(d_log_means.begin() + 1, d_log_means.end() - 1, target) -
        d_log_means.begin() - 1;
    const double part = (target - d_log_means[i]) / (d_log_means[i + 1] - d_log_means[i]);
    return d_first_log_noise + step * (static_cast<double>(i) + part);
}

void noise_tracker::update(const point_modem& modem, const sample* symbols, size_t count)
{
    const distance_sums sums = nearest_distances(modem.plan(), symbols, count);
    if (sums.count == 0) {
        return;
    }
    const auto n = static_cast<double>(sums.count);
    const noise_curve& curve = modem.curve();
    const noise_curve::moments expected = curve.at(d_log_noise);
    const double slope = expected.slope;
    const double prior = d_variance + wander_per_symbol * n;
    const double spread = expected.variance / n + slope * slope * prior;
    const double error = std::max(sums.mean(), modem.least_noise()) - expected.mean;
    const double surprise = error / std::sqrt(std::abs(spread));
    d_drift = drift_memory * d_drift + (1 - drift_memory) * surprise;

    if (d_variance < 0 || std::abs(surprise) > jump_deviations) {
        d_log_noise = curve.log_noise_for(sums.mean());
        const noise_curve::moments now = curve.at(d_log_noise);
        d_variance = std::min(1.0, now.variance / (n * now.slope * now.slope));
        d_drift = 0;
        return;
    }
    const double gain = prior * slope / spread;
    d_log_noise += std::clamp(gain * error, -2.0, 2.0);
    d_variance = prior * (1 - gain * slope);
    if (std::abs(d_drift) > drift_deviations) {
        d_variance = std::min(1.0, 10 * d_variance);
        d_drift = 0;
    }
}

} // namespace gr::kite
