// SPDX-License-Identifier: GPL-3.0-or-later

#include "link/sweep.h"
#include "support.h"

namespace gr::kite {
namespace {

std::array<direction_result, 2> run(two_nodes_config config, double seconds)
{
    config.seconds = seconds;
    auto ways = run_two_nodes(config).directions;
    std::cout << " (" << ways[0].share() << ")";
    for (const direction_result& way : ways) {
        CPPUNIT_ASSERT(way.right && way.stats.at("encoder.frames_given_up") == 0);
    }
    return ways;
}

} // namespace

// `./test --sweep` has the rest.
KITE_TEST(cliffs_none_on_a_few_lines_of_the_sweep)
{
    for (sweep_line line : { sweep_line{ 1e3, 1024, true, true, false },
                             sweep_line{ 1e7, 256, false, false, true } }) {
        line.least_samples = 7e5;
        std::ostringstream figures;
        const std::string faults = line.faults({ -5, 20, 45 }, figures);
        CPPUNIT_ASSERT_MESSAGE(figures.str() + faults, faults.empty());
    }
}

KITE_TEST(cliffs_none_where_a_frame_takes_longer_than_the_timeout)
{
    CPPUNIT_ASSERT(
        run(sweep_line{ 4e3, 8192, false, false, false }.at(-5), 450)[0].share() > 0.55);
}

KITE_TEST(cliffs_none_in_narrow_half_duplex_with_data_both_ways)
{
    const auto ways = run(sweep_line{ 4e3, 8192, false, true, true }.at(20), 400);
    CPPUNIT_ASSERT(ways[0].share() > 0.3 && ways[1].share() > 0.3);
}

KITE_TEST(cliffs_none_where_small_frames_make_long_reports)
{
    CPPUNIT_ASSERT(
        run(sweep_line{ 1e5, 512, false, false, false }.at(-5), 25)[0].share() > 0.4);
}

KITE_TEST(nodes_give_the_bit_rate_that_they_can_carry)
{
    for (const bool half_duplex : { false, true }) {
        const two_nodes_config config =
            sweep_line{ 2.5e5, 8192, false, half_duplex, false }.at(10);
        const direction_result way = run(config, 10)[0];
        CPPUNIT_ASSERT_DOUBLES_EQUAL(1,
                                     0.8 * static_cast<double>(way.bytes) /
                                         way.stats.at("encoder.bit_rate"),
                                     0.1);
    }
}

} // namespace gr::kite
