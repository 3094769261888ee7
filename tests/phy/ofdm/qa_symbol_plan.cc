// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/symbol_plan.h"

namespace gr::kite::ofdm {

KITE_TEST(ofdm_symbol_plan_visits_every_carrier_with_a_pilot)
{
    for (size_t pilot_class = 0; pilot_class < pilot_spacings.size(); ++pilot_class) {
        const symbol_plan plan = plan_of(pilot_class);
        const size_t spacing = pilot_spacings[pilot_class];
        per_carrier<size_t> with_data{};
        for (size_t symbol = 1; symbol <= spacing; ++symbol) {
            plan.for_each_data_run(symbol, [&](size_t first, size_t count) {
                for (size_t k = first; k < first + count; ++k) {
                    CPPUNIT_ASSERT(k % spacing != plan.pilots(symbol).first);
                    ++with_data.at(k);
                }
            });
        }
        for (const size_t count : with_data) {
            CPPUNIT_ASSERT_EQUAL(spacing - 1, count);
        }
    }
}

KITE_TEST(ofdm_symbol_plan_agrees_on_the_lead_before_and_after_the_word)
{
    const symbol_plan before;
    const symbol_plan after(format{ 4, 3, { 1, 1 }, true });
    for (size_t symbol = 0; symbol < 4; ++symbol) {
        CPPUNIT_ASSERT_EQUAL(before.offset(symbol), after.offset(symbol));
        CPPUNIT_ASSERT_EQUAL(carriers, after.pilots(symbol).count());
        for (size_t k = before.pilots(symbol).first; k < carriers; k += 2) {
            CPPUNIT_ASSERT(before.turns(symbol)[k] == after.turns(symbol)[k]);
        }
    }
    CPPUNIT_ASSERT_EQUAL(size_t{ 4 * 352 + 2 * 276 }, after.offset(6));
}

} // namespace gr::kite::ofdm
