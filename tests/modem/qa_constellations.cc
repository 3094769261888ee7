// SPDX-License-Identifier: GPL-3.0-or-later

#include "modem/symbol_information.h"
#include "support.h"

namespace gr::kite {

KITE_TEST(modulations_keep_their_numbers_on_the_air)
{
    using m = modulation;
    const std::vector<std::pair<modulation, std::string>> released{
        { m::bpsk, "bpsk" },     { m::qpsk, "qpsk" },     { m::psk8, "8psk" },
        { m::qam16, "16qam" },   { m::qam32, "32qam" },   { m::qam64, "64qam" },
        { m::qam128, "128qam" }, { m::qam256, "256qam" }, { m::qam1024, "1024qam" }
    };
    // Five bits on the air can hold any of these, and formats 1 and 2 are frozen.
    for (size_t number = 0; number < 32; ++number) {
        const auto mod = static_cast<modulation>(number);
        CPPUNIT_ASSERT(bits_per_symbol(mod) >= 1);
        CPPUNIT_ASSERT_EQUAL(number < released.size(), in_air_format(mod, 1));
        CPPUNIT_ASSERT_EQUAL(number < released.size(), in_air_format(mod, 2));
        if (number < released.size()) {
            CPPUNIT_ASSERT(released[number].first == mod);
            CPPUNIT_ASSERT(parse_modulation(released[number].second) == mod);
        }
    }
}

KITE_TEST(modulations_have_the_points_that_their_rows_promise)
{
    for (const modulation_row& row : modulation_table) {
        const modulation mod = parse_modulation(row.name);
        CPPUNIT_ASSERT_EQUAL(size_t{ 1 } << row.bits, constellation_points(mod).size());
        CPPUNIT_ASSERT_EQUAL(std::min<size_t>((row.bits - 1) / 2, 4),
                             nearest_automatic(mod));
    }
}

} // namespace gr::kite
