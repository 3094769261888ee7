// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/smoother.h"

namespace gr::kite::ofdm {

namespace {

struct smoothed {
    track out;
    double error = 0;   //!< the mean, over the variance of a measurement
    double claimed = 0; //!< the same, as the smoother has it

    //! Measurements of \p gain(row) with a variance of 0.01, and none from \p gap to 70.
    template <class Gain>
    explicit smoothed(Gain gain, size_t gap = 70)
    {
        constexpr int trials = 20;
        random_source random(1);
        for (int trial = 0; trial < trials; ++trial) {
            const std::vector<sample> noise = noise_of(max_rows, 0.01F, random);
            per_row<sample> measured;
            per_row<float> weights;
            for (size_t row = 0; row < max_rows; ++row) {
                const bool hit = row >= gap && row < 70;
                measured[row] = sample(gain(row)) + (hit ? 100.0F : 1.0F) * noise[row];
                weights[row] = hit ? 0.01F : 100;
            }
            smooth(measured, weights, max_rows, false, out);
            for (size_t row = 0; row < max_rows; ++row) {
                error += 100 * std::norm(out.gain[row] - sample(gain(row))) / trials /
                         max_rows;
                claimed += 100 * out.variance[row] / trials / max_rows;
            }
        }
    }
};

} // namespace

KITE_TEST(ofdm_smoother_averages_as_long_as_the_gain_allows)
{
    const smoothed still([](size_t) { return 1; });
    assert_within(0.003, still.error, 0.012);
    assert_within(0.005, still.claimed, 0.01);

    const auto fading = [](size_t row) { return std::polar(1.0, 2 * M_PI * 0.01 * row); };
    const smoothed moving(fading);
    assert_within(0.05, moving.error, 0.1);
    assert_within(0.6, moving.error / moving.claimed, 1.2);
    CPPUNIT_ASSERT(*std::max_element(moving.out.jump.begin(), moving.out.jump.end()) <
                   10);

    const smoothed across_a_pulse(fading, 62);
    assert_within(0.05, across_a_pulse.error, 0.12);
    CPPUNIT_ASSERT(across_a_pulse.out.variance[66] >
                   1.5 * across_a_pulse.out.variance[30]);
}

KITE_TEST(ofdm_smoother_shows_a_jump_and_shrinks_a_gain_that_is_not_there)
{
    const smoothed stepped([](size_t row) { return row < 100 ? 1 : 2; });
    const per_row<float>& jump = stepped.out.jump;
    CPPUNIT_ASSERT(std::max_element(jump.begin(), jump.end()) == &jump[100] &&
                   jump[100] > 25);
    assert_within(0, smoothed([](size_t) { return 0; }).error, 0.005);
}

} // namespace gr::kite::ofdm
