// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_support.h"
#include "phy/single_carrier/air_format.h"

namespace gr::kite::air_test {

KITE_TEST(phy_format_gives_every_position_one_use)
{
    random_source random(1);
    for (const waveform kind : { waveform::format_1, waveform::single_carrier }) {
        for (air::format f{ kind }; f.level < air::format::levels(kind); ++f.level) {
            for (size_t body = 100; body < 150; ++body) {
                std::vector<sample> all =
                    air::known_symbols(f, body, f.burst_symbols(body));
                CPPUNIT_ASSERT_EQUAL(
                    body,
                    static_cast<size_t>(std::count(all.begin(), all.end(), sample())));
                CPPUNIT_ASSERT(all.back() == air::filler(all.size() - 1));
                CPPUNIT_ASSERT_EQUAL(body, f.body_symbols_before(f.position_of(body)));
                CPPUNIT_ASSERT_EQUAL(body,
                                     f.body_symbols_before(f.position_of(body - 1) + 1));

                const std::vector<sample> sent = random_qpsk(body, random);
                air::place(f, 0, sent.data(), 37, all);
                air::place(f, 37, &sent[37], body - 37, all);
                CPPUNIT_ASSERT(std::find(all.begin(), all.end(), sample()) == all.end());
                std::vector<sample> back;
                air::extract(f, 0, body, all, back);
                CPPUNIT_ASSERT(back == sent);
            }
        }
    }
}

KITE_TEST(phy_format_2_pads_a_header_by_under_a_quarter)
{
    for (size_t bytes = 16; bytes <= max_header_bytes; ++bytes) {
        const auto f = air::format::choose({ waveform::single_carrier, 0, {} }, bytes);
        CPPUNIT_ASSERT(f.size_class < air::format::size_classes(f.kind));
        CPPUNIT_ASSERT(f.header_bits() >= 8 * bytes && f.header_bits() < 10 * bytes);
    }
}

} // namespace gr::kite::air_test
