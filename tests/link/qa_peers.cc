// SPDX-License-Identifier: GPL-3.0-or-later

#include "link/shared_air.h"

namespace gr::kite {

KITE_TEST(peers_of_three_unnamed_nodes_two_keep_to_each_other_and_all_say_so)
{
    for (const bool half_duplex : { true, false }) {
        shared_air air(half_duplex);
        air.start(0, node_link()).send(1, 80000);
        air.start(1, node_link()).expect(1);
        air.run_for(0.9);
        air.start(2, node_link());
        air.run_for(0.1);
        air[2].send(2, 100);
        CPPUNIT_ASSERT(air.run_until(
            [&] { return air[0].tx().idle() && air[1].bytes_delivered == 80000; }, 10));
        air.run_for(1);
        air[0].tx().source().offer_payload(nullptr, 0);
        air.run_for(0.7);
        CPPUNIT_ASSERT(air.stat(2, "encoder.bytes_acked") == 0);
        CPPUNIT_ASSERT(air[1].right && air[2].bytes_delivered == 0);
        CPPUNIT_ASSERT(air.stat(0, "encoder.receiver_restarts") == 0);
        CPPUNIT_ASSERT(air.stat(0, "receiver.bursts_third_node") > 0 &&
                       air.stat(2, "receiver.bursts_third_node") > 0);
    }
}

KITE_TEST(peers_link_quality_is_that_of_the_peer_alone)
{
    shared_air air(true);
    air.esn0_db = 25;
    air.start(0, node_link());
    air.start(1, node_link());
    air.start(2, node_link());
    air.meddle = [&](size_t place, std::vector<sample>& sent) {
        for (sample& x : sent) {
            x *= place != 2 ? 1 : air.now < 1 ? 0 : 0.1F;
        }
    };
    air[0].send(1, 100);
    air.run_for(1);
    air[2].send(2, 100);
    air.run_for(1);
    CPPUNIT_ASSERT(air.stat(2, "modulator.bursts") > 1 &&
                   air.stat(1, "receiver.esn0_db") > 20);
}

KITE_TEST(peers_a_restart_is_not_a_third_node)
{
    for (const size_t restarted : { 0, 1 }) {
        shared_air air(false);
        air.start(0, node_link()).send(1);
        air.start(1, node_link());
        air.run_for(0.5);
        air.start(restarted, node_link());
        air[0].send(1);
        air.run_for(0.2);
        const uint64_t before = air[1].bytes_delivered;
        CPPUNIT_ASSERT(air.run_until(
            [&] {
                return air[1].bytes_delivered > before + 50000 ||
                       air.stat(0, "encoder.receiver_restarts") != 0;
            },
            restarted == 0 ? 4 : 2));
        CPPUNIT_ASSERT(air.stat(1 - restarted, "receiver.bursts_third_node") == 0);
    }
}

KITE_TEST(peers_that_drew_the_same_number_hear_each_other_and_not_themselves)
{
    shared_air air(false);
    air.node_number = 7;
    air.hears_itself = true;
    air.start(0, node_link()).send(1, 100);
    air.start(1, node_link()).expect(1);
    air.run_for(1.5);
    CPPUNIT_ASSERT(air[1].bytes_delivered == 100 && air[0].bytes_delivered == 0 &&
                   air[0].tx().idle());
    CPPUNIT_ASSERT(air.stat(0, "receiver.own_bursts") > 0 &&
                   air.stat(1, "receiver.own_bursts") > 0);
}

} // namespace gr::kite
