// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "blocks/message_timer.h"
#include "blocks/support.h"

namespace gr::kite {

//! The part of a message block that sends on one port, at once or later.
template <class Interface>
class timed_block : public Interface
{
public:
    explicit timed_block(const char* port) : d_port(pmt::mp(port))
    {
        this->message_port_register_out(d_port);
    }

    link_stats stats() const override { return d_stats.read(); }

    bool start() override
    {
        d_timer.start();
        return true;
    }

    bool stop() override
    {
        d_timer.stop();
        return true;
    }

protected:
    void send(const pmt::pmt_t& message)
    {
        d_stats.add("sent");
        this->message_port_pub(d_port, message);
    }

    const pmt::pmt_t d_port;
    stats_board d_stats;
    message_timer d_timer{ [this](const pmt::pmt_t& message) { send(message); } };
};

} // namespace gr::kite
