// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/kite/link_config.h>

namespace gr::kite {

//! The statistics of one half of a link: of its protocol, and of any modem beside it.
struct half_stats {
    link_stats protocol, modem;

    // As a Transceiver names them.
    link_stats of_sending() const { return named("encoder.", "modulator."); }
    link_stats of_receiving() const { return named("decoder.", "receiver."); }

private:
    link_stats named(const char* protocol_prefix, const char* modem_prefix) const
    {
        link_stats all;
        for (const auto& [name, value] : protocol) {
            all[protocol_prefix + name] = value;
        }
        for (const auto& [name, value] : modem) {
            all[modem_prefix + name] = value;
        }
        return all;
    }
};

inline void put_stats(link_stats& stats,
                      std::initializer_list<std::pair<const char*, uint64_t>> counts)
{
    for (const auto& [name, count] : counts) {
        stats[name] = static_cast<double>(count);
    }
}

} // namespace gr::kite
