// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/ofdm/format_word.h"

#include "util/random.h"

#include <volk/volk.h>
#include <bitset>

namespace gr::kite::ofdm {
namespace {

constexpr uint64_t code_seed = 3;
constexpr size_t words = size_t{ 1 } << format::word_bits;
constexpr float least_score = 5.4F;
constexpr float sure_score = 7.5F;

//! Keeps a few strong carriers from deciding the score alone.
constexpr float largest_llr = 4;

//! For each coded bit, the bits of the word that it sums. One more on top inverts it.
std::vector<uint32_t> masks_of(size_t lead_class)
{
    random_source random(code_seed, lead_class);
    std::vector<uint32_t> masks(lead_lengths[lead_class] * carriers);
    for (uint32_t& mask : masks) {
        mask = random.below(2 * words);
    }
    return masks;
}

constexpr size_t lanes = 4;

//! Two stages on four vectors that lie \p apart.
void butterflies(float* first, size_t apart)
{
    std::array<std::array<float, lanes>, 4> in;
    for (size_t part = 0; part < 4; ++part) {
        std::copy_n(first + part * apart, lanes, in[part].begin());
    }
    std::array<std::array<float, lanes>, 4> out;
    for (size_t i = 0; i < lanes; ++i) {
        out[0][i] = (in[0][i] + in[1][i]) + (in[2][i] + in[3][i]);
        out[1][i] = (in[0][i] - in[1][i]) + (in[2][i] - in[3][i]);
        out[2][i] = (in[0][i] + in[1][i]) - (in[2][i] + in[3][i]);
        out[3][i] = (in[0][i] - in[1][i]) - (in[2][i] - in[3][i]);
    }
    for (size_t part = 0; part < 4; ++part) {
        std::copy_n(out[part].begin(), lanes, first + part * apart);
    }
}

void hadamard_transform(std::array<float, words>& values)
{
    for (size_t at = 0; at < words; at += 4) { // the two stages too short for vectors
        float* const v = &values[at];
        const std::array<float, 4> t{
            v[0] + v[1], v[0] - v[1], v[2] + v[3], v[2] - v[3]
        };
        v[0] = t[0] + t[2];
        v[1] = t[1] + t[3];
        v[2] = t[0] - t[2];
        v[3] = t[1] - t[3];
    }
    for (size_t quarter = 4; 4 * quarter <= words; quarter *= 4) { // then two at a time
        for (size_t at = 0; at < words; at += 4 * quarter) {
            for (size_t i = at; i < at + quarter; i += lanes) {
                butterflies(&values[i], quarter);
            }
        }
    }
    static_assert(format::word_bits % 2 == 1);
    for (size_t i = 0; i < words / 2; ++i) {
        const float difference = values[i] - values[i + words / 2];
        values[i] += values[i + words / 2];
        values[i + words / 2] = difference;
    }
}

} // namespace

std::vector<sample> encode_word(size_t lead_class, size_t word)
{
    const auto level = [word](uint32_t mask) -> float {
        return std::bitset<32>(mask & (word | words)).count() % 2 ? -M_SQRT1_2
                                                                  : M_SQRT1_2;
    };
    const std::vector<uint32_t> masks = masks_of(lead_class);
    std::vector<sample> cells(masks.size() / 2);
    for (size_t i = 0; i < cells.size(); ++i) {
        cells[i] = { level(masks[2 * i]), level(masks[2 * i + 1]) };
    }
    return cells;
}

std::optional<size_t> decode_word(size_t lead_class,
                                  const std::vector<sample>& cells,
                                  const std::vector<float>& snrs,
                                  bool sure)
{
    const std::vector<uint32_t> masks = masks_of(lead_class);
    alignas(64) std::array<float, words> scores{};
    float energy = 0;
    for (size_t i = 0; i < std::min(masks.size(), 2 * cells.size()); ++i) {
        const float part = i % 2 == 0 ? cells[i / 2].real() : cells[i / 2].imag();
        const float llr = std::clamp<float>(
            2 * M_SQRT2 * snrs[i / 2] * part, -largest_llr, largest_llr);
        scores[masks[i] % words] += masks[i] < words ? llr : -llr;
        energy += llr * llr;
    }
    hadamard_transform(scores);
    uint32_t best = 0;
    volk_32f_index_max_32u(&best, scores.data(), words);
    if (scores[best] > (sure ? sure_score : least_score) * std::sqrt(energy)) {
        return best;
    }
    return std::nullopt;
}

} // namespace gr::kite::ofdm
