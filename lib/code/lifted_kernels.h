// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "code/aligned.h"
#include "code/graph.h"

namespace gr::kite {

/*!
 * One frame of a quasi-cyclic code, with the checks of a row in the SIMD lanes.
 *
 * Each posterior column is stored twice in a row, in the rotation of the row that last
 * wrote it: entry i is bit (i + rotation) mod z. A cyclic shift is then an unaligned load.
 */
struct lifted_state {
    aligned_vector<int8_t> posteriors; //!< [column][doubled_stride(z)]
    std::vector<uint16_t> rotations;   //!< [column]
    aligned_vector<int8_t> messages;   //!< [row][vector][edge][lane]
    aligned_vector<int8_t> scratch;    //!< lifted_scratch_bytes() of the heaviest row
};

constexpr size_t lifted_scratch_bytes(size_t degree, size_t z)
{
    return degree * (round_up(z, vector_bytes) + 2 * vector_bytes);
}

//! One layered iteration. Rows from \p first_new_row on have no messages yet.
void iterate_lifted(const graph& g, size_t rows, size_t first_new_row, lifted_state& state);

bool lifted_checks_hold(const graph& g, size_t rows, const lifted_state& state);

} // namespace gr::kite
