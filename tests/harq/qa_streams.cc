// SPDX-License-Identifier: GPL-3.0-or-later

// Short frames, streams and deadlines, on the protocol alone.

#include "code/short_codes.h"
#include "harq/virtual_link.h"
#include "mac/link_key.h"

#include <boost/endian/conversion.hpp>

namespace gr::kite {
namespace {

virtual_link& make_contact(virtual_link& link)
{
    link.offer(1, 10);
    link.run();
    link.payloads.clear();
    link.sent.clear();
    return link;
}

bytes numbered(uint32_t number, size_t size)
{
    random_source random(number);
    bytes data = random_bytes(size, random);
    boost::endian::store_big_u32(data.data(), number);
    return data;
}

void offer(virtual_link& link,
           const bytes& data,
           uint8_t stream,
           double seconds = HUGE_VAL)
{
    CPPUNIT_ASSERT(link.tx->offer_payload(
        data.data(), data.size(), { false, stream, link.now + seconds }));
}

} // namespace

KITE_TEST(streams_a_frame_is_the_shortest_that_fits_and_takes_more_parity_too)
{
    virtual_link link(small_link("adaptive", "lifted", 8192), 1);
    make_contact(link);
    for (size_t size = 1; size <= short_classes + 1; ++size) {
        const size_t k = size <= short_classes ? short_class_k(size) : 8192;
        const bytes data = numbered(size, segment_bytes(body_bytes(k)));
        link.esn0_db = size % 2 == 0 ? 8 : 0; // so every other one is sent too short
        const double nacks = link.stat("nacks");
        offer(link, data, 0);
        link.run();
        CPPUNIT_ASSERT(link.payloads.back() == data && link.payloads.size() == size);
        CPPUNIT_ASSERT(size % 2 == 0 || link.stat("nacks") > nacks);
        CPPUNIT_ASSERT_EQUAL(size % (short_classes + 1),
                             size_t{ link.sent.at(0).size_class });
        link.sent.clear();
    }
}

KITE_TEST(streams_a_short_frame_has_room_for_a_key)
{
    link_config config = small_link("adaptive", "lifted", 8192);
    config.air_format = 3;
    const auto key = std::make_shared<link_key>(link_key::secret{ 1 }, "");
    const auto tx = sender::make(config, { 1, { 5, true }, key });
    frame_receiver rx(config, 1, key);
    random_source noise(1);
    std::vector<delivery> got;
    increment_header header;
    for (const uint8_t stream : { 2, 3 }) { // both frames have the number 0
        tx->offer_payload(bytes(10, stream).data(), 10, { false, stream });
        bytes bits;
        CPPUNIT_ASSERT(tx->next_urgent(0, header, bits) &&
                       short_class_k(header.size_class) == 256);
        std::vector<float> llrs = noisy_llrs(bits, 20, noise, header.mod);
        rx.hear(header, llrs, { 20 }, 0);
        rx.decode(got, 0);
        CPPUNIT_ASSERT(got.back().payload == bytes(10, stream) &&
                       got.back().stream == stream);
    }
}

KITE_TEST(streams_a_stalled_one_holds_no_other_up_and_its_memory_is_bounded)
{
    link_config config = small_link();
    config.timeout_s = 0;
    config.window = 100;
    virtual_link link(config, 1);
    make_contact(link).dropped = [](auto& h) {
        return h.stream == 0 && h.frame == 1 && !h.is_poll();
    };
    const bytes bulk(1000);
    size_t taken = 0;
    for (uint32_t step = 0; step < 100; ++step) {
        for (; link.tx->offer_payload(bulk.data(), bulk.size()); ++taken) {
        }
        offer(link, numbered(step, 20), 2);
        link.run_until(link.now + 0.1);
        CPPUNIT_ASSERT(link.payloads.size() == step + 1 &&
                       link.payloads.back() == numbered(step, 20));
    }
    CPPUNIT_ASSERT(taken < 1100);
}

KITE_TEST(streams_a_low_one_is_slowed_but_not_starved)
{
    for (const int format : { 2, 3 }) {
        link_config config = small_link();
        config.air_format = format;
        virtual_link link(config, 1);
        for (int i = 0; i < 900; ++i) {
            offer(link, bytes(58, 0), 0);
            offer(link, bytes(58, 1), 1);
        }
        link.run();
        const auto first = link.sent.begin();
        CPPUNIT_ASSERT(link.payloads.size() == 1800);
        const auto low = format == 2 ? std::count(link.payloads.begin(),
                                                  link.payloads.begin() + 900,
                                                  bytes(58, 0))
                                     : std::count_if(first, first + 900, [](auto& h) {
                                           return h.stream == 0;
                                       });
        CPPUNIT_ASSERT_DOUBLES_EQUAL(100, static_cast<double>(low), 10);
    }
}

KITE_TEST(streams_a_receiver_of_format_2_can_take_the_place_of_one_of_format_3)
{
    link_config older = small_link();
    older.air_format = 2;
    virtual_link link(small_link(), 1);
    CPPUNIT_ASSERT_EQUAL(3.0, make_contact(link).stat("air_format"));
    link.restart_receiver(older);
    link.dropped = [](auto& h) { return h.format == 3; };
    offer(link, bytes(10, 1), 3);
    link.run();
    CPPUNIT_ASSERT(link.stat("air_format") == 2 && link.stat("frames_given_up") == 1);
    offer(link, bytes(10, 2), 3);
    link.run();
    CPPUNIT_ASSERT(link.payloads == std::vector<bytes>(1, bytes(10, 2)));
}

KITE_TEST(streams_packets_that_keep_expiring_leave_room_to_find_an_older_receiver)
{
    link_config older = small_link();
    older.air_format = 2;
    virtual_link link(small_link(), 1);
    make_contact(link).restart_receiver(older);
    link.dropped = [](auto& h) { return h.format == 3; };
    for (uint32_t step = 0; step < 300; ++step) {
        offer(link, numbered(step, 20), 3, 0.1);
        link.run_until(link.now + 0.02);
        link.tx->on_air_until(link.now);
    }
    CPPUNIT_ASSERT(link.payloads.size() > 100 && link.sent.size() < 900);
}

// `./test --long` offers a million.
KITE_TEST(streams_soak_delivers_none_wrong_twice_or_out_of_order_and_accounts_for_all)
{
    const uint32_t count = long_run() ? 1'000'000 : 6000;
    link_config config = small_link("adaptive", "lifted", 2048);
    config.timeout_s = 0;
    config.give_up_after = 64;
    virtual_link link(config, 1);
    link.burst_loss = link.report_loss = link.doubling = 0.1;
    link.jitter = 0.02;

    struct packet {
        uint8_t stream;
        uint16_t size;
        double deadline;
        bool arrived = false;
    };
    std::vector<packet> packets;
    std::array<int64_t, max_streams> latest{ -1, -1, -1, -1 };
    link.take = [&](const delivery& d) {
        const uint32_t number = boost::endian::load_big_u32(d.payload.data());
        packet& p = packets.at(number);
        CPPUNIT_ASSERT(d.payload == numbered(number, p.size) &&
                       number > std::exchange(latest.at(p.stream), number));
        CPPUNIT_ASSERT(link.now < p.deadline + 0.1 ||
                       link.now < 1); // format 2 has no lifetimes
        p.arrived = true;
    };
    random_source random(1);
    for (uint32_t number = 0; number < count; ++number) {
        const double seconds =
            random.chance(0.5) ? HUGE_VAL : 0.01 + 0.5 * random.uniform();
        const packet p{ static_cast<uint8_t>(random.below(max_streams)),
                        static_cast<uint16_t>(4 * std::exp2(8 * random.uniform())),
                        link.now + seconds };
        packets.push_back(p);
        offer(link, numbered(number, p.size), p.stream, seconds);
        link.esn0_db = 12 + 8 * std::sin(link.now);
        link.run_until(link.now + (random.chance(0.7) ? 0 : 0.01));
        link.sent.clear();
    }
    link.run();
    double missing = 0;
    for (const packet& p : packets) {
        CPPUNIT_ASSERT(p.arrived || p.deadline != HUGE_VAL);
        missing += p.arrived ? 0 : 1;
    }
    std::cout << " (" << missing << " missing, " << link.expired() << " counted)";
    // A frame overtaken by a later one is reported lost, and may be counted although it
    // arrives.
    CPPUNIT_ASSERT(missing > 0.01 * count && link.expired() >= missing &&
                   link.expired() < 2.5 * missing);
}

} // namespace gr::kite
