// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "modem/constellations.h"

#include <algorithm>
#include <numeric>

namespace gr::kite {

//! Samples [first, end) of the received stream, at two a symbol.
struct sample_window {
    const sample* data;
    int64_t first;
    int64_t end;

    //! Copies samples [from, from + count) less their mean, with zeros where there are
    //! none.
    void copy_without_dc(int64_t from, size_t count, sample* out) const
    {
        const int64_t to = from + static_cast<int64_t>(count);
        const int64_t start = std::clamp(first, from, to);
        const int64_t stop = std::clamp(end, start, to);
        std::fill(out, out + (start - from), 0);
        std::fill(out + (stop - from), out + count, 0);
        if (stop > start) {
            const sample* in = data + (start - first);
            const sample mean(std::accumulate(in,
                                              in + (stop - start),
                                              std::complex<double>(),
                                              [](auto sum, sample x) {
                                                  return sum + std::complex<double>(x);
                                              }) /
                              static_cast<double>(stop - start));
            std::transform(in,
                           in + (stop - start),
                           out + (start - from),
                           [mean](sample x) { return x - mean; });
        }
    }
};

} // namespace gr::kite
