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

} // namespace gr::kite::ofdm
