// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/lifted_construction.h"

#include "code/ldpc_code.h"
#include "util/aligned.h"
#include "util/random.h"

namespace gr::kite {
namespace {

constexpr size_t longest_short_block = 1100;

// The build wraps each file of lib/code/tables in a string literal.
const char* const short_table_text =
#include "lifted_short.txt.inc"
    ;
const char* const long_table_text =
#include "lifted_long.txt.inc"
    ;

struct lifting {
    size_t size = SIZE_MAX;
    size_t set = 0;
};

lifting choose_lifting(const lifted_table& table, size_t k)
{
    const size_t needed = std::max<size_t>(2, ceil_div(k, table.base.data_columns));
    lifting best;
    size_t largest = 0;
    for (size_t set = 0; set < table.top_sizes.size(); ++set) {
        size_t size = table.top_sizes[set];
        largest = std::max(largest, size);
        while (size % 2 == 0 && size / 2 >= needed) {
            size /= 2;
        }
        if (size >= needed && size < best.size) {
            best = { size, set };
        }
    }
    require_range("k for this design", k, min_k, largest * table.base.data_columns);
    return best;
}

} // namespace

const lifted_table& shipped_table(size_t k)
{
    if (k <= longest_short_block) {
        static const lifted_table table =
            read_lifted_table({ "short", short_table_text });
        return table;
    }
    static const lifted_table table = read_lifted_table({ "long", long_table_text });
    return table;
}

code::sptr
make_lifted_code(const lifted_table& table, size_t k, uint32_t seed, const char* family)
{
    const auto [z, set] = choose_lifting(table, k);
    const size_t unsent = table.unsent_columns * z;
    if (2 * unsent > k) {
        refuse("k is ", k, "; this design needs at least ", 2 * unsent);
    }
    const size_t length = std::min(20 * k, k - unsent + table.base.rows() * z);
    const size_t rows = std::max(table.core_rows, ceil_div(length - k + unsent, z));

    graph g = table.base;
    g.lifting_size = z;
    g.column_count = g.data_columns + rows;
    g.row_start.resize(rows + 1);
    g.columns.resize(g.row_start.back());

    // A partly shortened column stays as it is: turning it would move its known bits.
    random_source random(seed);
    std::vector<size_t> rotation(g.column_count);
    for (size_t column = 0; column < k / z; ++column) {
        rotation[column] = random.below(z);
    }
    for (size_t e = 0; e < g.columns.size(); ++e) {
        g.shifts.push_back((table.shifts[set][e] + rotation[g.columns[e]]) % z);
    }
    return std::make_shared<ldpc_code>(
        ldpc_code::description{
            family, k, seed, unsent, std::min(k * 25 / 23, length), length },
        std::move(g));
}

} // namespace gr::kite
