// SPDX-License-Identifier: GPL-3.0-or-later

// Whole nodes on a simulated clock. The limits are a little under the least that eight
// seeds give, since another CPU's rounding acts as another seed.

#include "link/shared_air.h"
#include "sim/two_nodes.h"

namespace gr::kite {
namespace {

two_nodes_config usb(double seconds, double sample_rate = 1e6)
{
    two_nodes_config config;
    config.channel.sample_rate = sample_rate;
    config.latency_s = 0.02;
    config.seconds = seconds;
    return config;
}

void assert_share(const direction_result& way, double least)
{
    std::cout << " (" << way.share() << ")";
    CPPUNIT_ASSERT(way.right && way.share() > least && way.share() < 1);
}

} // namespace

KITE_TEST(nodes_keep_the_air_full_whatever_the_delay)
{
    for (const auto& [latency_s, least] :
         { std::pair{ 0.02, 0.87 }, std::pair{ 0.29, 0.83 } }) {
        two_nodes_config config = usb(latency_s < 0.1 ? 12 : 20);
        config.latency_s = latency_s;
        const direction_result way = run_two_nodes(config).directions[0];
        assert_share(way, least);
        CPPUNIT_ASSERT(way.on_air > 0.99);
    }
}

KITE_TEST(nodes_share_out_a_robust_header_over_a_longer_burst)
{
    two_nodes_config config = usb(20);
    config.channel.esn0_db = -5;
    assert_share(run_two_nodes(config).directions[0], 0.70);
}

KITE_TEST(nodes_give_the_same_result_from_the_same_seed)
{
    two_nodes_config config = usb(0.5);
    config.channel.doppler_hz = 20;
    const uint64_t first = run_two_nodes(config).directions[0].bytes;
    CPPUNIT_ASSERT(first != 0 && run_two_nodes(config).directions[0].bytes == first);
}

KITE_TEST(nodes_spend_under_a_tenth_of_the_air_on_reports)
{
    for (const char* waveform : { "ofdm", "single-carrier" }) {
        for (const double esn0_db : { 0, 10, 20 }) {
            two_nodes_config config = usb(2);
            config.link.waveform = waveform;
            config.channel.esn0_db = esn0_db;
            const auto ways = run_two_nodes(config).directions;
            CPPUNIT_ASSERT(ways[0].share() > 0.5 &&
                           ways[1].on_air < 0.1 * ways[0].on_air);
        }
    }
}

KITE_TEST(nodes_follow_fading_faster_than_the_reports)
{
    two_nodes_config config = usb(6);
    config.channel.esn0_db = 15;
    config.channel.doppler_hz = 5;
    assert_share(run_two_nodes(config).directions[0], 0.60);
}

KITE_TEST(nodes_recover_quickly_from_an_outage)
{
    two_nodes_config config = usb(7);
    config.channel.outage_at_s = 1;
    config.channel.outage_s = 3;
    assert_share(run_two_nodes(config).directions[0], 0.72);
}

KITE_TEST(nodes_soon_stop_sending_to_a_receiver_that_has_gone)
{
    // Frames are short here, or the 32 that may always be in flight would hide the rule.
    link_config link = node_link();
    link.code = make_code("lifted", 1024);
    shared_air air(false);
    air.start(0, link).send(1, 1000000);
    air.start(1, link);
    air.run_for(2);
    air.meddle = [](size_t place, std::vector<sample>& sent) {
        std::fill_n(sent.begin(), place == 1 ? sent.size() : 0, 0);
    };
    air.run_for(0.55);
    const double sent = air.stat(0, "encoder.frames_sent");
    air.run_for(1);
    CPPUNIT_ASSERT(sent > 500 && air.stat(0, "encoder.frames_sent") == sent);
}

KITE_TEST(nodes_take_turns_on_slow_air)
{
    two_nodes_config config = usb(40, 16e3);
    config.half_duplex = true;
    assert_share(run_two_nodes(config).directions[0], 0.70);
    config.channel.esn0_db = 5;
    assert_share(run_two_nodes(config).directions[0], 0.55);
    config.link.air_format = 1;
    config.seconds = 80;
    assert_share(run_two_nodes(config).directions[0], 0.54);
}

KITE_TEST(nodes_wait_for_a_radio_that_is_deaf_after_sending)
{
    for (const size_t deaf : { 0, 1 }) {
        shared_air air(true);
        air.start(0, node_link()).send(1, 200000);
        air.start(1, node_link()).expect(1);
        double deaf_until = 0;
        air.meddle = [&](size_t place, std::vector<sample>& sent) {
            if (place == deaf && sent.back() != sample{}) {
                deaf_until = air.now + 0.12;
            } else if (place != deaf && air.now < deaf_until) {
                std::fill(sent.begin(), sent.end(), 0);
            }
        };
        CPPUNIT_ASSERT(
            air.run_until([&] { return air[1].bytes_delivered == 200000; }, 20));
        std::cout << " (" << air.now << " s)";
        CPPUNIT_ASSERT(air[1].right);
    }
}

KITE_TEST(nodes_share_the_air_fairly_when_both_send)
{
    for (const bool half_duplex : { true, false }) {
        two_nodes_config config = usb(half_duplex ? 20 : 8, 250e3);
        config.both_send = true;
        config.half_duplex = half_duplex;
        const auto ways = run_two_nodes(config).directions;
        for (const direction_result& way : ways) {
            assert_share(way, half_duplex ? 0.32 : 0.76);
            CPPUNIT_ASSERT(way.share() > 0.42 * (ways[0].share() + ways[1].share()));
        }
    }
}

KITE_TEST(nodes_of_two_named_links_share_one_frequency)
{
    constexpr uint64_t size = 300000;
    const auto seconds_for = [](size_t links, double second_starts) {
        shared_air air(true);
        std::vector<double> took(links, 0);
        for (size_t i = 0; i < links; ++i) {
            air.start(2 * i, node_link(i == 0 ? "red" : "blue"));
            air.start(2 * i + 1, node_link(i == 0 ? "red" : "blue")).expect(i);
        }
        for (size_t i = 0; i < links; ++i) {
            air.run_for(static_cast<double>(i) * second_starts);
            air[2 * i].send(i, size);
            took[i] = -air.now;
        }
        CPPUNIT_ASSERT(air.run_until(
            [&] {
                for (size_t i = 0; i < links; ++i) {
                    took[i] += took[i] <= 0 && air[2 * i + 1].bytes_delivered == size
                                   ? air.now
                                   : 0;
                    CPPUNIT_ASSERT(air[2 * i + 1].right);
                }
                return *std::min_element(took.begin(), took.end()) > 0;
            },
            60));
        CPPUNIT_ASSERT(links == 1 || air.stat(1, "receiver.bursts_other_link") > 10);
        return *std::max_element(took.begin(), took.end());
    };
    const double alone = seconds_for(1, 0);
    for (const double second_starts : { 0.0, 1.3 }) {
        const double share = alone / seconds_for(2, second_starts);
        std::cout << " (" << share << ")";
        CPPUNIT_ASSERT(share > 0.33);
    }
}

KITE_TEST(nodes_answer_in_the_format_and_waveform_that_they_hear)
{
    for (const bool half_duplex : { false, true }) {
        for (const int format : { 1, 2 }) {
            shared_air air(half_duplex);
            link_config other = node_link();
            other.air_format = format;
            other.waveform = "single-carrier";
            air.start(0, other).send(1, 20000);
            air.start(1, node_link()).expect(1);
            air[0].expect(2);
            CPPUNIT_ASSERT(
                air.run_until([&] { return air[0].tx().idle() && air.now > 0; }, 20));
            air[1].send(2, 3000);
            CPPUNIT_ASSERT(
                air.run_until([&] { return air[0].bytes_delivered == 3000; }, 20));
            CPPUNIT_ASSERT(air[0].right && air[1].right &&
                           air[1].bytes_delivered == 20000);
            CPPUNIT_ASSERT_EQUAL(static_cast<double>(format),
                                 air.stat(0, "receiver.air_format"));
        }
    }
}

KITE_TEST(nodes_send_a_lone_packet_with_enough_parity_for_one_trip)
{
    shared_air air(false);
    air.start(0, node_link()).send(1, 20000);
    air.start(1, node_link());
    air.run_for(1.5);
    const double nacks = air.stat(0, "encoder.nacks");
    for (int i = 0; i < 30; ++i) {
        const uint64_t before = air[1].bytes_delivered;
        air[0].tx().source().offer_payload(bytes(84).data(), 84);
        CPPUNIT_ASSERT(
            air.run_until([&] { return air[1].bytes_delivered != before; }, 0.065));
        air.run_for(0.08);
    }
    CPPUNIT_ASSERT_EQUAL(nacks, air.stat(0, "encoder.nacks"));
}

} // namespace gr::kite
