// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <cstddef>
#include <cstdint>

// SIMD passes over arrays of LLRs.

namespace gr::kite {

bool any_nan(const float* llrs, size_t count);

//! sums += llrs, with infinities taken as merely very large.
void accumulate_llrs(const float* llrs, size_t count, float* sums);

//! Converts to the format of fixed_point.h.
void quantise_llrs(const float* llrs, size_t count, int8_t* steps);

//! Hard decisions from fixed-point posteriors. Returns false if any is 0.
bool decide_bits(const int8_t* posteriors, size_t count, uint8_t* bits);

uint32_t sum_magnitudes(const int8_t* posteriors, size_t count);

} // namespace gr::kite
