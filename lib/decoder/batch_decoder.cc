// SPDX-License-Identifier: GPL-3.0-or-later

#include "decoder/batch_decoder.h"

#include "decoder/llr_kernels.h"

#include <algorithm>
#include <array>

namespace gr::kite {
namespace {

constexpr size_t min_frames = 12;
constexpr size_t max_state_bytes = size_t{ 128 } << 20;

} // namespace

batch_decoder::batch_decoder(const ldpc_code& code, int iterations)
    : d_code(code), d_iterations(iterations)
{
}

bool batch_decoder::pays_off(const ldpc_code& code, size_t n, size_t frames)
{
    const bool sent_in_one_run = code.first_sent_parity() == code.k();
    return sent_in_one_run && frames >= min_frames && n <= code.max_length() &&
           code.graph().row_start[code.rows_for(code.unsent() + n)] * vector_bytes <=
               max_state_bytes;
}

void batch_decoder::load(const float* llrs, size_t n, size_t frames, size_t rows)
{
    d_state.posteriors.assign(d_code.variables_for(rows) * vector_bytes, 0);
    d_state.messages.assign(d_code.graph().row_start[rows] * vector_bytes, 0);
    grow(d_state.scratch, 2 * d_code.groups().max_degree * vector_bytes);

    // Transposed a tile at a time, to stay in the first-level cache.
    std::array<int8_t, 256> steps{};
    std::array<int16_t, steps.size()> sums{};
    for (size_t first = 0; first < n; first += steps.size()) {
        const size_t count = std::min(steps.size(), n - first);
        int8_t* tile = &d_state.posteriors[(d_code.unsent() + first) * vector_bytes];
        for (size_t frame = 0; frame < frames; ++frame) {
            sums.fill(0);
            accumulate_llrs(llrs + frame * n + first, count, sums.data());
            quantise_llrs(sums.data(), count, steps.data());
            for (size_t i = 0; i < count; ++i) {
                tile[i * vector_bytes + frame] = steps[i];
            }
        }
    }
}

bool batch_decoder::decide(size_t frame, uint8_t* data) const
{
    const int8_t* posteriors = &d_state.posteriors[frame];
    const size_t k = d_code.k();
    bool decided = true;
    for (size_t v = 0; v < k; ++v) {
        data[v] = posteriors[v * vector_bytes] <= 0 ? 1 : 0;
        decided &= posteriors[v * vector_bytes] != 0;
    }
    return decided;
}

std::vector<decode_result>
batch_decoder::decode(const float* llrs, size_t n, size_t frames, uint8_t* data)
{
    const size_t rows = d_code.rows_for(d_code.unsent() + n);
    std::vector<decode_result> results(frames);
    for (size_t first = 0; first < frames; first += vector_bytes) {
        const size_t count = std::min(vector_bytes, frames - first);
        load(llrs + first * n, n, count, rows);
        uint64_t open = ~uint64_t{ 0 } >> (vector_bytes - count);
        for (int iteration = 1; open != 0; ++iteration) {
            iterate_batch(d_code.graph(), rows, d_state);
            const uint64_t holding =
                batch_checks_hold(d_code.graph(), rows, d_state, open);
            const bool last = iteration == d_iterations;
            for (size_t lane = 0; lane < count; ++lane) {
                const uint64_t bit = uint64_t{ 1 } << lane;
                if (((last ? open : holding) & bit) == 0) {
                    continue;
                }
                const bool converged = decide(lane, data + (first + lane) * d_code.k()) &&
                                       (holding & bit) != 0;
                if (converged || last) {
                    results[first + lane] = { converged, iteration };
                    open &= ~bit;
                }
            }
        }
    }
    return results;
}

} // namespace gr::kite
