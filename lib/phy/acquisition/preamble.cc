// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/acquisition/preamble.h"

#include "phy/pulse.h"
#include "phy/waveform_table.h"
#include "util/random.h"

#include <array>

namespace gr::kite {
namespace {

//! That of the section just before the last. Those before it have the words that follow.
constexpr size_t first_countdown_word = 3;

sample random_qpsk(random_source& random)
{
    constexpr std::array<sample, 4> turns{ { { 1, 0 }, { 0, 1 }, { -1, 0 }, { 0, -1 } } };
    return turns[random.below(turns.size())] * sample(M_SQRT1_2, M_SQRT1_2);
}

//! By word.
std::vector<std::vector<sample>> make_sections()
{
    std::vector<sample> first(section_symbols);
    random_source scrambler(1); // format 1's, which runs from the start of the chirp
    for (sample& symbol : first) {
        symbol = random_qpsk(scrambler);
    }
    for (size_t i = 0; i < chirp_symbols; ++i) {
        const double t = static_cast<double>(i) - (chirp_symbols - 1) / 2.0;
        first[i] = sample(std::polar(1.0, M_PI * chirp_rate * t * t));
    }

    size_t words = first_countdown_word + max_sections - 1;
    for (const waveform_row& row : waveform_table()) {
        words = std::max(words, row.preamble.word + 1);
    }
    std::vector<std::vector<sample>> all(words, first);
    random_source random(2);
    for (size_t i = 1; i < all.size(); ++i) {
        for (size_t at = chirp_symbols; at < section_symbols; ++at) {
            all[i][at] = random_qpsk(random);
        }
    }
    return all;
}

std::vector<sample> join_sections(waveform kind, size_t count)
{
    std::vector<sample> symbols;
    while (count-- != 0) {
        const std::vector<sample>& next = section(kind, count);
        symbols.insert(symbols.end(), next.begin(), next.end());
    }
    return symbols;
}

} // namespace

size_t preamble_sections(const burst_style& style)
{
    const preamble_plan& plan = row_of(style.kind).preamble;
    // NaN counts as unknown.
    const float db = std::max(-HUGE_VALF, style.esn0_db.value_or(-HUGE_VALF));
    if (db >= plan.least_db_for_one_section) {
        return 1;
    }
    return db >= plan.least_db_for_two_sections ? 2 : max_sections;
}

const std::vector<sample>& section(waveform kind, size_t countdown)
{
    static const auto all = make_sections();
    return all.at(countdown == 0 ? row_of(kind).preamble.word
                                 : first_countdown_word - 1 + countdown);
}

std::vector<sample> preamble_symbols(const burst_style& style)
{
    return join_sections(style.kind, preamble_sections(style));
}

const std::vector<sample>& preamble_samples(const burst_style& style)
{
    static const auto all = [] {
        std::vector<std::array<std::vector<sample>, max_sections>> shaped;
        for (const waveform_row& row : waveform_table()) {
            auto& by_length = shaped.emplace_back();
            for (size_t i = 0; i < max_sections; ++i) {
                by_length[i] = air::shape_pulses(join_sections(row.kind, i + 1));
            }
        }
        return shaped;
    }();
    return all[index_of(style.kind)][preamble_sections(style) - 1];
}

} // namespace gr::kite
