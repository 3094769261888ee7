// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/kite/link_config.h>

namespace gr::kite {

inline void put_stats(link_stats& stats,
                      std::initializer_list<std::pair<const char*, uint64_t>> counts)
{
    for (const auto& [name, count] : counts) {
        stats[name] = static_cast<double>(count);
    }
}

} // namespace gr::kite
