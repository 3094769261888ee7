// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/ofdm/format.h"

// The format word fills every other cell of the lead, in QPSK. Its code is random and
// linear: each coded bit is the parity of some of the word's bits. So one Hadamard
// transform correlates the LLRs with all 8192 words, which is maximum likelihood. Each
// length of lead has a code of its own, and a receiver tries the lengths in turn.

namespace gr::kite::ofdm {

std::vector<sample> encode_word(size_t lead_class, size_t word);

/*!
 * The most likely word, if the cells hold one.
 *
 * When they do not, each correlation over the root of the LLRs' energy is a sum of random
 * signs of unit variance. The best of 8192 then passes 5.4 less than once in 3000 tries.
 * But the start of a longer lead is the same each time, and for a few words it passes
 * once in 50. With \p sure, the score must be one that none of them reaches.
 */
std::optional<size_t> decode_word(size_t lead_class,
                                  const std::vector<sample>& cells,
                                  const std::vector<float>& snrs,
                                  bool sure = false);

} // namespace gr::kite::ofdm
