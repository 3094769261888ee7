// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/row_groups.h"

#include <algorithm>
#include <numeric>

namespace gr::kite {

row_groups::row_groups(const graph& g)
{
    std::vector<uint32_t> rows;
    for (size_t first = 0; first < g.rows(); first += window_rows) {
        rows.resize(std::min(window_rows, g.rows() - first));
        std::iota(rows.begin(), rows.end(), first);
        std::stable_sort(rows.begin(), rows.end(), [&g](uint32_t a, uint32_t b) {
            return g.degree(a) > g.degree(b);
        });
        for (size_t group = 0; group < rows.size(); group += vector_bytes) {
            const size_t degree = g.degree(rows[group]);
            for (size_t edge = 0; edge < degree; ++edge) {
                for (size_t lane = 0; lane < vector_bytes; ++lane) {
                    const size_t i = group + lane;
                    const bool real = i < rows.size() && edge < g.degree(rows[i]);
                    slots.push_back(real ? slot(g.columns[g.row_start[rows[i]] + edge])
                                         : lane);
                }
            }
            start.push_back(start.back() + degree);
            max_degree = std::max(max_degree, degree);
        }
    }
}

} // namespace gr::kite
