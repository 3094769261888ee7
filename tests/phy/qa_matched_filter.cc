// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_support.h"
#include "phy/matched_filter.h"

namespace gr::kite::air_test {

KITE_TEST(phy_matched_filter_recovers_symbols_at_any_time_and_clock)
{
    random_source random(1);
    const std::vector<sample> sent = random_qpsk(2000, random);
    for (const double clock : { 0.0, 200e-6 }) {
        const path air{ 100,
                        0,
                        clock,
                        20 + random.uniform(),
                        static_cast<float>(1 / std::sqrt(air::mean_power)) };
        const std::vector<sample> samples = air(air::shape_pulses(sent), random);
        std::vector<sample> got(1990);
        matched_filter(samples.data(),
                       air.delay + 16 * (1 + clock),
                       2 * (1 + clock),
                       got.size(),
                       got.data());
        std::transform(got.begin(), got.end(), sent.begin(), got.begin(), std::minus<>());
        CPPUNIT_ASSERT(energy_of(got.data(), got.size()) < 1990 * from_db(-42));
    }
}

} // namespace gr::kite::air_test
