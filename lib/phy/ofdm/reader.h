// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/waveform.h"

namespace gr::kite::ofdm {

/*!
 * Reads OFDM bursts in three steps: the lead, at each of its lengths until one holds a
 * format word; the symbols that hold the header; and the rest.
 *
 * The demodulator gives the cells, format_word.h has the test for the lead, and the
 * header's CRC is the test for the rest. Only a burst whose payload is read adds to what
 * is known of the clock, the image and the best shape, so a false preamble teaches
 * nothing. The exception is a header that fails after a good lead, which counts against
 * its pilots.
 */
std::unique_ptr<waveform_reader> make_reader();

} // namespace gr::kite::ofdm
