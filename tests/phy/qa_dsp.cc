// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_support.h"
#include "phy/dsp.h"

namespace gr::kite::air_test {

KITE_TEST(phy_dsp_mean_keeps_its_precision_over_a_long_burst)
{
    const sample dc(1000.1F, -0.3F);
    for (const size_t count : { 1, 63, 64, 500001 }) {
        CPPUNIT_ASSERT(std::abs(mean_of(std::vector(count, dc).data(), count) - dc) <
                       1e-3);
    }
}

KITE_TEST(phy_dsp_removes_a_carrier_and_its_phase)
{
    std::vector<sample> items(1000);
    for (size_t i = 0; i < items.size(); ++i) {
        items[i] = std::polar(1.0, 2 * M_PI * (0.3 - 0.07 * static_cast<double>(i)));
    }
    remove_frequency(items, -0.07, 0.3);
    for (const sample x : items) {
        CPPUNIT_ASSERT(std::abs(x - 1.0F) < 1e-3);
    }
}

KITE_TEST(phy_dsp_finds_a_line_between_bins_and_within_its_reach)
{
    std::vector<sample> spectrum(64);
    for (const int bin : { -4, -3, -2 }) {
        spectrum[64 + bin] = static_cast<float>(std::sqrt(4 - std::pow(bin + 2.75, 2)));
    }
    spectrum[20] = 10;
    CPPUNIT_ASSERT_DOUBLES_EQUAL(-2.75, strongest_line(spectrum.data(), 64, 8).bin, 1e-4);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(20, strongest_line(spectrum.data(), 64, 30).bin, 1e-4);
    CPPUNIT_ASSERT_EQUAL(0.0, parabola_peak(2, 1, 3)); // a trough has no peak
}

} // namespace gr::kite::air_test
