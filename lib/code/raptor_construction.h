// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/kite/code.h>

#include <map>

namespace gr::kite {

//! The probability that an LT code's output is the sum of so many bits.
using degree_distribution = std::map<size_t, double>;

//! Those for k = 65536 in table I of Shokrollahi's "Raptor Codes" (2006).
KITE_API degree_distribution shokrollahi_degrees();

//! Reads a degree and its probability from each line.
KITE_API degree_distribution read_degrees(const std::string& path);

/*!
 * A Raptor code, to compare Kite codes with: an LDPC precode of rate 0.95, and an LT code
 * on its codeword. Only the LT code's outputs are sent. Both codes are rows of one
 * matrix, so the encoder and the decoders treat them as any other LDPC code.
 */
KITE_API code::sptr
make_raptor_code(int64_t k, int64_t seed, const degree_distribution& degrees);

} // namespace gr::kite
