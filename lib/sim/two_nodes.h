// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/kite/channel_config.h>
#include <gnuradio/kite/link_config.h>

#include <array>
#include <functional>
#include <vector>

namespace gr::kite {

//! Packets from the first node, in place of its byte stream.
struct packet_flow {
    double per_s = 0; //!< 0: none
    int64_t bytes = 68;
    int64_t stream = 3;
    double deadline_s = 0;    //!< 0: none
    bool beside_bulk = false; //!< which keeps the queue of stream 0 full
};

struct two_nodes_config {
    link_config link;
    channel_config
        channel;          //!< from the first node to the second; it sets the sample rate
    double latency_s = 0; //!< each way, up to 10
    bool half_duplex = false;
    bool both_send = false;
    double seconds = 10;
    uint64_t seed = 1;    //!< of the data and the nodes; the channel has its own
    double lead_s = 0.02; //!< the radio's transmit buffer
    std::function<bool()> interrupted{}; //!< asked now and then; true ends the run
    packet_flow packets{};
};

//! One way, from the node of the same index.
struct direction_result {
    uint64_t bytes = 0;       //!< delivered in order
    double capacity_bits = 0; //!< as channel_model::capacity_bits()
    bool right = true;        //!< what was delivered is what was sent, with no gap
    double on_air = 0;        //!< the share of the time in which that node sent
    link_stats stats;         //!< that node's, as a Transceiver's

    double share() const
    {
        return capacity_bits > 0 ? 8 * static_cast<double>(bytes) / capacity_bits : 0;
    }
};

struct two_nodes_result {
    double seconds = 0;
    std::array<direction_result, 2> directions;
    std::vector<double>
        packet_delays_s; //!< least first; HUGE_VAL for each that never came
};

/*!
 * Runs two whole nodes, modem and protocol, on a simulated clock from a cold start. The
 * first always has data to send. The result depends on nothing but the configuration,
 * since computing takes no simulated time.
 *
 * Data comes out in lumps, so the run ends at the first delivery after \p seconds, or
 * half as late again. With packets, it waits as long for the last of them.
 */
KITE_API two_nodes_result run_two_nodes(const two_nodes_config& config);

} // namespace gr::kite
