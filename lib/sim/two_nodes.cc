// SPDX-License-Identifier: GPL-3.0-or-later

#include "sim/two_nodes.h"

#include "sim/channel_model.h"
#include "sim/packet_traffic.h"
#include "sim/simulated_node.h"
#include "util/require.h"

#include <algorithm>
#include <deque>

namespace gr::kite {
namespace {

//! The radios hand over samples this often, as a USB transfer does.
constexpr double step_s = 0.002;

//! From one node's radio to the other's.
class way
{
public:
    way(const channel_config& channel, double latency_s)
        : d_channel(channel),
          d_line(static_cast<size_t>(std::lround(latency_s * channel.sample_rate)))
    {
    }

    //! A receiver hears nothing while it sends \p deafening, if that is not null.
    const std::vector<sample>& pass(const std::vector<sample>& sent,
                                    const std::vector<sample>* deafening)
    {
        d_arriving = sent;
        for (size_t done = 0; done < sent.size() && !d_line.empty();) {
            const size_t run = std::min(sent.size() - done, d_line.size() - d_at);
            std::swap_ranges(&d_line[d_at], &d_line[d_at] + run, &d_arriving[done]);
            d_at = (d_at + run) % d_line.size();
            done += run;
        }
        for (size_t i = 0; deafening != nullptr && i < sent.size(); ++i) {
            d_arriving[i] = (*deafening)[i] != sample() ? 0 : d_arriving[i];
        }
        d_received.clear();
        d_channel.pass(d_arriving.data(), d_arriving.size(), d_received);
        return d_received;
    }

    double capacity_bits() const { return d_channel.capacity_bits(); }

private:
    channel_model d_channel;
    std::vector<sample> d_line; //!< a ring
    size_t d_at = 0;
    std::vector<sample> d_arriving;
    std::vector<sample> d_received;
};

} // namespace

two_nodes_result run_two_nodes(const two_nodes_config& config)
{
    const channel_config channel = config.channel.checked();
    require_range("seconds", config.seconds, 0.001, 1e6);
    require_range(
        "latency_s", config.latency_s, 0, std::min(10.0, 1e8 / channel.sample_rate));
    link_config link = config.link;
    link.threads = 1; // with more, which frames keep a decoder would depend on the host
    transmit_settings settings{ std::lround(channel.samples_per_symbol),
                                channel.sample_rate,
                                true,
                                config.half_duplex };
    settings.lead_s = config.lead_s;

    std::deque<simulated_node> nodes;
    for (const uint64_t i : { 0, 1 }) {
        nodes.emplace_back(link, settings, random_source(config.seed, i).next());
        nodes[i].expect(2 * config.seed + 1 - i);
        nodes[i].send(2 * config.seed + i, i == 0 || config.both_send ? UINT64_MAX : 0);
    }
    std::optional<packet_traffic> packets;
    if (config.packets.per_s != 0) {
        packets.emplace(config.packets, config.seconds);
        nodes[0].send(0, 0);
        nodes[1].check = [&](const delivery& d, double now) {
            return packets->take(d, now);
        };
    }
    std::array<way, 2> ways{ way(channel, config.latency_s),
                             way(channel.reversed(), config.latency_s) };
    const auto step = static_cast<size_t>(
        std::max(1.0, std::min(step_s, config.lead_s / 2) * channel.sample_rate));
    std::array<std::vector<sample>, 2> sent{ std::vector<sample>(step),
                                             std::vector<sample>(step) };

    two_nodes_result result;
    double& now = result.seconds;
    uint64_t delivered_in_time = 0;
    const auto done = [&] {
        return packets ? packets->all_arrived() && now >= config.seconds
                       : nodes[1].bytes_delivered != delivered_in_time;
    };
    for (uint64_t steps = 1; !done() && now < 1.5 * config.seconds; ++steps) {
        if (packets) {
            packets->offer(nodes[0].tx().source(), now);
        }
        for (const size_t i : { 0, 1 }) {
            nodes[i].transmit(now, sent[i]);
        }
        now = static_cast<double>(steps * step) / channel.sample_rate;
        for (const size_t i : { 0, 1 }) {
            nodes[1 - i].receive(
                ways[i].pass(sent[i], config.half_duplex ? &sent[1 - i] : nullptr), now);
        }
        delivered_in_time =
            now < config.seconds ? nodes[1].bytes_delivered : delivered_in_time;
        if (steps % 64 == 0 && config.interrupted && config.interrupted()) {
            break;
        }
    }
    for (const size_t i : { 0, 1 }) {
        link_stats stats = nodes[i].stats(now);
        const double on_air = stats["modulator.samples"] / channel.sample_rate / now;
        result.directions[i] = { nodes[1 - i].bytes_delivered,
                                 ways[i].capacity_bits(),
                                 nodes[1 - i].right,
                                 std::min(1.0, on_air),
                                 std::move(stats) };
    }
    result.packet_delays_s = packets ? packets->delays_s() : std::vector<double>();
    return result;
}

} // namespace gr::kite
