// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/acquisition/search_kernels.h"
#include "phy/air_support.h"
#include "util/simd.h"

namespace gr::kite::air_test {

KITE_TEST(phy_search_kernels_match_plain_loops_on_every_target)
{
    const std::string usual = simd_target();
    for (const std::string& target : simd_targets()) {
        set_simd_target(target);
        random_source random(1);
        std::vector<sample> block(block_runs * run_length, sample(1, -2));
        add_noise(block.data(), block.size(), 1, random);
        run_values energies;
        const sample sum = measure_runs(block.data(), energies);
        CPPUNIT_ASSERT(
            std::abs(sum - std::accumulate(block.begin(), block.end(), sample())) < 0.01);

        divide_runs(block.data(), energies);
        for (size_t i = 0; i < block.size(); i += run_length) {
            CPPUNIT_ASSERT_DOUBLES_EQUAL(1, energy_of(&block[i], run_length), 1e-5);
        }

        std::fill_n(energies.begin(), 10, energies[20]);
        const float median = median_of(energies);
        std::sort(energies.begin(), energies.end());
        CPPUNIT_ASSERT_EQUAL(energies[block_runs / 2], median);

        std::array<std::array<float, 32>, 6> rows{};
        section_history history{};
        std::transform(rows.begin(), rows.end(), history.begin(), [](auto& row) {
            return row.data();
        });
        const auto passes = [&](float now, float last, float first) {
            std::array<float, 32> powers{};
            powers[29] = now / 2;
            rows[1][29] = last;
            rows[5][29] = first;
            return record_powers(powers.data(), powers.size(), 2, history, { 9, 12, 20 });
        };
        CPPUNIT_ASSERT(!passes(8, 3, 8));
        CPPUNIT_ASSERT(passes(8, 5, 0) && passes(8, 3, 10) && passes(50, 0, 0));
        CPPUNIT_ASSERT_EQUAL(9.0F, rows[0][29]);
    }
    set_simd_target(usual);
}

} // namespace gr::kite::air_test
