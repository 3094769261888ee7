// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/acquisition/chirp_search.h"
#include "phy/air_support.h"

namespace gr::kite::air_test {

namespace {

std::deque<chirp_candidate> candidates_in(const std::vector<sample>& samples)
{
    chirp_search search;
    std::deque<chirp_candidate> found;
    while (search.needs() <= static_cast<int64_t>(samples.size())) {
        search.scan(window_on(samples), found);
    }
    return found;
}

} // namespace

KITE_TEST(phy_chirp_search_sees_an_offset_as_a_shift_either_way_up)
{
    random_source random(1);
    const burst_style style{ waveform::ofdm, 20, {} };
    for (const double cfo : { -0.3, 0.0, 0.1, 0.3 }) {
        for (const bool inverted : { false, true }) {
            const auto found = candidates_in(path{ 10, cfo, 0, 300, 1, 0, inverted }(
                preamble_and_data(style, random), random));
            const double place = 300 + start_in(style) - 2 * cfo / chirp_rate;
            CPPUNIT_ASSERT(std::any_of(found.begin(), found.end(), [&](auto& c) {
                return std::abs(static_cast<double>(c.at) - place) <= 1 &&
                       c.inverted == inverted;
            }));
        }
    }
}

KITE_TEST(phy_chirp_search_passes_little_noise_at_any_gain)
{
    for (const double power : { 1e-14, 1.0, 1e10 }) {
        random_source random(2);
        std::vector<sample> samples(500'000);
        add_noise(samples.data(), samples.size(), power, random);
        const size_t count = candidates_in(samples).size();
        CPPUNIT_ASSERT_MESSAGE(std::to_string(count), count > 30 && count < 200);
    }
    CPPUNIT_ASSERT(candidates_in(std::vector<sample>(10'000)).empty());
}

} // namespace gr::kite::air_test
