// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/header_coder.h"

namespace gr::kite::ofdm {

namespace {

//! How many of \p trials headers fail at this SNR, with the first cells erased.
int header_failures(const format& f, float esn0_db, double erased, int trials)
{
    random_source random(f.level);
    header_coder coder;
    int failures = 0;
    for (int trial = 0; trial < trials; ++trial) {
        const std::vector<uint8_t> header = random_bytes(f.header_bytes(), random);
        const auto snr = static_cast<float>(from_db(esn0_db));
        soft_cells cells{ coder.encode(f, header), {} };
        gaussian_source(random).add(
            cells.values.data(), cells.size(), 1 / snr, cells.values.data());
        while (cells.snrs.size() < cells.size()) {
            cells.snrs.push_back(random.chance(erased) ? 0 : snr);
        }
        failures += !coder.decode(f, cells, [&](const uint8_t* bytes, size_t) {
            return std::equal(header.begin(), header.end(), bytes)
                       ? std::optional(burst_layout{})
                       : std::nullopt;
        });
    }
    return failures;
}

} // namespace

KITE_TEST(ofdm_header_coder_has_2_db_to_spare_at_every_level)
{
    size_t tried = format::levels;
    for (int tenths = -105; tenths <= 160; ++tenths) {
        const float esn0_db = static_cast<float>(tenths) / 10;
        const format f = format::choose(style_of(esn0_db), 30, 10000);
        if (std::exchange(tried, f.level) != f.level) {
            CPPUNIT_ASSERT(header_failures(f, esn0_db - 2, 0, 50) <= 1);
            CPPUNIT_ASSERT(header_failures(f, esn0_db - 9, 0, 5) == 5);
        }
    }
    CPPUNIT_ASSERT_EQUAL(format::levels - 1, tried);
}

KITE_TEST(ofdm_header_coder_outlasts_a_pulse_over_a_third_of_its_cells)
{
    for (const float esn0_db : { 8.0F, 11.0F, 14.0F, 17.0F }) {
        const format f = format::choose(style_of(esn0_db), 60, 10000);
        CPPUNIT_ASSERT(header_failures(f, esn0_db + 2, 0.34, 100) <= 4);
    }
}

KITE_TEST(ofdm_header_coder_takes_every_size)
{
    for (size_t size_class = 0; size_class < 32; ++size_class) {
        CPPUNIT_ASSERT_EQUAL(0, header_failures({ 15, size_class, {}, true }, 16, 0, 1));
    }
}

} // namespace gr::kite::ofdm
