// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "util/random.h"
#include <gnuradio/kite/code.h>

#include <functional>

namespace gr::kite {

/*!
 * The index of the code that loses the fewest frames, by their geometric mean over
 * \p rates, near FER 1e-3 on AWGN. The codes have one k.
 *
 * Each round drops the worse half and doubles the frames, so most of the time goes to
 * telling the best apart. \p pulse is called often, and may throw to end the race.
 */
size_t race(const std::vector<code::sptr>& codes,
            const std::vector<double>& rates,
            random_source random,
            const std::function<void()>& pulse);

} // namespace gr::kite
