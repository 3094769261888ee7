// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/acquisition/preamble.h"
#include "phy/air_support.h"
#include "phy/waveform_table.h"

namespace gr::kite::air_test {

KITE_TEST(phy_table_finds_a_waveform_by_its_name_and_air_format)
{
    CPPUNIT_ASSERT(waveform_names() ==
                   (std::vector<std::string>{ "ofdm", "single-carrier" }));
    CPPUNIT_ASSERT(row_of("ofdm", 2).kind == waveform::ofdm);
    CPPUNIT_ASSERT(row_of("ofdm", 3).kind == waveform::ofdm);
    CPPUNIT_ASSERT(row_of("ofdm", 1).kind == waveform::format_1);
    CPPUNIT_ASSERT(row_of("single-carrier", 2).kind == waveform::single_carrier);
    CPPUNIT_ASSERT(row_of("single-carrier", 1).kind == waveform::format_1);
    assert_refused("waveform is 'fsk'; it must be ofdm or single-carrier",
                   [] { row_of("fsk", 2); });
    assert_refused("air_format is 0", [] { row_of("ofdm", 0); });
}

KITE_TEST(phy_table_rows_are_read_as_written_and_say_truly_whether_they_use_advice)
{
    random_source random(1);
    for (const waveform_row& row : waveform_table()) {
        CPPUNIT_ASSERT(&row_of(row.kind) == &row);
        for (size_t countdown = 1; countdown < max_sections; ++countdown) {
            CPPUNIT_ASSERT(section(row.kind) != section(row.kind, countdown));
        }
        const burst plain({ row.kind, 20, {} }, 5000, random);
        const burst light({ row.kind, 20, row.light_advice.value_or(1) }, 5000, random);
        CPPUNIT_ASSERT_EQUAL(row.uses_advice(),
                             light.samples.size() < plain.samples.size());
        for (const burst* sent : { &plain, &light }) {
            const events heard = receive(sent->samples);
            CPPUNIT_ASSERT(heard.kinds == std::vector{ row.kind });
            CPPUNIT_ASSERT(sent->snr_db(heard.payloads.at(0)) > 30);
        }
    }
}

} // namespace gr::kite::air_test
