// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "decoder/fixed_point.h"
#include "decoder/incremental_decoder.h"
#include "decoder/llr_kernels.h"

namespace gr::kite {

//! The channel values of the fixed-point decoders.
class fast_decoder : public incremental_decoder
{
public:
    using incremental_decoder::incremental_decoder;

protected:
    //! Those of variables [first, end), in steps.
    void read_channel(size_t first, size_t end, int8_t* steps)
    {
        grow(d_sums, variables());
        quantise_llrs(d_sums.data() + first, end - first, steps);
        const size_t shortened_first = std::clamp(d_code->k(), first, end);
        const size_t shortened_end = std::clamp(d_code->first_parity(), first, end);
        std::fill(steps + (shortened_first - first),
                  steps + (shortened_end - first),
                  fixed_point::known_zero);
    }

private:
    void add_to_channel(size_t first, const float* llrs, size_t count) final
    {
        grow(d_sums, variables());
        accumulate_llrs(llrs, count, &d_sums[first]);
    }

    void clear_channel() final
    {
        std::fill_n(d_sums.begin(), std::min(d_sums.size(), variables()), 0);
    }

    aligned_vector<int16_t> d_sums;
};

} // namespace gr::kite
