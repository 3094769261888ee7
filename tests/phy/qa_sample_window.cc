// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_support.h"
#include "phy/sample_window.h"

namespace gr::kite::air_test {

KITE_TEST(phy_sample_window_gives_zeros_where_it_has_no_samples)
{
    const std::vector<sample> held{ 1, 2, 3, 6 };
    const sample_window window{ held.data(), 100, 104 };
    for (int64_t from = 90; from < 110; ++from) {
        std::vector<sample> out(6, 9);
        window.copy(from, out.size(), out.data());
        for (int64_t at = from; at < from + 6; ++at) {
            CPPUNIT_ASSERT_EQUAL(at >= 100 && at < 104 ? held[at - 100] : sample(),
                                 out[at - from]);
        }
    }
}

KITE_TEST(phy_sample_window_takes_dc_only_from_the_samples_that_it_has)
{
    const std::vector<sample> held{ 1, 2, 3, 6 };
    const sample_window window{ held.data(), 100, 104 };
    std::vector<sample> out(6, 9);
    window.copy_without_dc(99, out.size(), out.data());
    CPPUNIT_ASSERT(out == std::vector<sample>({ 0, -2, -1, 0, 3, 0 }));
    window.copy_without_dc(104, out.size(), out.data());
    CPPUNIT_ASSERT(out == std::vector<sample>(6));
}

} // namespace gr::kite::air_test
