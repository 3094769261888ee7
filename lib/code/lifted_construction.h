// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "code/lifted_table.h"
#include <gnuradio/kite/code.h>

namespace gr::kite {

//! The built-in table that serves this k.
const lifted_table& shipped_table(size_t k);

//! Likewise for the family "short"; null unless k is that of a size class.
const lifted_table* short_table(size_t k);

/*!
 * Lifts by the smallest size that holds k bits and shortens the rest. The seed rotates
 * each data column: that changes the coded bits, but not the code's performance.
 */
code::sptr make_lifted_code(const lifted_table& table,
                            size_t k,
                            uint32_t seed,
                            const char* family = "lifted");

} // namespace gr::kite
