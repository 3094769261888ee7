// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "code/graph.h"
#include "code/q_sequence.h"

// The two ensembles of Zhang, Ma, Zhao, Bai and Zhang, "A New Ensemble of
// Rate-Compatible LDPC Codes". Every draw here is part of the code format.

namespace gr::kite {

//! Bernoulli rows and a dual-diagonal accumulator. Rows past rate 0.05 keep q_1.
graph original_graph(size_t k, uint32_t seed, const q_sequence& q, size_t length);

//! The same rows after Algorithm 1, with the random accumulator of Algorithm 2.
graph improved_graph(size_t k, uint32_t seed, const q_sequence& q);

} // namespace gr::kite
