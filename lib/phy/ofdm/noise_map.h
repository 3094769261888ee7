// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/ofdm/pilots.h"

namespace gr::kite::ofdm {

/*!
 * The noise and interference in each cell of a grid.
 *
 * It is a level per carrier times a factor per symbol, plus what the front end knows that
 * it added. Decisions would not help: a code near capacity works where the points of its
 * constellation blur together. So the evidence is the pilots' residuals, and the idle
 * bins, which show a wideband pulse ten times as well as a symbol's few pilots can.
 *
 * A channel that moves within a symbol blurs its carriers into each other. At high SNR
 * that is most of the noise, and it comes and goes with the channel's speed. The fitted
 * channel tells how much each symbol has, which sets the symbols' factors to begin with.
 *
 * A level from a few pilots is itself noisy, and wrong weights cost as much as noise. So
 * a symbol's factor stays 1 unless it clearly is not, and each carrier's level is a mean
 * over the widest span that agrees with all the narrower ones.
 *
 * The tests are quantiles of a mean of noise powers, from statistics.h. A loud symbol and
 * a carrier's interval take 3.3 standard deviations, or once in 2000, and the idle bins
 * 3.5: a false alarm there only misweighs some cells. A lasting rise ends a segment, so
 * it takes 5, and must be 4 dB and show in four fifths of the later rows.
 */
class noise_map
{
public:
    //! A first guess, from the idle bins. \p cells must last while the map is used.
    void guess(const grid& cells);

    //! \p residuals have lost \p freedom of their number to the fit. \p blur is by row,
    //! if given: the power that the channel's motion spreads from carrier to carrier.
    void measure(const pilot_set& pilots,
                 const std::vector<sample>& residuals,
                 float freedom,
                 const std::vector<float>& blur = {});

    float at(size_t row, size_t carrier) const
    {
        return d_levels[carrier] * d_factors[row] + added(row, carrier);
    }

    void fill(size_t row, per_carrier<float>& out) const;

    //! Sets the pilots' weights. Returns whether they moved against each other by enough
    //! to make a new fit worth its time.
    bool weigh(pilot_set& pilots) const;

    //! The row from which the residuals stay far higher to the end, as when samples were
    //! dropped and the pilots are no longer there. It leaves \p margin rows on both
    //! sides.
    std::optional<size_t> lasting_rise(const pilot_set& pilots, size_t margin) const;

private:
    float added(size_t row, size_t carrier) const
    {
        return d_grid->blanked[row] +
               (d_grid->excised.empty() ? 0 : d_grid->excised[row * carriers + carrier]);
    }

    float measure_quiet_level(const pilot_set& pilots);
    void follow_blur(const std::vector<float>& blur, float quiet);
    void follow_idle_bins(const pilot_set& pilots, float quiet);
    void find_loud_rows(const pilot_set& pilots);
    void measure_levels(const pilot_set& pilots);

    const grid* d_grid = nullptr;
    per_carrier<float> d_levels{};
    std::vector<float> d_factors;
    std::vector<float> d_blur_factors; //!< the part of those that motion explains
    std::vector<float> d_excess; //!< by row: of the idle bins over their usual power
    std::vector<float> d_powers; //!< by pilot
    std::vector<float> d_scratch;
};

} // namespace gr::kite::ofdm
