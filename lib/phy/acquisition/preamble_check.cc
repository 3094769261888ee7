// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/acquisition/preamble_check.h"

#include "phy/matched_filter.h"
#include "phy/waveform_table.h"

namespace gr::kite {
namespace {

constexpr int64_t period = 2 * section_symbols;
constexpr int lead = 240; //!< where in its block a candidate is put
constexpr int sheared_size = 512;
constexpr int word_centre = 2 * chirp_symbols + word_symbols; //!< samples into a section
constexpr double sweep = chirp_rate / 4; //!< cycles per sample, per sample
constexpr int max_shift = static_cast<int>(max_carrier_offset / 2 / sweep);

constexpr size_t max_paths = 4;
constexpr int path_spacing = 3;          //!< samples; a peak is about this wide
constexpr float least_path_share = 0.25; //!< a chirp's own sidelobes reach 0.05

//! Words are as long as chirps, so as strong; but either may meet a pulse or a notch.
constexpr float least_word_share = 0.3F;

//! Times the threshold. No wrong word gets there, so this is enough after any chirp: two
//! paths that are close together add up in a chirp, but not in a word.
constexpr float sure_word = 2;

constexpr float strong_chirp = 30; //!< half a word then passes the threshold
constexpr float joint_margin = 6;
constexpr float path_margin = 4; //!< a further path is the best of about e^4 lags
constexpr float least_level = 1e-6F;

//! Cycles per symbol that the peak's place leaves open: three samples' worth.
constexpr double max_residual = 6 * sweep;
constexpr size_t group = 16; //!< symbols that are summed before that search

//! The 5e-5 point of a sum of \p terms unit exponentials, to within 3 % up to 24 terms.
float threshold(size_t terms)
{
    const auto n = static_cast<float>(terms);
    return n + 3.9F * std::sqrt(n) + 5;
}

sample shear_at(int time) { return sample(std::polar(1.0, -M_PI * sweep * time * time)); }

} // namespace

preamble_check::preamble_check()
    : d_chirp_correlator(whitener::size),
      d_word_correlator(sheared_size),
      d_sheared(sheared_size)
{
    const std::vector<sample>& first = section(waveform::format_1);
    d_chirp = d_chirp_correlator.response_to(
        air::shape_pulses({ first.begin(), first.begin() + chirp_symbols }),
        air::pulse_span);

    const auto response_to_word = [this](const std::vector<sample>& symbols) {
        constexpr int centre = air::pulse_span + word_symbols;
        std::vector<sample> word =
            air::shape_pulses({ symbols.begin() + chirp_symbols, symbols.end() });
        for (int i = 0; i < static_cast<int>(word.size()); ++i) {
            word[i] *= shear_at(i - centre);
        }
        return d_word_correlator.response_to(word, centre);
    };
    for (const waveform_row& row : waveform_table()) {
        d_last_words.push_back(response_to_word(section(row.kind)));
    }
    for (size_t countdown = 1; countdown < max_sections; ++countdown) {
        d_earlier_words.push_back(response_to_word(section(waveform::ofdm, countdown)));
    }
    for (int i = 0; i < sheared_size; ++i) { // with the gain of a pair of FFTs undone
        d_shear.push_back(shear_at(i - sheared_size / 2) / float{ sheared_size });
    }
}

int64_t preamble_check::first_needed(const chirp_candidate& candidate)
{
    return candidate.at - lead - period * static_cast<int64_t>(candidate.sections - 1);
}

int64_t preamble_check::needs(const chirp_candidate& candidate)
{
    return candidate.at - lead + whitener::size;
}

//! Fills d_blocks and d_profile, and returns how many sections seem to be there.
size_t preamble_check::load_sections(const sample_window& samples,
                                     const chirp_candidate& candidate)
{
    delay_profile sum{};
    float best = -HUGE_VALF;
    size_t sections = 0;
    for (size_t i = 0; i < candidate.sections; ++i) {
        if (!d_whitener.load(samples,
                             candidate.at - lead - period * static_cast<int64_t>(i),
                             candidate.inverted)) {
            break;
        }
        const sample* block = d_chirp_correlator.samples_of(d_whitener.spectrum());
        d_blocks[i].assign(block, block + whitener::size);
        const sample* lags = d_chirp_correlator(d_whitener.spectrum(), d_chirp);
        const float scale =
            1 / (energy_of(lags, whitener::size) / whitener::size + least_level);
        for (size_t lag = 0; lag < sum.size(); ++lag) {
            sum[lag] += scale * std::norm(lags[lead - path_reach + lag]);
        }
        const float margin = *std::max_element(sum.begin(), sum.end()) - threshold(i + 1);
        if (margin > best && (i < 2 || i + 1 == max_sections)) {
            best = margin;
            sections = i + 1;
            d_profile = sum;
        }
    }
    return sections;
}

//! Fills d_paths, and returns their power.
float preamble_check::choose_paths(size_t sections)
{
    // Noise reaches this somewhere in one profile of ten.
    const auto n = static_cast<float>(sections);
    float least = n + 3 * std::sqrt(n) + 2.5F;
    float total = 0;
    d_paths.clear();
    while (d_paths.size() < max_paths) {
        const auto lag = static_cast<int>(
            std::max_element(d_profile.begin(), d_profile.end()) - d_profile.begin());
        if (!d_paths.empty() && d_profile[lag] < least) {
            break;
        }
        total += d_profile[lag];
        least = std::max(least, least_path_share * d_profile[lag]);
        d_paths.push_back(lead - path_reach + lag);
        std::fill(d_profile.begin() + std::max(0, lag - path_spacing + 1),
                  d_profile.begin() + std::min<int>(d_profile.size(), lag + path_spacing),
                  0);
    }
    return total;
}

preamble_check::word_match preamble_check::match_words(size_t sections, word_part part)
{
    constexpr int reach = max_shift + 1;
    using ridge = std::array<float, 2 * reach + 1>;
    const auto add = [this](const correlator::response& word, ridge& powers) {
        const sample* lags =
            d_word_correlator(d_sheared.get_outbuf(), word) + sheared_size / 2 - reach;
        for (size_t i = 0; i < powers.size(); ++i) {
            powers[i] += std::norm(lags[i]);
        }
    };
    const size_t kinds = d_last_words.size();
    std::vector<std::vector<ridge>> by_path(d_paths.size(), std::vector<ridge>(kinds));
    std::vector<ridge> totals(kinds);
    for (size_t path = 0; path < d_paths.size(); ++path) {
        auto& by_kind = by_path[path];
        for (size_t countdown = sections; countdown-- != 0;) {
            volk_32fc_x2_multiply_32fc(
                d_sheared.get_inbuf(),
                &d_blocks[countdown][d_paths[path] + word_centre - sheared_size / 2],
                d_shear.data(),
                sheared_size);
            if (part != word_part::whole) {
                const int unused = part == word_part::first_half ? sheared_size / 2 : 0;
                std::fill_n(d_sheared.get_inbuf() + unused, sheared_size / 2, 0);
            }
            d_sheared.execute();
            if (countdown != 0) {
                add(d_earlier_words[countdown - 1], by_kind[0]);
            }
        }
        std::fill(by_kind.begin() + 1, by_kind.end(), by_kind[0]);
        for (size_t kind = 0; kind < kinds; ++kind) {
            add(d_last_words[kind], by_kind[kind]);
            for (size_t i = 0; i < totals[kind].size(); ++i) {
                totals[kind][i] += by_kind[kind][i];
            }
        }
    }

    size_t kind = 0;
    int at = 1;
    for (size_t k = 0; k < kinds; ++k) {
        for (int i = 1; i < 2 * reach; ++i) {
            if (totals[k][i] > totals[kind][at]) {
                kind = k;
                at = i;
            }
        }
    }
    // A word has no sidelobes to speak of, so it ranks the paths better than a chirp.
    const auto best =
        std::max_element(by_path.begin(), by_path.end(), [=](auto& a, auto& b) {
            return a[kind][at] < b[kind][at];
        });
    const float* const peak = &(*best)[kind][at];
    return { waveform_table()[kind].kind,
             d_paths[best - by_path.begin()],
             at - reach + parabola_peak(peak[-1], peak[0], peak[1]),
             (part == word_part::whole ? 1.0F : 2.0F) *
                 totals[kind][at] }; // noise gives 1
}

preamble_check::word_match preamble_check::best_match(size_t sections, float chirps)
{
    word_match best = match_words(sections, word_part::whole);
    if (sections == 1 && chirps > strong_chirp && 2 * best.power < chirps) {
        for (const word_part part : { word_part::first_half, word_part::second_half }) {
            const word_match half = match_words(sections, part);
            best = half.power > best.power ? half : best;
        }
    }
    return best;
}

//! Fills d_symbols. \p start is a place in each block, which this uses up.
void preamble_check::filter_symbols(double start, double frequency, size_t sections)
{
    d_symbols.resize(sections * section_symbols);
    for (size_t countdown = 0; countdown < sections; ++countdown) {
        std::vector<sample>& block = d_blocks[countdown];
        remove_frequency(block,
                         frequency / 2,
                         -frequency * static_cast<double>(countdown * section_symbols));
        matched_filter(block.data(),
                       start,
                       2,
                       section_symbols,
                       &d_symbols[(sections - 1 - countdown) * section_symbols]);
    }
}

//! With the preamble taken out, what is left is a bare carrier.
double preamble_check::residual_frequency(waveform kind, size_t sections)
{
    std::array<sample, max_sections * section_symbols / group> sums{};
    const size_t count = d_symbols.size() / group;
    for (size_t i = 0; i < count; ++i) {
        const size_t at = i * group;
        sums[i] = correlate(
            &d_symbols[at],
            &section(kind, sections - 1 - at / section_symbols)[at % section_symbols],
            group);
    }
    const double step = 0.25 / static_cast<double>(d_symbols.size());
    const auto magnitude = [&](int i) {
        const sample turn(std::polar(1.0, -2 * M_PI * group * step * i));
        sample sum;
        for (size_t j = count; j-- != 0;) {
            sum = sum * turn + sums[j];
        }
        return std::sqrt(std::norm(sum));
    };
    const auto reach = static_cast<int>(max_residual / step);
    int best = 0;
    float most = 0;
    for (int i = -reach; i <= reach; ++i) {
        if (const float here = magnitude(i); here > most) {
            most = here;
            best = i;
        }
    }
    return step * (best + parabola_peak(magnitude(best - 1), most, magnitude(best + 1)));
}

std::optional<detection> preamble_check::verify(const sample_window& samples,
                                                const chirp_candidate& candidate)
{
    const size_t sections = load_sections(samples, candidate);
    if (sections == 0) {
        return std::nullopt;
    }
    const float chirps = choose_paths(sections);
    const word_match match = best_match(sections, chirps);
    const size_t terms = sections * d_paths.size();
    if (match.power < threshold(terms)) { // the level below is seldom under 1
        return std::nullopt;
    }

    const double start = match.path + match.shift;
    const double frequency = 2 * sweep * match.shift;
    filter_symbols(start, frequency, sections);
    float energy = 0;
    for (size_t at = chirp_symbols; at < d_symbols.size(); at += section_symbols) {
        energy += energy_of(&d_symbols[at], word_symbols);
    }
    // The filter passes half of white noise.
    const float words =
        match.power /
        (2 * energy / static_cast<float>(sections * word_symbols) + least_level);
    const auto noise = static_cast<float>(terms);
    if (words < threshold(terms) ||
        words - noise <
            std::min(least_word_share * (chirps - noise), sure_word * threshold(terms)) ||
        words + std::min(chirps, words + 1) <
            2 * threshold(terms) + joint_margin +
                path_margin * static_cast<float>(d_paths.size() - 1)) {
        return std::nullopt;
    }
    return detection{ static_cast<double>(candidate.at - lead) + start,
                      frequency + residual_frequency(match.kind, sections),
                      match.kind,
                      candidate.inverted,
                      sections };
}

} // namespace gr::kite
