// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/single_carrier/gain_curve.h"
#include <gnuradio/fft/fft.h>

namespace gr::kite {

/*!
 * Follows gain and phase through a burst from its known symbols, and measures the noise.
 *
 * The burst is cut into cells one pilot spacing long. The gain is a moving average over
 * cells, as wide as best predicts each cell from the others. So it averages long in
 * noise, and short in fading or phase noise, without being told which it is in. Where the
 * best is short, smoothing splines compete by the same rule. The same predictions give
 * the noise, which thus includes the tracker's own error. Each cell's gain belongs to the
 * mean time of its known symbols, and every symbol has its own gain and SNR in between.
 *
 * The carrier's offset is taken out first, as the strongest line in the cells' spectrum.
 * If the best window is then short, a steady drift is sought too, which lets it be long
 * again.
 *
 * One noise level serves the whole burst, as far as the means of nine cells scatter no
 * more than noise makes them. Fading echoes do make them, and the level then follows. A
 * mean of 3.5 times the median, which noise gives less than once in 10^5, stands as it
 * is. The burst has ended early where its SNR stays 6 dB under that at its start, and
 * under -5 dB, for 8 cells or more. A drift must raise the line's power by a fifth. These
 * last figures are allowances for fading and noise, and are not derived.
 */
class channel_tracker
{
public:
    channel_tracker();

    //! \p known has 0 for each unknown symbol. Takes the carrier's offset and drift out
    //! of \p symbols, and fits the rest.
    void
    fit(std::vector<sample>& symbols, const std::vector<sample>& known, size_t spacing);

    //! Writes the symbols at unit gain.
    void correct(const std::vector<sample>& symbols, std::vector<sample>& out) const;

    //! The positions of the known symbols.
    const std::vector<uint32_t>& known_places() const { return d_known_at; }

    //! Es/N0 at a position; 0 where the burst is no longer there.
    float snr_at(size_t position) const
    {
        return position < d_snrs.size() ? d_snrs[position] : 0;
    }

    //! Where the burst ends, which is early if samples were dropped.
    size_t end() const { return d_precisions.size() * d_spacing; }

private:
    struct cell {
        sample sum; //!< of symbol times conj(known)
        float count = 0;
        float energy = 0; //!< less what a slope of the gain explains
        double time = 0;  //!< the mean position of its known symbols
    };

    void fill_cells(const std::vector<sample>& symbols, const std::vector<sample>& known);
    bool remove_carrier(std::vector<sample>& symbols, bool drifting);
    size_t choose_smoothing(std::vector<float>& errors);
    void average(size_t reach, smoothed_gains& out) const;
    double score(const smoothed_gains& gains, std::vector<float>& errors) const;
    void measure_noise(const std::vector<float>& errors);
    void find_early_end();
    void fill_snrs();

    gr::fft::fft_complex_fwd d_fft;
    size_t d_spacing = 1;
    std::vector<uint32_t> d_known_at;
    std::vector<cell> d_cells;
    std::vector<gain_point> d_points; //!< the smoothed gain, by cell
    std::vector<sample> d_gains;      //!< by symbol
    std::vector<float> d_snrs;        //!< by symbol
    std::vector<float> d_precisions;  //!< by cell: 1 over the noise, or 0 for an erasure
};

} // namespace gr::kite
