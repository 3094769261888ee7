// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/lifted_construction.h"
#include "design/lifted_design.h"
#include "design/race.h"
#include "util/aligned.h"
#include "util/random.h"

#include <algorithm>
#include <cmath>

namespace gr::kite {
namespace {

/*!
 * Chooses shifts an edge at a time, to close the fewest harmful cycles.
 *
 * A closed walk of the base graph lifts to a cycle when its shifts sum to 0, so each walk
 * through an edge rules out one shift. A walk weighs more the shorter it is and the fewer
 * other checks its variables have (its ACE), counted in the shortest prefix that holds
 * it.
 */
class lifter
{
public:
    lifter(const lifted_table& table,
           size_t top_size,
           size_t min_size,
           random_source random)
        : d_base(table.base),
          d_unsent_columns(table.unsent_columns),
          d_core_rows(table.core_rows),
          d_top(top_size),
          d_min(min_size),
          d_random(random),
          d_shifts(d_base.columns.size()),
          d_row_of(d_base.columns.size()),
          d_column_edges(d_base.column_count),
          d_factor(d_base.column_count)
    {
    }

    std::vector<uint16_t> run()
    {
        for (size_t row = 0; row < d_core_rows; ++row) {
            open(row);
        }
        refine(0, d_core_rows, 30);
        for (size_t row = d_core_rows; row < d_base.rows(); ++row) {
            open(row);
            refine(row, row + 1, row < 10 * d_core_rows ? 4 : 2);
        }
        return d_shifts;
    }

private:
    static constexpr double least_weight = 1.4e-4;
    static constexpr double four_cycle_weight = 2e-3; //!< at least, whatever its ACE

    size_t fixed_edges(size_t row) const
    {
        return row < d_core_rows ? core_parity(row, d_core_rows).size() : 1;
    }

    void open(size_t row)
    {
        const size_t end = d_base.row_start[row + 1];
        for (size_t e = d_base.row_start[row]; e < end; ++e) {
            const size_t column = d_base.columns[e];
            d_row_of[e] = row;
            d_shifts[e] = e + fixed_edges(row) < end ? d_random.below(d_top) : 0;
            d_column_edges[column].push_back(e);
            // An unsent bit has no channel value to help it out of a cycle.
            const double degree = static_cast<double>(d_column_edges[column].size()) -
                                  (column < d_unsent_columns ? 1 : 0);
            d_factor[column] = degree <= 2 ? 0.4 : 0.11 * std::pow(3 / degree, 2);
        }
        if (row < d_core_rows) {
            d_shifts[end - fixed_edges(row)] =
                core_parity(row, d_core_rows).front().shift;
        }
    }

    void refine(size_t first_row, size_t end_row, int passes)
    {
        for (int pass = 0; pass < passes; ++pass) {
            for (size_t row = first_row; row < end_row; ++row) {
                const size_t end = d_base.row_start[row + 1] - fixed_edges(row);
                for (size_t e = d_base.row_start[row]; e < end; ++e) {
                    choose(e);
                }
            }
        }
    }

    //! Follows every walk on from the column of \p edge, the \p depth-th of the walk.
    // NOLINTNEXTLINE(misc-no-recursion): each step shrinks the weight, which ends it
    void walk(size_t edge, size_t sum, double weight, int depth)
    {
        const size_t column = d_base.columns[edge];
        weight *= d_factor[column];
        if (depth > 2 && weight < least_weight) {
            return;
        }
        for (const size_t down : d_column_edges[column]) {
            if (down == edge || down == d_chosen) {
                continue;
            }
            const size_t row = d_row_of[down];
            const size_t at_check = sum + d_top - d_shifts[down];
            if (row == d_row_of[d_chosen]) {
                const size_t ruled_out = (d_top - at_check % d_top) % d_top;
                d_harm[ruled_out] += depth == 2 ? 4 * weight + four_cycle_weight : weight;
                continue;
            }
            if (depth > 1 && weight * 0.4 < least_weight) {
                continue;
            }
            for (size_t up = d_base.row_start[row]; up < d_base.row_start[row + 1];
                 ++up) {
                if (up != down) {
                    walk(up, at_check + d_shifts[up], weight, depth + 1);
                }
            }
        }
    }

    void choose(size_t edge)
    {
        d_chosen = edge;
        d_harm.assign(d_top, 0);
        walk(edge, 0, 1, 1);

        // A shift serves every halving of the size. Smaller sizes close more cycles
        // whatever is chosen, so they are weighted down to give each size a like say.
        std::vector<double> cost(d_top);
        for (size_t size = d_top;; size /= 2) {
            for (size_t first = 0; first < d_top; first += size) {
                for (size_t s = 0; s < size; ++s) {
                    cost[first + s] +=
                        d_harm[s] * static_cast<double>(std::min<size_t>(size, 256));
                }
            }
            if (size % 2 != 0 || size / 2 < d_min) {
                break;
            }
            for (size_t s = 0; s < size / 2; ++s) {
                d_harm[s] += d_harm[size / 2 + s];
            }
        }
        const size_t start = d_random.below(d_top); // decides ties
        std::rotate(
            cost.begin(), cost.begin() + static_cast<ptrdiff_t>(start), cost.end());
        d_shifts[edge] =
            (start + (std::min_element(cost.begin(), cost.end()) - cost.begin())) % d_top;
    }

    const graph& d_base;
    const size_t d_unsent_columns;
    const size_t d_core_rows;
    const size_t d_top;
    const size_t d_min;
    random_source d_random;
    std::vector<uint16_t> d_shifts;
    std::vector<size_t> d_row_of;
    std::vector<std::vector<size_t>> d_column_edges; //!< in the rows opened so far
    std::vector<double> d_factor;                    //!< a column's share of a weight
    std::vector<double> d_harm;                      //!< by shift of the chosen edge
    size_t d_chosen = 0;
};

lifted_table without_shifts(const protograph& p)
{
    lifted_table table;
    table.base.data_columns = p.data_columns;
    table.base.column_count = p.data_columns + p.rows.size();
    table.unsent_columns = p.unsent_columns;
    table.core_rows = p.core_rows;
    for (std::vector<uint16_t> row : p.rows) {
        std::sort(row.begin(), row.end());
        table.base.columns.insert(table.base.columns.end(), row.begin(), row.end());
        table.base.end_row();
    }
    return table;
}

//! A row's shifts do not depend on later rows, so a prefix can stand trial for the whole.
void add_set_for(lifted_table& table, size_t k, uint64_t seed, size_t trial)
{
    const size_t size = ceil_div(k, table.base.data_columns);
    const random_source random(seed, size + (uint64_t{ trial } << 32));
    table.top_sizes.push_back(size);
    table.shifts.push_back(lifter(table, size, size, random).run());
}

//! Counting cycles misses the codewords of low weight that the shortest codes have.
size_t best_trial(protograph p,
                  size_t k,
                  const lifted_design_config& config,
                  const design_progress& progress)
{
    constexpr size_t longest_raced = 320; // beyond it, all trials do about alike
    if (k > longest_raced || config.trials == 1) {
        return 0;
    }
    const double lowest = std::max(0.3, config.lowest_rate);
    p.rows.resize(rows_for_rate(config, lowest));
    std::vector<code::sptr> codes;
    for (size_t trial = 0; trial < ceil_div(config.trials, 2); ++trial) {
        codes.push_back(trial_code(p, k, config.seed, trial));
    }
    return race(codes, { 0.8, 0.65, 0.5, lowest }, random_source(config.seed, k), [&] {
        progress(1, "");
    });
}

} // namespace

code::sptr trial_code(const protograph& p, size_t k, uint64_t seed, size_t trial)
{
    lifted_table table = without_shifts(p);
    add_set_for(table, k, seed, trial);
    return make_lifted_code(table, k, 1);
}

lifted_table lift_protograph(const protograph& p,
                             const lifted_design_config& config,
                             const design_progress& progress)
{
    lifted_table table = without_shifts(p);
    if (!config.only_k.empty()) {
        for (const size_t k : config.only_k) {
            add_set_for(table, k, config.seed, best_trial(p, k, config, progress));
        }
        return table;
    }

    // Sizes 16 to 31 times a power of two: no long block is shortened by more than 6 %.
    const size_t min_size = ceil_div(config.min_k, p.data_columns);
    const size_t max_size = ceil_div(config.max_k, p.data_columns);
    for (size_t base = 16; base < 32; ++base) {
        size_t top = base;
        while (2 * top <= max_size + max_size / 16) {
            top *= 2;
        }
        table.top_sizes.push_back(top);
        table.shifts.push_back(
            lifter(table, top, min_size, random_source(config.seed, base)).run());
    }
    return table;
}

} // namespace gr::kite
