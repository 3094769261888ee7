// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/ldpc_code.h"

#include "code/row_groups.h"
#include "util/aligned.h"
#include "util/random.h"
#include "util/require.h"

#include <algorithm>
#include <cmath>

namespace gr::kite {

size_t count_core_rows(const graph& g)
{
    size_t core = 0;
    size_t columns_seen = g.data_columns;
    for (size_t row = 0; row < g.rows(); ++row) {
        const size_t own = g.data_columns + row;
        const size_t last = g.columns[g.row_start[row + 1] - 1];
        if (last != own || columns_seen > own) {
            core = row + 1;
        }
        columns_seen = std::max(columns_seen, last + 1);
    }
    return core;
}

ldpc_code::ldpc_code(description description, kite::graph graph)
    : d_description(std::move(description)),
      d_graph(std::move(graph)),
      d_core_rows(std::max(count_core_rows(d_graph), d_description.unsent_parity))
{
}

std::shared_ptr<const ldpc_code> ldpc_code::from(const code::sptr& code)
{
    auto self = std::dynamic_pointer_cast<const ldpc_code>(code);
    if (!self) {
        refuse("no code was given; make one with kite.code()");
    }
    return self;
}

size_t ldpc_code::length(double rate) const
{
    // The slack keeps floor(1890 / 0.07) from landing one short of 27000.
    const auto bits = static_cast<double>(k());
    const double n = std::floor(bits / rate + 1e-6);
    const auto shortest = static_cast<double>(min_length());
    // A matrix from a file goes below its own rate by repeating, as 5G NR does.
    const auto longest = static_cast<double>(std::max(max_length(), 20 * k()));
    if (!(n >= shortest && n <= longest)) {
        refuse("rate is ",
               rate,
               "; this code has rates from ",
               std::ceil(1e4 * bits / longest - 1e-6) / 1e4,
               " to ",
               std::floor(1e4 * bits / shortest + 1e-6) / 1e4);
    }
    return static_cast<size_t>(n);
}

size_t ldpc_code::rows_for(size_t end) const
{
    const size_t parity = end - std::min(end, variables_for(0));
    return std::max(d_core_rows, ceil_div(parity, d_graph.lifting_size));
}

size_t ldpc_code::variables_for(size_t rows) const
{
    return (d_graph.data_columns + rows) * d_graph.lifting_size;
}

size_t ldpc_code::end_of(size_t n) const
{
    return first_sent_parity() + std::min(n, max_length()) - (k() - unsent());
}

ldpc_code::cost ldpc_code::cost_of(size_t n) const
{
    const size_t rows = rows_for(end_of(n));
    const auto edges =
        static_cast<double>(d_graph.row_start[rows] * d_graph.lifting_size);
    return { edges, edges - static_cast<double>(2 * rows * d_graph.lifting_size) };
}

const row_groups& ldpc_code::groups() const
{
    std::call_once(d_groups_built,
                   [this] { d_groups = std::make_shared<row_groups>(d_graph); });
    return *d_groups;
}

sparse_matrix ldpc_code::parity_check(size_t n) const
{
    require_range("n", n, min_length(), max_length());
    const size_t z = d_graph.lifting_size;
    const size_t shortened = first_parity() - k();
    const size_t checks = std::max(end_of(n) - variables_for(0), d_core_rows * z);

    sparse_matrix h{ variables_for(0) - shortened + checks, { 0 }, {} };
    for (size_t check = 0; check < checks; ++check) {
        const size_t row = check / z;
        for (size_t e = d_graph.row_start[row]; e < d_graph.row_start[row + 1]; ++e) {
            const size_t variable = d_graph.variable(e, check % z);
            if (variable < k()) {
                h.columns.push_back(variable);
            } else if (variable >= first_parity()) {
                h.columns.push_back(variable - shortened);
            }
        }
        h.row_start.push_back(h.columns.size());
    }
    return h;
}

uint64_t ldpc_code::fingerprint() const
{
    uint64_t hash = 0;
    const auto absorb = [&hash](const auto& values) {
        for (const uint64_t value : values) {
            hash = random_source::mix(hash + value + 1);
        }
    };
    absorb(std::vector<size_t>{ k(), unsent(), max_length(), d_graph.lifting_size });
    absorb(d_graph.row_start);
    absorb(d_graph.columns);
    absorb(d_graph.shifts);
    return hash;
}

} // namespace gr::kite
