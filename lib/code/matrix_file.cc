// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/matrix_file.h"

#include "code/ldpc_code.h"
#include "code/lifted_construction.h"
#include "code/matrix_layouts.h"
#include "code/rank.h"
#include "util/aligned.h"

#include <algorithm>
#include <utility>

namespace gr::kite {
namespace {

//! Any seed matches, since a seed only moves a one within its circulant.
bool is_prefix_of(const graph& g, const ldpc_code& own)
{
    const size_t n = g.column_count - own.unsent();
    if (n < own.min_length() || n > own.max_length()) {
        return false;
    }
    const sparse_matrix h = own.parity_check(n);
    const size_t z = own.graph().lifting_size;
    const auto alike = [&](size_t a, size_t b) {
        return a == b || (a < own.k() && a / z == b / z);
    };
    return h.row_start == g.row_start &&
           std::equal(h.columns.begin(), h.columns.end(), g.columns.begin(), alike);
}

/*!
 * The built-in code of which this is an exported prefix, if there is one. An alist has no
 * field for punctured columns, and other programs' readers allow no comment.
 */
std::shared_ptr<const ldpc_code> lifted_code_behind(const graph& g)
{
    const size_t k = g.column_count - std::min(g.rows(), g.column_count);
    if (g.lifting_size != 1 || k < min_k || k > max_k) {
        return nullptr;
    }
    for (const lifted_table* table : { &shipped_table(k), short_table(k) }) {
        if (table != nullptr) {
            auto own = ldpc_code::from(make_lifted_code(*table, k, 1));
            if (is_prefix_of(g, *own)) {
                return own;
            }
        }
    }
    return nullptr;
}

size_t dimension(const std::string& path, const graph& g, const matrix_options& options)
{
    const size_t n = g.column_count * g.lifting_size;
    const size_t checks = g.rows() * g.lifting_size;
    if (const auto rank = rank_of(g)) {
        if (*rank == n) {
            refuse(path,
                   ": the matrix has ",
                   checks,
                   " rows and ",
                   n,
                   " columns of full rank, so it leaves no data bits; is it transposed?");
        }
        if (options.k && static_cast<size_t>(*options.k) > n - *rank) {
            refuse("k is ",
                   *options.k,
                   ", but ",
                   path,
                   " has ",
                   n,
                   " columns and rank ",
                   *rank,
                   ", so its k is ",
                   n - *rank);
        }
        return n - *rank;
    }
    if (options.k) {
        // Each row after the core brings in a new column, so it cannot be dependent.
        const size_t most =
            std::min(n - 1, (g.data_columns + count_core_rows(g)) * g.lifting_size);
        return std::max<size_t>(require_range("k", *options.k, 1, most),
                                n - std::min(checks, n - 1));
    }
    const std::string cause = path + " is too large to find its rank";
    if (checks >= n) {
        refuse(cause, "; give its dimension with -k");
    }
    if (options.warn) {
        options.warn(cause + ", so k is taken as columns less rows, " +
                     std::to_string(n - checks) + "; if rows are dependent, give -k");
    }
    return n - checks;
}

} // namespace

code::sptr read_matrix(const std::string& path, const matrix_options& options)
{
    number_file file = number_file::open(path);
    stored_matrix m = read_layout(file, options.lifting_size);
    graph& g = m.g;
    if (g.rows() == 0) {
        file.fail("the matrix has no ones");
    }
    const size_t z = g.lifting_size;
    const size_t columns = g.column_count;
    g.data_columns = columns - std::min(g.rows(), columns - 1);

    const auto own = lifted_code_behind(g);
    if (own && !m.unsent_columns) {
        m.unsent_columns = own->unsent();
    }
    const size_t full = own && !options.k ? own->k() : dimension(path, g, options);
    const size_t k = options.k ? require_range("k", *options.k, 1, full) : full;
    if (k < full && full != g.data_columns * z) {
        refuse("k is ",
               k,
               ", but the rows of ",
               path,
               " are dependent, so it cannot be shortened; its k is ",
               full);
    }

    // The data must hold the leading punctured columns, and at least k bits be sent.
    const size_t spare = columns - ceil_div(full, z);
    const size_t tail = require_range(
        "the count of punctured columns at the end", m.unsent_tail, 0, spare);
    const size_t unsent =
        z * require_range("unsent",
                          options.unsent_columns.value_or(m.unsent_columns.value_or(0)),
                          0,
                          std::min((k - 1) / z, spare - tail));

    // The decoders count a column per row. Those added here are in no row, and not sent.
    g.column_count = g.data_columns + g.rows();
    return std::make_shared<ldpc_code>(
        ldpc_code::description{
            "matrix", k, 0, unsent, k, (columns - tail) * z - unsent - (full - k) },
        std::move(g));
}

} // namespace gr::kite
