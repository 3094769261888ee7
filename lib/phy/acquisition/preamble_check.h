// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/acquisition/chirp_search.h"
#include "phy/acquisition/preamble.h"

namespace gr::kite {

//! The most carrier offset that is searched, in cycles per symbol.
constexpr double max_carrier_offset = 0.32;

/*!
 * The second stage of detection: tries a chirp against the words that should follow it.
 *
 * A chirp's peak leaves one thing open. If the burst starts u samples after the peak, its
 * carrier is u times the chirp's rate off. So the word is sought along a line in time and
 * frequency. Multiplying both the samples and the word by the conjugate of a chirp shears
 * that line onto the time axis, where one correlation covers it. This is done for up to
 * four paths and six sections, and the powers are summed.
 *
 * The best point is judged against the power that passes the matched filter there. In
 * anything but a preamble, a sum of n such powers is gamma distributed with mean n. The
 * words must pass their 5e-5 point on their own, and must be in proportion to the chirps,
 * which rules out other chirps and the earlier sections of a long preamble. A margin on
 * both together leaves about one false preamble in 10^7 samples.
 *
 * A null of fast fading reverses the phase within a word, and may cancel it. So if a lone
 * strong chirp has a weak word, each half of the word is also tried alone.
 */
class preamble_check
{
public:
    preamble_check();

    static int64_t first_needed(const chirp_candidate& candidate);
    static int64_t needs(const chirp_candidate& candidate);

    std::optional<detection> verify(const sample_window& samples,
                                    const chirp_candidate& candidate);

private:
    static constexpr int path_reach = 64; //!< samples each side of the candidate
    using delay_profile = std::array<float, 2 * path_reach + 1>;

    enum class word_part { whole, first_half, second_half };

    struct word_match {
        waveform kind;
        int path;
        double shift; //!< u, in samples
        float power;
    };

    size_t load_sections(const sample_window& samples, const chirp_candidate& candidate);
    float choose_paths(size_t sections);
    word_match match_words(size_t sections, word_part part);
    word_match best_match(size_t sections, float chirps);
    void filter_symbols(double start, double frequency, size_t sections);
    double residual_frequency(waveform kind, size_t sections);

    whitener d_whitener;
    correlator d_chirp_correlator;
    correlator d_word_correlator;
    gr::fft::fft_complex_fwd d_sheared;
    correlator::response d_chirp;
    std::vector<correlator::response> d_last_words;    //!< by waveform
    std::vector<correlator::response> d_earlier_words; //!< by countdown, from 1
    volk::vector<sample> d_shear;

    std::array<std::vector<sample>, max_sections> d_blocks; //!< whitened, by countdown
    delay_profile d_profile{};     //!< chirp power, summed over the sections
    std::vector<int> d_paths;      //!< places in a block, strongest first
    std::vector<sample> d_symbols; //!< of the strongest path, in the order sent
};

} // namespace gr::kite
