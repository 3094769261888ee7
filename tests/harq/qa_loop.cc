// SPDX-License-Identifier: GPL-3.0-or-later

// Loops, on the protocol alone. python/kite/qa_broadcast.py has them on the air.

#include "harq/virtual_link.h"

#include <set>

namespace gr::kite {
namespace {

link_config loop_link(int k, int passes)
{
    link_config link = small_link("one-way", "lifted", k);
    link.loop = true;
    link.passes = passes;
    return link;
}

std::multiset<bytes> unordered(const std::vector<bytes>& payloads)
{
    return { payloads.begin(), payloads.end() };
}

//! Gives \p rx increments, but for the first \p missed, until it has \p count payloads.
//! Returns how many coded bits that took.
size_t bits_to_finish(
    sender& tx, frame_receiver& rx, size_t missed, size_t count, double esn0_db)
{
    random_source random(missed);
    std::vector<delivery> deliveries;
    size_t heard = 0;
    increment_header header;
    bytes bits;
    for (size_t step = 0; deliveries.size() < count; ++step) {
        CPPUNIT_ASSERT(step < 100000);
        const auto now = static_cast<double>(step);
        if (tx.next_increment(now, header, bits) && header.serial > missed) {
            std::vector<float> llrs = noisy_llrs(bits, esn0_db, random, header.mod);
            rx.hear(header, llrs, { static_cast<float>(esn0_db) }, now);
            rx.decode(deliveries, now);
            heard += bits.size();
        }
    }
    return heard;
}

} // namespace

KITE_TEST(loop_delivers_each_payload_once_whenever_the_receiver_joins)
{
    for (const int k : { 64, 512 }) {
        for (const uint64_t missed : { 0, 333, 2001 }) {
            virtual_link link(loop_link(k, 16), missed);
            link.esn0_db = 1;
            link.burst_loss = 0.2;
            link.doubling = 0.1;
            link.jitter = 0.1;
            link.dropped = [missed](auto& header) { return header.serial <= missed; };
            const std::vector<bytes> offered = link.offer(30, k / 3);
            link.run();
            CPPUNIT_ASSERT(unordered(link.payloads) == unordered(offered));
            CPPUNIT_ASSERT_EQUAL(16.0, link.stat("loop_passes"));
            CPPUNIT_ASSERT_EQUAL(0.0, link.stat("frames_lost"));
        }
    }
}

KITE_TEST(loop_sends_the_codes_prefix_and_then_new_parity_on_each_pass)
{
    virtual_link link(loop_link(8192, 4), 1);
    link.offer(1, 10);
    link.run();
    std::vector<uint32_t> pieces;
    for (const increment_header& header : link.sent) {
        CPPUNIT_ASSERT_EQUAL(2342U, header.length);
        pieces.push_back(header.offset / header.length);
    }
    const std::vector<uint32_t> expected{ 0,  1,  2,  3,  4,  5,  6,  0,  7,  8,
                                          1,  9,  10, 2,  11, 12, 3,  13, 14, 4,
                                          15, 16, 0,  17, 18, 1,  19, 20 };
    CPPUNIT_ASSERT(pieces == expected);
}

//! The figures in carousel.h, rounded up to whole pieces.
KITE_TEST(loop_needs_few_coded_bits_from_any_starting_point)
{
    const link_config link = loop_link(8192, 0);
    for (const auto& [esn0_db, most] : { std::pair(4.0, long_run() ? 2.6 : 2.01),
                                         std::pair(-1.0, 3.5),
                                         std::pair(-6.0, 8.6) }) {
        for (size_t missed = 0; missed < (long_run() ? 300 : 100); missed += 4) {
            const auto tx_owner = sender::make(link, { 1 });
            sender& tx = *tx_owner;
            frame_receiver rx(link, 1);
            CPPUNIT_ASSERT(tx.offer_payload(bytes(100, 1).data(), 100));
            const size_t bits = bits_to_finish(tx, rx, missed, 1, esn0_db);
            CPPUNIT_ASSERT_LESS(most, static_cast<double>(bits) / 8192);
        }
    }
}

KITE_TEST(loop_recovers_from_collisions)
{
    virtual_link link(loop_link(512, 16), 1);
    link.collisions = 0.03;
    const std::vector<bytes> offered = link.offer(40, 50);
    link.run();
    CPPUNIT_ASSERT(unordered(link.payloads) == unordered(offered));
}

KITE_TEST(loop_memory_stays_under_the_cap_and_the_lowest_frames_go_on)
{
    const link_config link = loop_link(8192, 0).checked();
    const auto tx_owner = sender::make(link, { 1 });
    sender& tx = *tx_owner;
    frame_receiver rx(link, 1);
    increment_header header{ 1, static_cast<uint16_t>(link.code->fingerprint()) };
    header.format = 2;
    header.loop = true;
    header.length = 160000;
    std::vector<delivery> deliveries;
    for (header.frame = 1; header.frame < 1800; ++header.frame) {
        std::vector<float> llrs(header.length, 0.01F);
        rx.hear(header, llrs, { -30 }, 0);
        rx.decode(deliveries, 0);
        CPPUNIT_ASSERT(rx.soft_bytes() <= frame_bank::max_soft_bytes + 100);
    }
    CPPUNIT_ASSERT(rx.soft_bytes() > frame_bank::max_soft_bytes - 200000);
    header.frame = max_loop_frames(8192);
    std::vector<float> llrs(header.length, 1);
    CPPUNIT_ASSERT(rx.hear(header, llrs, { 0 }, 0) == frame_receiver::verdict::malformed);

    // Frame 0 needs more room than is left.
    CPPUNIT_ASSERT(tx.offer_payload(bytes(100, 1).data(), 100));
    CPPUNIT_ASSERT(bits_to_finish(tx, rx, 0, 1, -12) > 160000);
}

KITE_TEST(loop_refuses_what_it_cannot_hold_or_honour)
{
    const auto tx_owner = sender::make(loop_link(64, 0), { 1 });
    sender& tx = *tx_owner;
    const bytes payload(max_payload_bytes); // in 32768 frames
    for (int count = 0; count < 4; ++count) {
        CPPUNIT_ASSERT(tx.offer_payload(payload.data(), payload.size()));
    }
    CPPUNIT_ASSERT(!tx.offer_payload(payload.data(), 1));

    link_config link = loop_link(64, 0);
    link.air_format = 1;
    assert_refused("needs air format", [&] { link.checked(); });
    link.loop = false;
    assert_refused("passes", [&] { link.checked(); });
    link = {};
    link.shape = "light";
    assert_refused("one-way", [&] { link.checked(); });
}

} // namespace gr::kite
