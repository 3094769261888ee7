// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_support.h"
#include "phy/matched_filter.h"
#include "phy/single_carrier/symbol_timing.h"

namespace gr::kite::air_test {

KITE_TEST(phy_symbol_timing_pulls_in_at_minus_10_db)
{
    random_source random(1);
    const std::vector<sample> sent = random_qpsk(20000, random);
    std::vector<sample> known = sent;
    for (size_t i = 6000; i < known.size(); ++i) {
        known[i] = i % 12 == 0 ? known[i] : 0;
    }
    for (const double clock : { -80e-6, 40e-6 }) {
        std::vector<sample> samples =
            path{ -10, 0, clock, 20.3 }(air::shape_pulses(sent), random);
        samples.resize(samples.size() + 40);
        symbol_timing timing;
        channel_tracker tracker;
        std::vector<sample> symbols(sent.size());
        std::vector<sample> corrected;
        for (int pass = 0; pass < 4; ++pass) {
            matched_filter(samples.data(),
                           36 + 2 * timing.at(0),
                           2 * (1 + timing.clock.value),
                           symbols.size(),
                           symbols.data());
            tracker.fit(symbols, known, 12);
            tracker.correct(symbols, corrected);
            timing = refine_timing(timing, {}, corrected, known, tracker);
        }
        CPPUNIT_ASSERT_DOUBLES_EQUAL(0.15, timing.at(0), 0.1);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(clock, timing.clock.value, 12e-6);
    }
}

} // namespace gr::kite::air_test
