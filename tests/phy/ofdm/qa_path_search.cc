// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/path_search.h"

namespace gr::kite::ofdm {

KITE_TEST(ofdm_path_search_finds_still_and_fading_paths)
{
    path_search search;
    const pilot_set pilots =
        made_grid({ { -20.3, 0.8 }, { 31.6, 0.6, 0.015 } }, 0.1F).pilots();
    float noise = 1.1F;
    const auto& peaks = search.find(pilots, pilots.values, { -40, 40 }, noise);
    assert_within(-20.35, peaks.at(0).delay, -20.25);
    CPPUNIT_ASSERT(std::any_of(peaks.begin(), peaks.end(), [](const auto& p) {
        return std::abs(p.delay - 31.6) < 0.1;
    }));

    const pilot_set faint = made_grid({ { 7, 1 } }, 30).pilots();
    noise = 31;
    assert_within(
        6.5, search.find(faint, faint.values, any_delay, noise).at(0).delay, 7.5);
}

KITE_TEST(ofdm_path_search_seldom_finds_a_path_in_noise)
{
    path_search search;
    random_source random(1);
    const pilot_set pilots = made_grid({}, 1).pilots();
    size_t found = 0;
    for (int trial = 0; trial < 200; ++trial) {
        float noise = 1;
        found +=
            search
                .find(
                    pilots, noise_of(pilots.values.size(), 1, random), { -20, 20 }, noise)
                .size();
    }
    CPPUNIT_ASSERT(found <= 8);
}

} // namespace gr::kite::ofdm
