// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "link/receive_path.h"

namespace gr::kite {

/*!
 * One end of a link, given time and samples. The Transmitter, Receiver and Transceiver,
 * `gr_kite link` and `gr_kite simulate` all run it. Each half may have its own thread.
 */
class node
{
public:
    enum class role { transmitter, receiver, transceiver };

    //! Everything random follows from \p seed, which must differ at each start. A
    //! transceiver draws its number unless \p settings has one.
    node(const link_config& link, transmit_settings settings, role part, uint64_t seed);

    //! Each must be a half that its role has.
    transmit_path& tx() { return *d_tx; }
    receive_path& rx() { return *d_rx; }

    //! Of both halves of a transceiver, which must be at rest.
    link_stats stats(double now) const;

private:
    std::shared_ptr<gate> d_gate;
    std::unique_ptr<transmit_path> d_tx;
    std::unique_ptr<receive_path> d_rx;
};

} // namespace gr::kite
