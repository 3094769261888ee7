// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/acquisition/preamble_check.h"
#include "phy/air_support.h"

namespace gr::kite::air_test {

KITE_TEST(phy_preamble_check_names_the_waveform_time_and_carrier)
{
    random_source random(1);
    preamble_check check;
    for (const waveform kind :
         { waveform::format_1, waveform::single_carrier, waveform::ofdm }) {
        for (const float planned : { -10.0F, -5.0F, 10.0F }) {
            const burst_style style{ kind, planned, {} };
            const path air{ 15,
                            0.6 * random.uniform() - 0.3,
                            0,
                            200 + random.uniform(),
                            1,
                            0,
                            random.chance(0.5) };
            const std::vector<sample> samples =
                air(preamble_and_data(style, random), random);
            const double start = air.delay + start_in(style);
            const auto found =
                check.verify(window_on(samples),
                             { std::lround(start - 2 * air.cfo / chirp_rate),
                               air.inverted,
                               max_sections });
            CPPUNIT_ASSERT(found && found->kind == kind &&
                           found->inverted == air.inverted);
            CPPUNIT_ASSERT_EQUAL(preamble_sections(style), found->sections);
            CPPUNIT_ASSERT_DOUBLES_EQUAL(start, found->start, 0.4);
            CPPUNIT_ASSERT_DOUBLES_EQUAL(air.cfo, found->frequency, 3e-4);
        }
    }
}

KITE_TEST(phy_preamble_check_refuses_early_sections_and_bare_chirps)
{
    random_source random(2);
    preamble_check check;
    const std::vector<sample> whole =
        path{ 20 }(preamble_and_data({ waveform::ofdm, {}, {} }, random), random);
    for (int64_t i = 0; i < 5; ++i) {
        CPPUNIT_ASSERT(
            !check.verify(window_on(whole), { 16 + 512 * i, false, max_sections }));
    }
    for (int i = 0; i < 100; ++i) {
        std::vector<sample> symbols = random_qpsk(600, random);
        std::copy_n(section(waveform::ofdm).begin(), chirp_symbols, symbols.begin());
        const std::vector<sample> bare = path{ 20 }(air::shape_pulses(symbols), random);
        CPPUNIT_ASSERT(!check.verify(window_on(bare), { 16, false, 1 }));
    }
}

} // namespace gr::kite::air_test
