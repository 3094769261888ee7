// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/interleaver.h"

#include <set>

namespace gr::kite::ofdm {

namespace {

//! Header symbols are -1, -2 and so on, and the payload's 2, 3 and so on.
soft_cells numbered_cells(const format& f, size_t symbols)
{
    std::vector<sample> header(f.header_cells());
    std::vector<sample> payload(symbols);
    for (size_t i = 0; i < header.size(); ++i) {
        header[i] = -1.0F - i;
    }
    for (size_t i = 0; i < symbols; ++i) {
        payload[i] = 2.0F + i;
    }
    soft_cells cells;
    interleave(f, header, payload, cells.values);
    cells.snrs.assign(cells.size(), 1);
    return cells;
}

} // namespace

KITE_TEST(ofdm_interleaver_gives_back_header_and_payload)
{
    for (const float esn0_db : { -10.0F, 20.0F }) {
        for (const size_t symbols : { 0, 1, 2, 155, 3300, 3500, 32768, 32769, 70001 }) {
            const format f = format::choose(style_of(esn0_db), 40, symbols);
            soft_cells cells = numbered_cells(f, symbols);
            const soft_cells header = header_of(f, cells);
            for (size_t i = 0; i < f.header_cells(); ++i) {
                CPPUNIT_ASSERT(header.values.at(i) == -1.0F - i);
            }
            soft_cells out;
            deinterleave(f, symbols, cells, out.values, out.snrs);
            CPPUNIT_ASSERT_EQUAL(symbols, out.size());
            for (size_t i = 0; i < symbols; ++i) {
                CPPUNIT_ASSERT(out.values[i] == 2.0F + i && out.snrs[i] == 1);
            }
        }
    }
}

KITE_TEST(ofdm_interleaver_spreads_the_header_and_an_increment_over_time_and_band)
{
    const symbol_plan plan = plan_of(1);
    for (size_t symbols = 10000; symbols < 20000; symbols += 397) {
        const format f = format::choose(style_of(20, shape{ 0, 1 }), 60, symbols);
        const soft_cells cells = numbered_cells(f, symbols);
        const size_t width = f.body.data_cells();
        std::vector<size_t> carrier_of;
        for (size_t symbol = 1; carrier_of.size() < cells.size(); ++symbol) {
            plan.for_each_data_run(symbol, [&](size_t first, size_t count) {
                for (size_t k = first; k < first + count; ++k) {
                    carrier_of.push_back(k);
                }
            });
        }
        std::array<int, 8> by_time{}, by_band{};
        std::set<size_t> header_symbols;
        for (size_t i = 0; i < cells.size(); ++i) {
            const float number = cells.values[i].real();
            if (number >= 5000 && number < 5400) {
                ++by_time[8 * i / cells.size()];
                ++by_band[8 * carrier_of[i] / carriers];
            } else if (number < 0) {
                header_symbols.insert(i / width);
            }
        }
        CPPUNIT_ASSERT_EQUAL(spread_symbols, header_symbols.size());
        for (size_t part = 0; part < 8; ++part) {
            assert_within(38, by_time[part], 60);
            assert_within(20, by_band[part], 80);
        }
    }
}

KITE_TEST(ofdm_interleaver_gives_only_the_blocks_that_began)
{
    const format f = format::choose(style_of(20), 60, max_payload_symbols);
    soft_cells cells = numbered_cells(f, max_payload_symbols);
    cells.resize(f.header_cells() + 5000);
    soft_cells out;
    deinterleave(f, max_payload_symbols, cells, out.values, out.snrs);
    CPPUNIT_ASSERT_EQUAL(longest_block, out.size());
    CPPUNIT_ASSERT_EQUAL(ptrdiff_t{ 5000 },
                         std::count(out.snrs.begin(), out.snrs.end(), 1));
}

} // namespace gr::kite::ofdm
