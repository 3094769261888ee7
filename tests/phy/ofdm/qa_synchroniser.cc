// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/synchroniser.h"

namespace gr::kite::ofdm {

KITE_TEST(ofdm_synchroniser_finds_the_carrier_offset)
{
    for (const double cycles : { -0.12, 0.0, 0.03 }) { // per symbol of 270 samples
        const made_grid made({ { -4, 0.8, cycles }, { 9, 0.6, cycles } }, 0.1F, 13);
        const double found = search_frequency(made.cells, made.plan, made.channel.data());
        assert_within(cycles - 0.008, 270 * found, cycles + 0.008);
    }
}

KITE_TEST(ofdm_synchroniser_tells_a_clock_offset_from_fading)
{
    equaliser equalised;
    made_grid sliding({ { -4, 0.8, 0.002 }, { 9, 0.6, 0.002 } }, 0.01F);
    for (size_t i = 0; i < sliding.sent.size(); ++i) {
        const size_t row = i / carriers;
        sliding.cells.cells[i] *=
            response_of(30e-6 * 270 * static_cast<double>(row))[i % carriers];
    }
    equalised.estimate(sliding.cells, sliding.plan, { -20, 20 });
    const drift slide = measure_drift(equalised, sliding.cells, sliding.plan);
    assert_within(0.0018, 270 * slide.frequency, 0.0022);
    clock_tracker clock;
    clock.update(slide);
    assert_within(28e-6, clock.stretch(), 32e-6);

    made_grid fading({ { 0, 0.7, 0.015 }, { 0.7, 0.7, -0.012 } }, 0.01F);
    equalised.estimate(fading.cells, fading.plan, { -20, 20 });
    clock.update(measure_drift(equalised, fading.cells, fading.plan));
    assert_within(27e-6, clock.stretch(), 33e-6);
}

KITE_TEST(ofdm_synchroniser_finds_the_burst_after_a_gap)
{
    // Symbols 37 on, loaded as if they were 10 on.
    const made_grid made({ { -50.5, 1 } }, 0.1F);
    grid cells = made.cells;
    cells.first = 10;
    cells.rows = 20;
    for (size_t i = 0; i < cells.rows * carriers; ++i) {
        const size_t row = i / carriers;
        const size_t k = i % carriers;
        cells.cells[i] = made.cells.row(37 + row)[k] * made.plan.turns(37 + row)[k] *
                         std::conj(made.plan.turns(10 + row)[k]);
    }
    path_search search;
    const resumption found =
        find_resumption(cells, made.plan, 100, { -20, 20 }, search).value();
    CPPUNIT_ASSERT_EQUAL(size_t{ 27 }, found.symbols_lost);
    assert_within(-50.7, found.delay, -50.3);
    CPPUNIT_ASSERT(!find_resumption(cells, made.plan, 26, { -20, 20 }, search));
}

} // namespace gr::kite::ofdm
