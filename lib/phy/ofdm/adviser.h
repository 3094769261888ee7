// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/ofdm/channel_fit.h"

namespace gr::kite::ofdm {

//! Where to put the FFT's window among echoes.
struct placement {
    double delay = 0; //!< that should lie in the middle of the guard
    float spill = 0;  //!< the share of the power that then falls on other cells
};

placement place_window(const std::vector<echo>& echoes, size_t guard);

//! The share of the power that falls on other cells with the window at \p delay.
float spill_at(const std::vector<echo>& echoes, size_t guard, double delay);

/*!
 * Chooses the shape that would carry the most, from the bursts heard lately.
 *
 * A longer guard costs time and saves the spill of the echoes, which is known from their
 * delays. Denser pilots cost cells and save estimation error, which is the noise times
 * the fit's freedom per pilot. Each choice is scored by its capacity. Pilots score half
 * if they cannot tell the echoes from their aliases, which lie closer the sparser the
 * pilots are and the faster the channel moves.
 *
 * Scores are averaged over about five segments, so that one fade does not change the
 * shape. The margins, two samples of guard and twice the freedom, are allowances and are
 * not derived. They lean towards the robust shape, since too little guard or too few
 * pilots cost far more than too much.
 */
class adviser
{
public:
    struct observation {
        shape used;
        std::vector<echo> echoes;
        float snr;
        float freedom; //!< of the fit
        size_t rows;
        float doppler = 0; //!< rms, in cycles per symbol
    };

    void observe(const observation& seen);

    //! A lead was read, and its header was not. Such a burst gives no observation, so
    //! without this, pilots that are too sparse to read would be advised for good.
    void header_failed(shape used);

    shape best() const;

private:
    using guard_scores = std::array<float, guards.size()>;
    using pilot_scores = std::array<float, pilot_spacings.size()>;

    //! Bits per cell, averaged over bursts. All 0 until there is evidence.
    guard_scores d_guards{};
    pilot_scores d_pilots{};
    size_t d_failures = 0; //!< since the pilots were last scored
};

} // namespace gr::kite::ofdm
