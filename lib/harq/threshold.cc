// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/threshold.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::kite {
namespace {

// Capacity over efficiency in `gr_kite harq`, at k near 8192 and rates 0, 0.1, ... 1.
using by_rate = std::array<double, 11>;
constexpr by_rate lifted{ 1.095, 1.085, 1.078, 1.069, 1.060, 1.051,
                          1.042, 1.033, 1.024, 1.013, 1.003 };
constexpr by_rate improved{ 1.15,  1.20,  1.24, 1.245, 1.225, 1.20,
                            1.165, 1.125, 1.08, 1.03,  1.005 };
constexpr by_rate original{ 2.60,  1.85,  1.50, 1.33, 1.26, 1.21,
                            1.165, 1.125, 1.08, 1.03, 1.005 };

} // namespace

threshold decoding_threshold(const code& code, double rate)
{
    const std::string family = code.family();
    const by_rate& table = family == "lifted" || family == "short" ? lifted
                           : family == "improved"                  ? improved
                                                                   : original;
    const double place = 10 * std::clamp(rate, 0.0, 0.95);
    const auto i = static_cast<size_t>(place);
    const double large =
        table[i] + (table[i + 1] - table[i]) * (place - static_cast<double>(i));

    const double deviation = 1.9 * std::sqrt(1 - place / 10);
    const double spread = deviation / std::sqrt(static_cast<double>(code.k()));
    return { large + 0.3 * (spread - deviation / std::sqrt(8192.0)), spread };
}

double hopeless_information(size_t k)
{
    const auto bits = static_cast<double>(k);
    return bits - 3 * std::sqrt(bits);
}

void threshold_learner::first_attempt(const threshold& guess,
                                      double information,
                                      bool decoded)
{
    const double excess = (information - guess.median - d_margin) / guess.spread;
    const double expected = 1 / (1 + std::exp(-1.7 * excess));
    const double gain = std::max(0.05, 2 / (2 + d_attempts++));
    move_by(gain * guess.spread * (expected - (decoded ? 1 : 0)));
}

void threshold_learner::repeated_failure(const threshold& guess, double information)
{
    move_by(std::clamp(0.1 * (information - guess.median - d_margin), 0.0, guess.spread));
}

void threshold_learner::move_by(double step)
{
    d_margin = std::clamp(d_margin + step, -0.5, 1.0);
}

} // namespace gr::kite
