// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "modem/constellations.h"

namespace gr::kite {

//! What "auto" chooses from. The cross constellations lose more to their labelling than a
//! finer rate gains. The order is part of the report's format.
inline constexpr std::array<modulation, 5> automatic_modulations{ modulation::qpsk,
                                                                  modulation::qam16,
                                                                  modulation::qam64,
                                                                  modulation::qam256,
                                                                  modulation::qam1024 };

//! The place in automatic_modulations of the one most like \p m.
constexpr size_t nearest_automatic(modulation m)
{
    size_t place = 0;
    while (place + 1 < automatic_modulations.size() &&
           bits_per_symbol(automatic_modulations[place]) < bits_per_symbol(m)) {
        ++place;
    }
    return place;
}

constexpr double least_esn0_db = -40;
constexpr double most_esn0_db = 45;

//! The BICM capacity in bits per symbol, from a table that is filled as it is used.
double symbol_information(modulation m, double esn0_db);

} // namespace gr::kite
