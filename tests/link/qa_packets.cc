// SPDX-License-Identifier: GPL-3.0-or-later

#include "sim/two_nodes.h"
#include "support.h"

namespace gr::kite {
namespace {

constexpr double latency_s = 0.02;

//! Fifty packets of 68 bytes a second, as the tunnel would carry them.
two_nodes_config telemetry(double esn0_db, double seconds)
{
    two_nodes_config config;
    config.link.queue_s = 0.12;
    config.channel.esn0_db = esn0_db;
    config.latency_s = latency_s;
    config.lead_s = 0.008;
    config.seconds = seconds;
    config.packets = { 50, 68, 3, 0.6 };
    return config;
}

//! Beyond the channel's own latency.
two_nodes_result
run_within(const two_nodes_config& config, double most_s, double share = 0.98)
{
    two_nodes_result result = run_two_nodes(config);
    const std::vector<double>& delays = result.packet_delays_s;
    const double delay_s =
        delays.at(static_cast<size_t>(share * static_cast<double>(delays.size()))) -
        latency_s;
    std::cout << " (" << delay_s << " s)";
    CPPUNIT_ASSERT(result.directions[0].right && delay_s < most_s);
    return result;
}

double
band_share(const two_nodes_config& config, const two_nodes_result& result, size_t way)
{
    return 8 * static_cast<double>(result.directions.at(way).bytes) /
           config.channel.band_capacity_bits(result.seconds);
}

} // namespace

KITE_TEST(packets_take_little_air_and_arrive_the_first_time)
{
    CPPUNIT_ASSERT(run_within(telemetry(10, 6), 0.02, 0.95).directions[0].on_air < 0.14);
}

KITE_TEST(packets_share_bursts_where_preambles_would_fill_the_air)
{
    two_nodes_config config = telemetry(5, 16);
    config.channel.sample_rate = 250e3;
    CPPUNIT_ASSERT(run_within(config, 0.07).directions[0].on_air < 0.65);
}

KITE_TEST(packets_do_not_wait_for_bulk)
{
    two_nodes_config config = telemetry(10, 5);
    config.packets.beside_bulk = true;
    CPPUNIT_ASSERT(band_share(config, run_within(config, 0.065), 0) > 0.65);
}

KITE_TEST(packets_shorten_the_turns_of_bulk_that_comes_the_other_way)
{
    two_nodes_config config = telemetry(10, 10);
    config.half_duplex = config.both_send = true;
    CPPUNIT_ASSERT(band_share(config, run_within(config, 0.3, 0.95), 1) > 0.47);
}

KITE_TEST(packets_held_up_by_an_outage_are_dropped_and_counted)
{
    two_nodes_config config = telemetry(10, 5);
    config.channel.outage_at_s = config.channel.outage_s = 2;
    const two_nodes_result result = run_two_nodes(config);
    const std::vector<double>& delays = result.packet_delays_s;
    const auto lost = std::lower_bound(delays.begin(), delays.end(), HUGE_VAL);
    CPPUNIT_ASSERT(lost[-1] < 0.67 && delays.end() - lost > 65 &&
                   delays.end() - lost < 90);
    CPPUNIT_ASSERT(result.directions[0].stats.at("encoder.pdus_expired") +
                       result.directions[1].stats.at("decoder.pdus_expired") >=
                   static_cast<double>(delays.end() - lost));
    CPPUNIT_ASSERT(result.directions[0].stats.at("encoder.frames_given_up") == 0);
}

} // namespace gr::kite
