// SPDX-License-Identifier: GPL-3.0-or-later

#include "modem/constellations.h"

#include "util/require.h"

#include <cmath>

namespace gr::kite {
namespace {

using point = std::complex<double>;

size_t gray(size_t index) { return index ^ (index >> 1); }

//! Moves the outer columns of a 2:1 rectangle to the top and bottom, making a cross.
//! Most neighbours keep labels one bit apart; no cross has a true Gray labelling.
point fold(point p, double unit)
{
    const double i = std::abs(p.real());
    const double q = std::abs(p.imag());
    if (i < 3 * unit) {
        return p;
    }
    const point moved =
        q > unit ? point(i - 2 * unit, 4 * unit - q) : point(4 * unit - i, q + 2 * unit);
    return { std::copysign(moved.real(), p.real()),
             std::copysign(moved.imag(), p.imag()) };
}

} // namespace

point_list qam_points(size_t bits)
{
    const size_t rows = size_t{ 1 } << (bits / 2);
    const size_t columns = size_t{ 1 } << (bits - bits / 2);
    const auto level = [](size_t index, size_t count) {
        return static_cast<double>(2 * index + 1) - static_cast<double>(count);
    };
    point_list points(rows * columns);
    for (size_t row = 0; row < rows; ++row) {
        for (size_t column = 0; column < columns; ++column) {
            const point p(level(column, columns), level(row, rows));
            points[gray(row) * columns + gray(column)] =
                bits % 2 == 1 && bits > 1 ? fold(p, static_cast<double>(rows) / 2) : p;
        }
    }
    return points;
}

point_list psk_points(size_t bits)
{
    point_list points(size_t{ 1 } << bits);
    const auto count = static_cast<double>(points.size());
    for (size_t i = 0; i < points.size(); ++i) {
        points[gray(i)] = std::polar(1.0, M_PI * static_cast<double>(2 * i + 1) / count);
    }
    return points;
}

modulation parse_modulation(const std::string& name)
{
    std::string known;
    for (size_t i = 0; i < modulation_names.size(); ++i) {
        if (name == modulation_names[i]) {
            return static_cast<modulation>(i);
        }
        known += std::string(i == 0 ? "" : ", ") + modulation_names[i];
    }
    refuse("modulation is '", name, "'; it must be one of ", known);
}

std::vector<sample> constellation_points(modulation m)
{
    const modulation_row& row = modulation_table.at(static_cast<size_t>(m));
    const point_list raw = row.points(row.bits);
    double energy = 0;
    for (const point& p : raw) {
        energy += std::norm(p) / static_cast<double>(raw.size());
    }
    std::vector<sample> points;
    points.reserve(raw.size());
    for (const point& p : raw) {
        points.emplace_back(p / std::sqrt(energy));
    }
    return points;
}

} // namespace gr::kite
