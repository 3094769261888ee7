// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/blanker.h"

namespace gr::kite::ofdm {

KITE_TEST(ofdm_blanker_costs_the_samples_that_a_pulse_covers)
{
    random_source random(1);
    for (const size_t length : { 1, 32, 96 }) {
        const std::vector<sample> signal = noise_of(fft_size, 1, random);
        std::vector<sample> window = signal;
        for (size_t i = 64; i < 64 + length; ++i) {
            window[i] += std::polar(100.0F, static_cast<float>(i * i));
        }
        const float added = blank_pulses(window.data(), 1);
        const double expected =
            static_cast<double>(length) / static_cast<double>(fft_size - length);
        assert_within(0.99 * expected, added, 1.15 * expected);
        double error = 0;
        for (size_t i = 0; i < fft_size; ++i) {
            error += std::norm(window[i] - signal[i]) / fft_size;
        }
        assert_within(0, error, 1.5 * expected + 0.01);
    }
}

KITE_TEST(ofdm_blanker_leaves_a_clean_signal_alone)
{
    random_source random(2);
    for (int trial = 0; trial < 2000; ++trial) {
        CPPUNIT_ASSERT(blank_pulses(noise_of(fft_size, 1, random).data(), 0.9F) == 0);
    }
}

KITE_TEST(ofdm_blanker_does_not_take_fast_fading_for_a_pulse)
{
    // The gain passes through a null, and the next window lies deep in the fade.
    random_source random(3);
    int blanked = 0;
    for (int trial = 0; trial < 500; ++trial) {
        std::vector<sample> window = noise_of(fft_size, 1, random);
        const double null = (4 * random.uniform() - 2) * fft_size;
        for (size_t i = 0; i < fft_size; ++i) {
            window[i] *= static_cast<float>((static_cast<double>(i) - null) / fft_size);
        }
        blanked += blank_pulses(window.data(), 1 / 12.0F) > 0 ? 1 : 0;
    }
    assert_within(0, blanked, 15);
}

} // namespace gr::kite::ofdm
