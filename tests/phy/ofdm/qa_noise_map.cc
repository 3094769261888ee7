// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/noise_map.h"

namespace gr::kite::ofdm {

namespace {

//! A grid of noise alone, so that its pilots are the residuals.
noise_map map_of(const made_grid& made)
{
    noise_map map;
    map.guess(made.cells);
    const pilot_set pilots = made.pilots();
    map.measure(pilots, pilots.values, 0);
    return map;
}

} // namespace

KITE_TEST(ofdm_noise_map_is_even_where_the_noise_is)
{
    const made_grid made({}, 0.1F);
    const noise_map map = map_of(made);
    size_t astray = 0;
    for (size_t i = 0; i < made.sent.size(); ++i) {
        astray += std::abs(map.at(i / carriers, i % carriers) / 0.1 - 1) > 0.15;
    }
    CPPUNIT_ASSERT(astray < made.sent.size() / 20);
    CPPUNIT_ASSERT(!map.lasting_rise(made.pilots(), 3));
}

KITE_TEST(ofdm_noise_map_finds_loud_carriers_and_symbols)
{
    made_grid made({}, 0.1F, 160, 2);
    made.disturb(3, [](size_t, size_t k) { return k == 50; });
    made.disturb(0.3F, [](size_t, size_t k) { return k >= 120; });
    made.disturb(2, [](size_t row, size_t) { return row == 30 || row == 90; });
    made.cells.idle[30] += 2; // a wideband pulse, where the other is in the band only
    made.cells.blanked[100] = 1;
    const noise_map map = map_of(made);
    assert_within(0.08, map.at(10, 20), 0.125);
    assert_within(1.5, map.at(10, 50), 5);
    assert_within(0.3, map.at(10, 145), 0.5);
    assert_within(1, map.at(30, 20), 3.5);
    assert_within(1, map.at(90, 20), 3.5);
    assert_within(1.08, map.at(100, 20), 1.125);
    CPPUNIT_ASSERT(!map.lasting_rise(made.pilots(), 3));

    pilot_set pilots = made.pilots();
    CPPUNIT_ASSERT(map.weigh(pilots) && !map.weigh(pilots));
}

KITE_TEST(ofdm_noise_map_shows_where_the_noise_rises_for_good)
{
    made_grid made({}, 0.1F);
    made.disturb(1, [](size_t row, size_t) { return row >= 15; });
    CPPUNIT_ASSERT(map_of(made).lasting_rise(made.pilots(), 3) == size_t{ 15 });
}

} // namespace gr::kite::ofdm
