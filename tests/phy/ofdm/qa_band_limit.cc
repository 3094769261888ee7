// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/band_limit.h"

namespace gr::kite::ofdm {

KITE_TEST(ofdm_band_limit_keeps_a_path_and_drops_an_alias_that_the_smoother_follows)
{
    constexpr size_t rows = 150;
    constexpr float noise = 3e-3F;
    const auto turning = [](double amplitude, double cycles) {
        return sample(std::polar(amplitude, 2 * M_PI * cycles));
    };
    for (const double alias : { 0.0, 0.3 }) {
        random_source random(1);
        const std::vector<sample> added = noise_of(rows, noise, random);
        per_row<sample> truth, measured;
        per_row<float> weights;
        weights.fill(1 / noise);
        for (size_t row = 0; row < rows; ++row) {
            const auto t = static_cast<double>(row);
            truth[row] = turning(0.7, 0.05 * t) + turning(0.7, -0.03 * t);
            measured[row] = truth[row] + turning(alias, 0.3 * t) + added[row];
        }
        track got;
        const auto error = [&] {
            double sum = 0;
            for (size_t row = 0; row < rows; ++row) {
                sum += std::norm(got.gain[row] - truth[row]) / rows;
            }
            return sum;
        };
        smooth(measured, weights, rows, false, got);
        const double before = error();
        limit_band(measured, weights, rows, 0.041F, got);
        if (alias == 0) {
            assert_within(0.6, error() / (noise * got.freedom / rows), 1.3);
        } else {
            assert_within(0, error(), before / 10);
        }
    }
}

} // namespace gr::kite::ofdm
