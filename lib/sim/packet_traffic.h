// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/frame_receiver.h"
#include "harq/sender.h"
#include "sim/two_nodes.h"

namespace gr::kite {

//! Offers numbered packets at a steady rate, with bulk beside them if asked, and checks
//! and times what arrives.
class packet_traffic
{
public:
    //! It offers for so many \p seconds. \p flow must have a rate.
    packet_traffic(const packet_flow& flow, double seconds);

    void offer(sender& source, double now);

    //! False if it is not what was sent, or out of order.
    bool take(const delivery& arrived, double now);

    bool all_arrived() const { return d_expected[0] == d_count; }

    //! One for each packet offered after the first fifth, in which the link makes
    //! contact. They are least first, with HUGE_VAL for any that never came.
    std::vector<double> delays_s() const;

private:
    bytes packet(bool bulk, uint64_t number) const;

    const packet_flow d_flow;
    const uint64_t d_count;
    std::array<uint64_t, 2> d_offered{}; //!< packets, and bulk
    std::array<uint64_t, 2> d_expected{};
    std::vector<double> d_delays_s;
};

} // namespace gr::kite
