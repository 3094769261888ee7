// SPDX-License-Identifier: GPL-3.0-or-later

#include "design/lifted_design.h"

#include <algorithm>
#include <cmath>

namespace gr::kite {
namespace {

void swap_columns(protograph& p, size_t a, size_t b)
{
    for (auto& row : p.rows) {
        for (uint16_t& column : row) {
            column = column == a ? b : column == b ? a : column;
        }
    }
}

//! A shortened column is known, so it is as if it were not there.
protograph without_last(protograph p, size_t count)
{
    const size_t end = p.data_columns;
    p.data_columns -= count;
    for (auto& row : p.rows) {
        row.erase(
            std::remove_if(row.begin(),
                           row.end(),
                           [&](size_t c) { return c >= p.data_columns && c < end; }),
            row.end());
        for (uint16_t& column : row) {
            column -= column >= end ? count : 0;
        }
    }
    return p;
}

//! The sum over prefixes of the logarithm of the SNR that each needs.
double total_threshold(const protograph& p, double iterations)
{
    density_evolution evolution;
    double sum = 0;
    for (size_t rows = p.core_rows; rows <= p.rows.size(); rows += 1 + rows / 2) {
        sum += std::log(evolution.channel_for(p, rows, iterations));
    }
    return sum;
}

} // namespace

void order_for_shortening(protograph& p, double iterations)
{
    for (size_t count = 1; count <= 1 + p.data_columns / 16; ++count) {
        const size_t place = p.data_columns - count;
        std::pair best{ HUGE_VAL, place };
        for (size_t column = p.unsent_columns; column <= place; ++column) {
            swap_columns(p, column, place);
            best = std::min(
                best, { total_threshold(without_last(p, count), iterations), column });
            swap_columns(p, column, place);
        }
        swap_columns(p, best.second, place);
    }
}

} // namespace gr::kite
