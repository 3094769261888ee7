// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"

namespace gr::kite::ofdm {

KITE_TEST(ofdm_pilots_are_the_known_cells_and_keep_their_weights)
{
    const made_grid made({ { 3, 1 } }, 1e-12F, 5);
    pilot_set pilots;
    pilots.gather(made.cells, made.plan);
    pilots.weights.back() = 7;
    pilots.gather(made.cells, made.plan);
    CPPUNIT_ASSERT_EQUAL(7.0F, pilots.weights.back());

    size_t next = 0;
    for (size_t row = 0; row < pilots.rows(); ++row) {
        pilots.for_each(row, [&](size_t i, size_t k) {
            CPPUNIT_ASSERT_EQUAL(next++, i);
            CPPUNIT_ASSERT(std::abs(pilots.values[i] - made.channel[row * carriers + k]) <
                           1e-4);
        });
    }
    // The whole lead, and one carrier in 20 of the rest.
    CPPUNIT_ASSERT_EQUAL(carriers + 4 * carriers / 20, next);
}

} // namespace gr::kite::ofdm
