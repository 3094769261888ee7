// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/ofdm/channel_fit.h"
#include "phy/ofdm/interleaver.h"
#include "phy/ofdm/noise_map.h"

namespace gr::kite::ofdm {

/*!
 * From a grid to data cells at unit gain, each with its SNR.
 *
 * The channel and the noise are estimated in turn, since each needs the other. The
 * sender's IQ imbalance adds to each cell the conjugate of the one opposite. The pilots
 * show how much, and it is taken out if that matters.
 *
 * Noise alone also matches an image a little. The power that such a false image explains
 * is exponentially distributed, and its mean is the noise power of one pilot. So an image
 * is taken out only if it explains 12 times that, which noise does less than once in
 * 10^5, and also 3 % of the noise of all the pilots, which is worth 0.13 dB.
 *
 * The channel is first fitted as a slow one. If that fit is strained, it is fitted again
 * as a fast one at the delays already known, and the fit that predicts better is used.
 *
 * A cell's SNR is its gain over the noise and the fit's error together. Interference may
 * miss every pilot, so a cell's own power counts as noise beyond 4 times the signal plus
 * 16 times the noise. No constellation has a point that strong, and noise gets there once
 * in 10^7.
 */
class equaliser
{
public:
    //! \p cells must last until the next call. \p known are the paths found earlier in
    //! the burst.
    void estimate(grid& cells,
                  const symbol_plan& plan,
                  delay_range range,
                  const std::vector<echo>& known = {});

    const channel_fit& channel() const { return d_fits[d_chosen]; }
    const sample* response(size_t row) const { return &d_responses[row * carriers]; }

    //! The row before which the channel jumped or the signal ended. There are at least
    //! \p margin rows on both sides.
    std::optional<size_t> jump(size_t margin) const;

    //! The power of all paths over the noise of a typical cell.
    float snr() const;

    //! As tuning::ripple.
    float ripple() const;

    //! Appends the data cells to \p out, and adds the SNR of every cell to its carrier's.
    void
    equalise(const symbol_plan& plan, soft_cells& out, per_carrier<float>& snrs) const;

private:
    void fit_channel(delay_range range, const std::vector<echo>& known);
    void measure_noise(const symbol_plan& plan);
    void build_responses();
    sample image_at(const symbol_plan& plan, size_t row, size_t carrier) const;
    std::optional<sample>
    find_image(const symbol_plan& plan, size_t step, float clear) const;
    bool remove_image(const symbol_plan& plan);

    grid* d_grid = nullptr;
    pilot_set d_pilots;
    std::array<channel_fit, 2> d_fits; //!< slow and fast
    size_t d_chosen = 0;
    std::vector<float> d_blur; //!< by row
    noise_map d_noise;
    aligned_vector<sample> d_responses;
};

} // namespace gr::kite::ofdm
