// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/digital/constellation.h>
#include <gnuradio/kite/modem.h>

namespace gr::kite {

//! A modem with the points of a GNU Radio constellation, labelled as its own soft
//! decisions are.
KITE_API modem::sptr modem_for(const gr::digital::constellation_sptr& constellation);

} // namespace gr::kite
