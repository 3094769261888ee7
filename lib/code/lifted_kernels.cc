// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/lifted_kernels.h"

#include "code/bit_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "code/lifted_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "code/check_node-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kite::HWY_NAMESPACE {

//! Where a row with this shift starts reading a column held in this rotation.
HWY_INLINE size_t read_offset(size_t shift, size_t rotation, size_t z)
{
    return shift >= rotation ? shift - rotation : shift + z - rotation;
}

struct lifted_edges {
    const int8_t* inputs;
    int8_t* messages;
    int8_t* posteriors;
    const uint32_t* columns;
    size_t stride;
    size_t z;

    HWY_INLINE llr_vector input(size_t e) const
    {
        return hn::SaturatedSub(hn::Load(signed_tag, inputs + e * lanes), hn::Load(signed_tag, messages + e * lanes));
    }

    HWY_INLINE void output(size_t e, llr_vector message) const
    {
        const auto posterior = replace_message(hn::Load(signed_tag, inputs + e * lanes), hn::Load(signed_tag, messages + e * lanes), message, messages + e * lanes);
        int8_t* column = posteriors + columns[e] * stride;
        hn::Store(posterior, signed_tag, column);
        hn::StoreU(posterior, signed_tag, column + z);
    }
};

void iterate(const graph& g, size_t rows, size_t first_new_row, lifted_state& state)
{
    const size_t z = g.lifting_size;
    const size_t stride = doubled_stride(z);
    const size_t padded = round_up(z, vector_bytes);
    const size_t used = round_up(z, lanes);
    int8_t* const posteriors = state.posteriors.data();
    uint16_t* const rotations = state.rotations.data();
    int8_t* const inputs = state.scratch.data();

    for (size_t row = 0; row < rows; ++row) {
        const uint32_t* const columns = &g.columns[g.row_start[row]];
        const uint16_t* const shifts = &g.shifts[g.row_start[row]];
        int8_t* const messages = &state.messages[g.row_start[row] * padded];
        const bool fresh = row >= first_new_row;

        const auto layer = [=](auto degree, magnitude_vector* tree) HWY_ATTR {
            // Read the whole row first: writing changes the rotation of its columns.
            for (size_t e = 0; e < degree; ++e) {
                const int8_t* from = posteriors + columns[e] * stride +
                                     read_offset(shifts[e], rotations[columns[e]], z);
                rotations[columns[e]] = shifts[e];
                for (size_t i = 0; i < used; i += lanes) {
                    const size_t at = i * degree + e * lanes;
                    auto input = hn::LoadU(signed_tag, from + i);
                    
if (fresh) {
hn::Store(hn::Zero(signed_tag), signed_tag, messages + at);
                    }
                    hn::Store(input, signed_tag, inputs + at);
                }
            }
            // Last vector first, so that the second copy overwrites what spills past z.
            for (size_t i = used; i != 0;) {
                i -= lanes;
                const lifted_edges edges{
                    inputs + i * degree, messages + i * degree, posteriors + i, columns, stride, z
                };
                update_checks(degree, edges, tree);
            }
        };
        with_degree(g.degree(row), inputs + g.degree(row) * padded, layer);
    }
}

bool checks_hold(const graph& g, size_t rows, const lifted_state& state)
{
    const size_t z = g.lifting_size;
    const size_t stride = doubled_stride(z);
    for (size_t row = 0; row < rows; ++row) {
        for (size_t i = 0; i < z; i += lanes) {
            auto signs = hn::Zero(signed_tag);
            for (size_t e = g.row_start[row]; e < g.row_start[row + 1]; ++e) {
                const size_t column = g.columns[e];
                const size_t at =
                    column * stride + read_offset(g.shifts[e], state.rotations[column], z);
                signs = hn::Xor(signs, hn::LoadU(signed_tag, &state.posteriors[at + i]));
            }
            const auto odd = hn::And(hn::Lt(signs, hn::Zero(signed_tag)),
                                     hn::FirstN(signed_tag, HWY_MIN(z - i, lanes)));
            if (!hn::AllFalse(signed_tag, odd)) {
                return false;
            }
        }
    }
    return true;
}

} // namespace gr::kite::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kite {

HWY_EXPORT(iterate);
HWY_EXPORT(checks_hold);

void iterate_lifted(const graph& g, size_t rows, size_t first_new_row, lifted_state& state)
{
    HWY_DYNAMIC_DISPATCH(iterate)(g, rows, first_new_row, state);
}

bool lifted_checks_hold(const graph& g, size_t rows, const lifted_state& state)
{
    return HWY_DYNAMIC_DISPATCH(checks_hold)(g, rows, state);
}

} // namespace gr::kite
#endif
