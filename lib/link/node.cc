// SPDX-License-Identifier: GPL-3.0-or-later

#include "link/node.h"

#include "util/random.h"
#include "util/require.h"

namespace gr::kite {

node::node(const link_config& given, transmit_settings settings, role part, uint64_t seed)
{
    const link_config link = given.checked();
    require_range("sample_rate", settings.sample_rate, 0, 1e9);
    if (part == role::transceiver && settings.node == 0) {
        settings.node = 1 + random_source(seed, 3).below(UINT16_MAX);
    }
    // A header is shorter where the epoch ends with the node's number.
    const uint64_t drawn = random_source(seed, 1).next();
    const uint64_t epoch = settings.node != 0 ? drawn << 16 | settings.node : drawn;
    d_gate = std::make_shared<gate>(
        link,
        node_identity{ static_cast<uint16_t>(settings.node),
                       static_cast<uint32_t>(epoch),
                       static_cast<uint16_t>(random_source(seed, 2).next()) },
        settings.symbol_rate());
    if (part != role::receiver) {
        d_tx = std::make_unique<transmit_path>(link, settings, *d_gate, seed);
    }
    if (part != role::transmitter) {
        d_rx = std::make_unique<receive_path>(link, settings, d_gate, d_tx.get());
    }
}

link_stats node::stats(double now) const
{
    half_stats sending, receiving;
    d_tx->write_stats(sending);
    d_rx->write_stats(receiving, now);
    link_stats all = sending.of_sending();
    all.merge(receiving.of_receiving());
    return all;
}

} // namespace gr::kite
