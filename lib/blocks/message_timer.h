// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <pmt/pmt.h>

#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <thread>

namespace gr::kite {

//! Hands messages on at set times, from a thread that runs between start() and stop().
//! Those not yet due at stop() wait for the next start().
class message_timer
{
public:
    explicit message_timer(std::function<void(const pmt::pmt_t&)> deliver);
    ~message_timer();

    void start();
    void stop();

    //! \p when is on monotonic_now()'s clock.
    void schedule(double when, const pmt::pmt_t& message);

    //! Puts \p message in place of the last one waiting. False if none is.
    bool replace_last(const pmt::pmt_t& message);

    size_t waiting() const;

private:
    void run();

    const std::function<void(const pmt::pmt_t&)> d_deliver;
    mutable std::mutex d_mutex;
    std::condition_variable d_changed;
    std::multimap<double, pmt::pmt_t> d_waiting;
    bool d_stopping = false;
    std::thread d_thread;
};

} // namespace gr::kite
