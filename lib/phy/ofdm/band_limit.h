// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/ofdm/smoother.h"

namespace gr::kite::ofdm {

/*!
 * Smooths the measurements of a path's gain again, now that its speed is known.
 *
 * Sparse pilots add to them the aliases of other paths, which turn quickly. smooth() lets
 * each path choose its own speed and rolls off slowly, so at high SNR it follows those
 * too: the pilots are then explained, and the cells between them are wrong. This is a
 * Wiener filter for a Doppler spectrum that all paths share. It is flat up to 1.5 times
 * the rms shift \p doppler, in cycles per symbol, and then falls as the eighth power of
 * the frequency. That makes it a penalty on fourth differences, and a banded system.
 *
 * \p out comes from smooth(), which gave the path's power. Its evidence of jumps is kept.
 */
void limit_band(const per_row<sample>& measured,
                const per_row<float>& weights,
                size_t rows,
                float doppler,
                track& out);

} // namespace gr::kite::ofdm
