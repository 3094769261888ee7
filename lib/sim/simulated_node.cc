// SPDX-License-Identifier: GPL-3.0-or-later

#include "sim/simulated_node.h"

#include <algorithm>
#include <utility>

namespace gr::kite {
namespace {

constexpr size_t feed_bytes = 1 << 14;

} // namespace

void simulated_node::send(uint64_t stream_seed, uint64_t count)
{
    d_source = random_source(stream_seed);
    d_unsent = count;
}

void simulated_node::feed()
{
    while (d_unsent != 0 || !d_pending.empty()) {
        if (d_pending.empty()) {
            d_pending.resize(std::min<uint64_t>(d_unsent, feed_bytes));
            std::generate(
                d_pending.begin(), d_pending.end(), [this] { return d_source->next(); });
            d_unsent -= d_pending.size();
        }
        const size_t taken =
            tx().source().offer_stream(d_pending.data(), d_pending.size());
        if (taken == 0) {
            return;
        }
        d_pending.erase(d_pending.begin(),
                        d_pending.begin() + static_cast<ptrdiff_t>(taken));
    }
}

void simulated_node::transmit(double now, std::vector<sample>& out)
{
    for (feed(); tx().next(now, d_made) != burst_sender::output::nothing; feed()) {
        d_buffer.erase(d_buffer.begin(),
                       d_buffer.begin() + static_cast<ptrdiff_t>(d_played));
        d_played = 0;
        d_buffer.insert(d_buffer.end(), d_made.begin(), d_made.end());
    }
    const size_t count = std::min(out.size(), d_buffer.size() - d_played);
    std::fill(std::copy_n(d_buffer.data() + d_played, count, out.begin()), out.end(), 0);
    d_played += count;
}

void simulated_node::receive(const std::vector<sample>& samples, double now)
{
    rx().receive(samples.data(), samples.size(), now);
    for (const delivery& d : std::exchange(rx().deliveries, {})) {
        bytes_delivered += d.payload.size();
        right = (check ? check(d, now) : d.what == delivery::kind::payload) && right;
        for (size_t at = 0; d_expected && !check && at < d.payload.size(); ++at) {
            right = d.payload[at] == static_cast<uint8_t>(d_expected->next()) && right;
        }
    }
}

} // namespace gr::kite
