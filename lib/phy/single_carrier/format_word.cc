// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/single_carrier/format_word.h"

#include "phy/dsp.h"

namespace gr::kite {
namespace {

constexpr double sure_lead = 12;

//! What a phase of its own costs each piece of a word, in mean powers of its symbols. A
//! wrong row gains 1 on average, and a right one from 7 at -10 dB to 64.
constexpr float cost_of_a_phase = 4;

using word_sums = std::array<sample, air::hadamard_size>;

//! The correlation of one piece of the \p word with each row of the Hadamard matrix.
word_sums correlate_rows(air::format f, const sample* word, size_t first, size_t count)
{
    word_sums sums{};
    for (size_t i = 0; i < count; ++i) {
        sums[i] = word[first + i] * std::conj(air::format_mask(f, first + i));
    }
    for (size_t half = 1; half < sums.size(); half *= 2) {
        for (size_t i = 0; i < sums.size(); ++i) {
            if ((i & half) == 0) {
                const sample other = sums[i + half];
                sums[i + half] = sums[i] - other;
                sums[i] += other;
            }
        }
    }
    return sums;
}

} // namespace

format_guess
read_format_word(waveform kind, const std::vector<sample>& symbols, double noise_power)
{
    const sample sync =
        correlate(&symbols[chirp_symbols], &section(kind)[chirp_symbols], word_symbols);
    const size_t have = symbols.size() - section_symbols;
    format_guess guess{ { kind } };
    float best = 0;
    float second = 0;
    for (air::format f{ kind }; f.level < air::format::levels(kind); ++f.level) {
        const size_t count = std::min(have, f.word_symbols());
        const sample* const word = symbols.data() + section_symbols;
        word_sums sums{};
        std::array<float, air::hadamard_size> in_pieces{};
        for (size_t first = 0; first < count; first += air::hadamard_size) {
            const size_t length = std::min(air::hadamard_size, count - first);
            const word_sums piece = correlate_rows(f, word, first, length);
            const float cost = cost_of_a_phase * energy_of(word + first, length);
            for (size_t row = 0; row < piece.size(); ++row) {
                sums[row] += piece[row];
                in_pieces[row] +=
                    (std::norm(piece[row]) - cost) / static_cast<float>(length);
            }
        }
        for (f.size_class = 0; f.size_class < air::format::size_classes(kind);
             ++f.size_class) {
            const size_t row = air::hadamard_row(f);
            const float score = std::max(std::norm(sync + sums[row]) /
                                             static_cast<float>(word_symbols + count),
                                         std::norm(sync) / word_symbols + in_pieces[row]);
            second = std::max(second, std::min(score, best));
            if (score > best) {
                best = score;
                guess.format = f;
            }
        }
    }
    guess.sure = best - second > sure_lead * noise_power ||
                 have >= air::format{ kind }.word_symbols();
    return guess;
}

} // namespace gr::kite
