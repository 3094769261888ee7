// SPDX-License-Identifier: GPL-3.0-or-later

#include "modem/gain_estimate.h"

#include "modem/alignment.h"

#include <algorithm>
#include <utility>

namespace gr::kite {
namespace {

constexpr double least_symbols = 256; //!< with fewer, a variance is not to be trusted
constexpr double memory_symbols = 1 << 18; //!< holds the gain to 0.1 % in dense QAM
constexpr double sure_deviations = 6;      //!< readings are skewed, so this is generous
constexpr double drift_weight = 0.1;
constexpr double most_drift = 1.1;      //!< 4.8 times the spread of that running mean
constexpr double harmless_error = 0.02; //!< of the noise power: under 0.1 dB
constexpr double small_noise = 0.05;    //!< above it, 3 % of gain already skews the noise
constexpr double sure_training = 5;     //!< deviations, which here are Gaussian
constexpr double most_spread_step = 1e4; //!< as when the power has risen tenfold
constexpr double most_bias = 12;         //!< random data passes it once in 10^4 readings

} // namespace

void gain_tracker::update(const point_modem& modem, const sample* symbols, size_t count)
{
    add(modem, symbols, count);
    if (d_sums.count < least_symbols) {
        return;
    }
    const sums s = std::exchange(d_sums, {});
    if (!take_reading(s)) {
        return;
    }
    const double power = s.p / s.count / modem.energy();
    const double deviation = std::sqrt(d_average.variance());
    const double gain = std::pow(std::max(d_average.mean(), deviation), 0.25);
    const double noise = std::clamp(power / (gain * gain) - 1, 1e-4, small_noise);
    const double error = gain / d_assumed - 1;
    // It takes more to leave the assumed gain than to stay away from it.
    const double needed = d_gain == d_assumed ? sure_deviations : sure_deviations / 3;
    if (std::abs(d_average.mean() - std::pow(d_assumed, 4)) <= needed * deviation ||
        error * error <= harmless_error * noise) {
        d_gain = d_assumed;
    } else if (d_gain != d_assumed) {
        d_gain = gain;
    } else {
        // Pulses of noise bias the reading, so the symbols must also fit better.
        const double before = misfit(modem, symbols, count);
        d_gain = gain;
        d_gain = misfit(modem, symbols, count) < before ? gain : d_assumed;
    }
}

void gain_tracker::train(const std::vector<sample>& received, int lag)
{
    const std::vector<sample>& known = training_symbols();
    double count = 0;
    double match = 0;
    double energy = 0;
    for (size_t i = max_tag_lag; i + max_tag_lag < received.size(); ++i) {
        if (std::isfinite(std::norm(received[i]))) {
            count += 1;
            match += (received[i] * std::conj(known[i + lag])).real();
            energy += std::norm(received[i]);
        }
    }
    const double gain = match / count;
    const double noise = std::max(energy / count - gain * gain, 1e-6 * gain * gain);
    const double doubt = sure_training * std::sqrt(noise / (2 * count));
    *this = {};
    if (count >= least_symbols && gain > doubt && std::abs(gain - 1) > doubt) {
        d_gain = d_assumed = gain;
    }
}

void gain_tracker::add(const point_modem& modem, const sample* symbols, size_t count)
{
    double cumulant = -2 * modem.energy() * modem.energy();
    for (const sample& point : modem.points()) {
        const double p = std::norm(point);
        cumulant += p * p / static_cast<double>(modem.points().size());
    }
    sums s = d_sums;
    for (size_t i = 0; i < count; ++i) {
        const std::complex<double> y = symbols[i];
        if (const double p = y.real() * y.real() + y.imag() * y.imag(); p < 1e60) {
            s.count += 1;
            s.symbols += y;
            s.p += p;
            s.p2 += p * p;
            s.p3 += p * p * p;
            s.p4 += p * p * p * p;
        }
    }
    s.cumulant += cumulant * (s.count - d_sums.count);
    d_sums = s;
}

bool gain_tracker::take_reading(const sums& s)
{
    const double n = s.count;
    const double m1 = s.p / n;
    const double m2 = s.p2 / n;
    const double own = s.cumulant / n;
    const double reading = (m2 - 2 * (m1 * m1 - (m2 - m1 * m1) / (n - 1))) / own;
    // To first order the reading is the mean of p^2 - 4 m1 p. The floor is for rounding.
    const double square = s.p4 / n - 8 * m1 * s.p3 / n + 16 * m1 * m1 * m2;
    const double mean = m2 - 4 * m1 * m1;
    const double spread = std::max(square - mean * mean, 1e-8 * m2 * m2) / (own * own);
    const double variance = spread / n;

    const bool random_data = std::norm(s.symbols) < most_bias * s.p;
    const bool possible = reading > -sure_deviations / 2 * std::sqrt(variance);
    if (!(random_data && possible && variance > 0 && std::isfinite(variance))) {
        return false;
    }
    average& a = d_average;
    const double surprise =
        a.weight == 0 ? 0 : (reading - a.mean()) / std::sqrt(variance + a.variance());
    a.drift += drift_weight * (surprise - a.drift);
    if (std::abs(surprise) > sure_deviations || std::abs(a.drift) > most_drift ||
        spread > most_spread_step * d_last_spread) {
        a = {};
    }
    // A reading's own variance rises with its error, and as a weight would bias the mean.
    const double last = std::exchange(d_last_spread, spread);
    const double weight = n / std::clamp(last, spread / 8, spread * 8);
    const double kept = std::exp(-n / memory_symbols);
    a.weight = kept * a.weight + weight;
    a.sum = kept * a.sum + weight * reading;
    a.variance_sum = kept * kept * a.variance_sum + weight * weight * variance;
    return true;
}

double gain_tracker::misfit(const point_modem& modem, const sample* symbols, size_t count)
{
    return d_gain * d_gain *
           nearest_distances(modem.plan(), at_unit_gain(symbols, count), count).mean();
}

const sample* gain_tracker::at_unit_gain(const sample* symbols, size_t count)
{
    if (d_gain == 1) {
        return symbols;
    }
    d_scaled.resize(count);
    std::transform(symbols,
                   symbols + count,
                   d_scaled.begin(),
                   [scale = 1 / gain()](sample y) { return y * scale; });
    return d_scaled.data();
}

} // namespace gr::kite
