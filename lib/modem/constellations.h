// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <string>
#include <vector>

namespace gr::kite {

using sample = std::complex<float>;

//! Points by label, at any scale.
using point_list = std::vector<std::complex<double>>;

//! A label is the Gray code of the imaginary level, then that of the real one, which
//! makes bpsk and qpsk agree with GNU Radio's. An odd count of bits gives a cross.
point_list qam_points(size_t bits);

//! Gray-labelled, with no point on an axis.
point_list psk_points(size_t bits);

struct modulation_row {
    const char* name;
    size_t bits; //!< per symbol
    point_list (*points)(size_t bits);
    int first_air_format; //!< earlier formats cannot carry it
};

//! Every modulation. A row's place is its number on the air, so a new one goes last.
inline constexpr std::array modulation_table{
    modulation_row{ "bpsk", 1, qam_points, 1 },
    modulation_row{ "qpsk", 2, qam_points, 1 },
    modulation_row{ "8psk", 3, psk_points, 1 },
    modulation_row{ "16qam", 4, qam_points, 1 },
    modulation_row{ "32qam", 5, qam_points, 1 },
    modulation_row{ "64qam", 6, qam_points, 1 },
    modulation_row{ "128qam", 7, qam_points, 1 },
    modulation_row{ "256qam", 8, qam_points, 1 },
    modulation_row{ "1024qam", 10, qam_points, 1 },
};

//! A place in modulation_table. A row needs a name here only if code refers to it.
enum class modulation : uint8_t {
    bpsk,
    qpsk,
    psk8,
    qam16,
    qam32,
    qam64,
    qam128,
    qam256,
    qam1024
};

inline constexpr auto modulation_names = [] {
    std::array<const char*, modulation_table.size()> names{};
    for (size_t i = 0; i < names.size(); ++i) {
        names[i] = modulation_table[i].name;
    }
    return names;
}();

inline constexpr size_t max_bits_per_symbol = [] {
    size_t most = 0;
    for (const modulation_row& row : modulation_table) {
        most = row.bits > most ? row.bits : most;
    }
    return most;
}();

//! Whether \p m, which may be any number from the air, exists in this air format.
constexpr bool in_air_format(modulation m, int format)
{
    const auto place = static_cast<size_t>(m);
    return place < modulation_table.size() &&
           modulation_table[place].first_air_format <= format;
}

//! 1 for a number with no row, since a header is read before it is checked.
constexpr size_t bits_per_symbol(modulation m)
{
    const auto place = static_cast<size_t>(m);
    return place < modulation_table.size() ? modulation_table[place].bits : 1;
}

constexpr const char* name_of(modulation m)
{
    return modulation_names[static_cast<size_t>(m)];
}

modulation parse_modulation(const std::string& name);

//! The points by label, at unit mean energy.
std::vector<sample> constellation_points(modulation m);

} // namespace gr::kite
