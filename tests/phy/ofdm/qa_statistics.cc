// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/statistics.h"

namespace gr::kite::ofdm {

KITE_TEST(ofdm_statistics_quantile_is_as_rare_as_its_sigmas_say)
{
    for (const int count : { 1, 4, 44 }) {
        for (const float sigmas : { -0.67F, 0.0F, 2.0F, 3.7F }) {
            // The exact tail of a sum of exponentials is a sum of Poisson terms.
            const auto n = static_cast<float>(count);
            const double limit = n * power_quantile(n, sigmas);
            double tail = 0;
            double term = std::exp(-limit);
            for (int i = 1; i <= count; ++i) {
                tail += term;
                term *= limit / i;
            }
            assert_within(0.6, tail / (std::erfc(sigmas * M_SQRT1_2) / 2), 1.1);
        }
    }
    CPPUNIT_ASSERT(power_quantile(1, -6) > 0);
}

KITE_TEST(ofdm_statistics_picks_a_quantile_of_values)
{
    std::vector<float> values{ 7, 1, 5, 3, 0, 6, 2, 4 };
    CPPUNIT_ASSERT_EQUAL(2.0F, quantile_of(values, 0.25));
    CPPUNIT_ASSERT_EQUAL(4.0F, quantile_of(values, 0.5));
}

} // namespace gr::kite::ofdm
