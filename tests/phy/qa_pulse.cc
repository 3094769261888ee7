// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_support.h"
#include "phy/dsp.h"

namespace gr::kite::air_test {

KITE_TEST(phy_pulse_leaves_no_intersymbol_interference_after_its_match)
{
    for (const size_t oversampling : { 2, 4, 32 }) {
        const std::vector<float> taps = air::pulse(oversampling);
        CPPUNIT_ASSERT_EQUAL(air::pulse_span * oversampling + 1, taps.size());
        for (size_t lag = 0; lag < taps.size(); lag += oversampling) {
            double sum = 0;
            for (size_t i = lag; i < taps.size(); ++i) {
                sum += taps[i] * taps[i - lag];
            }
            CPPUNIT_ASSERT_DOUBLES_EQUAL(
                lag == 0 ? 1 : 0, sum / static_cast<double>(oversampling), 0.005);
        }
    }
}

KITE_TEST(phy_pulse_shaping_keeps_to_its_time_and_power)
{
    const std::vector<sample> one = air::shape_pulses({ 1 });
    const auto peak = std::max_element(
        one.begin(), one.end(), [](sample a, sample b) { return a.real() < b.real(); });
    CPPUNIT_ASSERT_EQUAL(air::pulse_span, static_cast<size_t>(peak - one.begin()));
    CPPUNIT_ASSERT_DOUBLES_EQUAL(
        air::mean_power, energy_of(one.data(), one.size()) / 2, 1e-3);
}

KITE_TEST(phy_pulse_refuses_odd_or_extreme_samples_per_symbol)
{
    for (const int64_t count : { -2, 0, 3, 34 }) {
        assert_refused("an even number from 2 to 32",
                       [=] { air::require_samples_per_symbol(count); });
    }
}

} // namespace gr::kite::air_test
