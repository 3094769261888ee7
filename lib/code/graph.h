// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::kite {

/*!
 * A quasi-cyclic parity-check matrix; with lifting_size 1, any sparse matrix.
 *
 * An edge (column, shift) of a row makes check i of that row take bit
 * (i + shift) mod lifting_size of that column. Columns rise within a row. Bit i of
 * column c is "variable" c * lifting_size + i.
 */
struct graph {
    size_t lifting_size = 1;
    size_t data_columns = 0;
    size_t column_count = 0;
    std::vector<uint32_t> row_start{ 0 };
    std::vector<uint32_t> columns;
    std::vector<uint16_t> shifts; //!< empty when lifting_size is 1

    size_t rows() const { return row_start.size() - 1; }
    size_t degree(size_t row) const { return row_start[row + 1] - row_start[row]; }
    void end_row() { row_start.push_back(static_cast<uint32_t>(columns.size())); }

    size_t variable(size_t edge, size_t check) const
    {
        if (lifting_size == 1) {
            return columns[edge];
        }
        const size_t bit = check + shifts[edge];
        return columns[edge] * lifting_size +
               (bit < lifting_size ? bit : bit - lifting_size);
    }
};

} // namespace gr::kite
