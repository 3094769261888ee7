// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "modem/constellations.h"

namespace gr::kite::ofdm {

//! The most symbols whose channel is estimated together.
constexpr size_t max_rows = 160;

template <class T>
using per_row = std::array<T, max_rows>;

//! A complex gain, symbol by symbol.
struct track {
    per_row<sample> gain;
    per_row<float> variance; //!< of its error

    //! The evidence of a jump just before each symbol. Without one it is an exponential
    //! variable of mean 1.
    per_row<float> jump;

    float power = 0;
    float freedom = 0; //!< how many of the measurements the gains amount to
};

/*!
 * Smooths noisy measurements of a gain whose speed is not known.
 *
 * The gain is modelled as a level and a slope. Noise drives the slope, as in fading, or
 * the level, as with an oscillator's phase. Twenty Kalman filters, from no motion to
 * free motion, run side by side, and the likeliest is then run backwards as a
 * disturbance smoother (Durbin and Koopman, "Time Series Analysis by State Space
 * Methods"). Unlike a fixed Wiener filter, that is right at the ends of a burst and
 * across symbols lost to a pulse. A gain that is barely above its error is shrunk.
 *
 * A model that moves must be likelier than the still one by 1.5 nats. That is an
 * allowance for picking the best of so many, and is not derived.
 *
 * \p weights are inverse variances. With \p slow, the gain may change by no more than
 * about 0.05 cycles per symbol.
 */
void smooth(const per_row<sample>& measured,
            const per_row<float>& weights,
            size_t rows,
            bool slow,
            track& out);

} // namespace gr::kite::ofdm
