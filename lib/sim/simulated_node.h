// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "link/node.h"
#include "util/random.h"

namespace gr::kite {

/*!
 * A whole node on a simulated clock, with a radio's transmit buffer. It can send a
 * pseudo-random stream, and check what it receives against another's.
 */
class simulated_node : public node
{
public:
    //! \p settings needs a sample rate. Everything random follows from \p seed.
    simulated_node(const link_config& link,
                   const transmit_settings& settings,
                   uint64_t seed)
        : node(link, settings, role::transceiver, seed)
    {
    }

    //! Sends \p count bytes of the stream that \p stream_seed names.
    void send(uint64_t stream_seed, uint64_t count = UINT64_MAX);

    //! Checks all that arrives against that stream.
    void expect(uint64_t stream_seed) { d_expected = random_source(stream_seed); }

    //! What the radio puts out from \p now on, as many samples as \p out holds.
    void transmit(double now, std::vector<sample>& out);

    //! The radio has received these by \p now.
    void receive(const std::vector<sample>& samples, double now);

    //! If set, it takes the place of expect(), and says whether a delivery is right.
    std::function<bool(const delivery&, double now)> check;

    uint64_t bytes_delivered = 0;
    bool right = true; //!< nothing delivered was wrong, and nothing was left out

private:
    void feed();

    std::optional<random_source> d_source;
    std::optional<random_source> d_expected;
    uint64_t d_unsent = 0;
    bytes d_pending;
    std::vector<sample> d_made;
    std::vector<sample> d_buffer;
    size_t d_played = 0; //!< of the buffer
};

} // namespace gr::kite
