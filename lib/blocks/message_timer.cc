// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/message_timer.h"

#include "blocks/support.h"

namespace gr::kite {

message_timer::message_timer(std::function<void(const pmt::pmt_t&)> deliver)
    : d_deliver(std::move(deliver))
{
}

message_timer::~message_timer() { stop(); }

void message_timer::start()
{
    stop();
    d_stopping = false;
    d_thread = std::thread([this] { run(); });
}

void message_timer::stop()
{
    if (d_thread.joinable()) {
        std::unique_lock lock(d_mutex);
        d_stopping = true;
        lock.unlock();
        d_changed.notify_one();
        d_thread.join();
    }
}

void message_timer::schedule(double when, const pmt::pmt_t& message)
{
    const std::lock_guard lock(d_mutex);
    d_waiting.emplace(when, message);
    d_changed.notify_one();
}

bool message_timer::replace_last(const pmt::pmt_t& message)
{
    const std::lock_guard lock(d_mutex);
    if (!d_waiting.empty()) {
        d_waiting.rbegin()->second = message;
    }
    return !d_waiting.empty();
}

size_t message_timer::waiting() const
{
    const std::lock_guard lock(d_mutex);
    return d_waiting.size();
}

void message_timer::run()
{
    std::unique_lock lock(d_mutex);
    while (!d_stopping) {
        if (d_waiting.empty()) {
            d_changed.wait(lock);
        } else if (const double early = d_waiting.begin()->first - monotonic_now();
                   early > 0) {
            d_changed.wait_for(lock, std::chrono::duration<double>(early));
        } else {
            const pmt::pmt_t message = d_waiting.extract(d_waiting.begin()).mapped();
            lock.unlock();
            d_deliver(message);
            lock.lock();
        }
    }
}

} // namespace gr::kite
