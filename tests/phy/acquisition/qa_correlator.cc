// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/acquisition/correlator.h"
#include "phy/air_support.h"

namespace gr::kite::air_test {

KITE_TEST(phy_correlator_matches_a_plain_sum_at_every_lag)
{
    constexpr int size = 512;
    constexpr int origin = 5;
    random_source random(1);
    const std::vector<sample> shape = random_qpsk(36, random);
    const std::vector<sample> spectrum = random_qpsk(size, random);
    correlator fast(size);
    const correlator::response response = fast.response_to(shape, origin);
    const sample* const first = fast.samples_of(spectrum.data());
    const std::vector<sample> samples(first, first + size);
    const sample* const lags = fast(spectrum.data(), response);
    for (int lag = 0; lag < size; ++lag) {
        sample sum;
        for (int i = 0; i < 36; ++i) {
            sum += samples[(lag + i - origin + size) % size] * std::conj(shape[i]);
        }
        // Over the root of the shape's energy, which keeps the power of noise.
        CPPUNIT_ASSERT(std::abs(lags[lag] - sum / 6.0F) < 1e-3);
    }
}

} // namespace gr::kite::air_test
