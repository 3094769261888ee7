// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/virtual_link.h"

namespace gr::kite {

KITE_TEST(protocol_delivers_once_and_in_order_whatever_the_channel_does)
{
    for (uint64_t seed = 0; seed < (long_run() ? 1000 : 42); ++seed) {
        random_source random(seed, 1);
        link_config config =
            small_link(std::array{ "adaptive", "fixed", "chase" }[seed % 3],
                       std::array{ "lifted", "lifted", "improved", "original" }[seed % 4],
                       std::array{ 64, 203, 512, 1000, 2048 }[seed % 5]);
        config.air_format = static_cast<int64_t>(seed % 7 % 4);
        config.window = random.below(seed % 2 == 0 ? 256 : 8);
        config.timeout_s = 60;
        config.give_up_after = 16;
        virtual_link link(config, seed);
        link.esn0_db = 25 * random.uniform() - 3;
        link.burst_loss = 0.4 * random.uniform();
        link.report_loss = 0.4 * random.uniform();
        link.doubling = 0.3 * random.uniform();
        link.jitter = 0.1 * random.uniform();
        const auto offered = link.offer(60, config.code->k() / 4);
        link.run();
        CPPUNIT_ASSERT_MESSAGE("seed " + std::to_string(seed), link.payloads == offered);
        CPPUNIT_ASSERT_EQUAL(size_t{ 0 }, link.breaks);
        CPPUNIT_ASSERT_EQUAL(link.stat("bytes_delivered"), link.stat("bytes_acked"));
    }
}

KITE_TEST(protocol_carries_the_smallest_and_largest_payloads)
{
    random_source random(1);
    virtual_link link(small_link(), 1);
    const std::vector<bytes> offered{ {}, random_bytes(65535, random), {}, { 0 } };
    for (const bytes& payload : offered) {
        CPPUNIT_ASSERT(link.tx->offer_payload(payload.data(), payload.size()));
    }
    CPPUNIT_ASSERT(!link.tx->offer_payload(bytes(65536).data(), 65536));
    link.run();
    CPPUNIT_ASSERT(link.payloads == offered);
}

KITE_TEST(protocol_packs_small_payloads_and_bounds_its_queue)
{
    virtual_link link(small_link("adaptive", "lifted", 8192), 1);
    link.offer(50, 16);
    link.run();
    CPPUNIT_ASSERT_EQUAL(1.0, link.stat("frames_sent"));
    size_t taken = 0;
    while (taken < 1'000'000 && link.tx->offer_payload(nullptr, 0)) {
        ++taken;
    }
    CPPUNIT_ASSERT(taken > 10000 && taken < 20000);
}

KITE_TEST(protocol_fixed_policy_steps_from_rate_nine_tenths)
{
    link_config config = small_link("fixed", "improved", 1800);
    config.modulation = "bpsk";
    config.step = 0.1;
    virtual_link link(config, 1);
    link.esn0_db = 0;
    link.offer(1, 10);
    link.run();
    std::vector<uint32_t> ends;
    for (const increment_header& header : link.sent) {
        header.is_poll() ? void() : ends.push_back(header.offset + header.length);
    }
    ends.resize(4);
    CPPUNIT_ASSERT((ends == std::vector<uint32_t>{ 2000, 2200, 2420, 2662 }));
}

KITE_TEST(protocol_adaptive_policy_follows_the_snr)
{
    virtual_link link(small_link("adaptive", "lifted", 4096), 1);
    for (const auto& [esn0_db, bits] :
         { std::pair{ 20.0, 8.0 }, std::pair{ -4.0, 2.0 }, std::pair{ 9.0, 4.0 } }) {
        link.esn0_db = esn0_db;
        link.offer(1, 100);
        link.run();
        const double symbols = link.stat("symbols");
        const double frames = link.stat("frames_sent");
        const double transmissions = link.stat("transmissions");
        link.offer(100, 1000);
        link.run();
        const double sent = link.stat("frames_sent") - frames;
        CPPUNIT_ASSERT_EQUAL(bits, link.stat("bits_per_symbol"));
        CPPUNIT_ASSERT(link.stat("transmissions") - transmissions < 2 * sent);
        CPPUNIT_ASSERT(4096 * sent / (link.stat("symbols") - symbols) >
                       0.83 * std::log2(1 + from_db(esn0_db)));
    }
}

KITE_TEST(protocol_starts_a_frame_again_after_a_collision)
{
    virtual_link link(small_link(), 1);
    link.collisions = 0.1;
    const auto offered = link.offer(100, 100);
    link.run();
    CPPUNIT_ASSERT(link.payloads == offered);
}

KITE_TEST(protocol_repeats_once_the_mother_code_is_spent)
{
    virtual_link link(small_link(), 1);
    link.esn0_db = -14;
    const auto offered = link.offer(5, 100);
    link.run();
    CPPUNIT_ASSERT(link.payloads == offered);
    CPPUNIT_ASSERT(std::any_of(link.sent.begin(), link.sent.end(), [](auto& h) {
        return h.offset >= 20 * 512;
    }));
}

KITE_TEST(protocol_both_ends_report_a_give_up_and_carry_on)
{
    virtual_link link(small_link(), 1);
    link.esn0_db = -30;
    link.report_loss = 0.2;
    link.offer(3, 100);
    link.run();
    CPPUNIT_ASSERT(link.payloads.empty() && link.stat("frames_sent") > 0);
    CPPUNIT_ASSERT_EQUAL(link.stat("frames_sent"), link.stat("frames_given_up"));
    CPPUNIT_ASSERT_EQUAL(link.stat("frames_sent"), link.stat("frames_lost"));
    link.esn0_db = 5;
    const auto offered = link.offer(10, 100);
    link.run();
    CPPUNIT_ASSERT(link.payloads == offered);
}

KITE_TEST(protocol_gives_up_on_a_dead_channel_with_polls_only)
{
    virtual_link link(small_link(), 1);
    link.report_loss = 1;
    link.offer(1, 10);
    link.run();
    CPPUNIT_ASSERT_EQUAL(1.0, link.stat("frames_given_up"));
    CPPUNIT_ASSERT_EQUAL(1.0, link.stat("transmissions"));
    CPPUNIT_ASSERT(link.now > 10 && link.now < 20);
}

KITE_TEST(protocol_timeouts_follow_the_round_trip)
{
    for (const double delay : { 0.001, 1.5 }) {
        virtual_link link(small_link(), 1);
        link.delay = delay;
        link.offer(200, 100);
        link.run();
        CPPUNIT_ASSERT_DOUBLES_EQUAL(2 * delay, link.stat("round_trip_s"), 0.1 * delay);
        CPPUNIT_ASSERT(link.stat("timeouts") < 16 && link.stat("bursts_lost") == 0);
    }
}

KITE_TEST(protocol_survives_a_sender_restart_with_old_bursts_in_flight)
{
    for (uint64_t seed = 0; seed < 20; ++seed) {
        virtual_link link(small_link(), seed);
        link.jitter = 0.05;
        link.doubling = 0.2;
        const auto before = link.offer(100, 100);
        for (uint64_t i = 0; i < 1 + 15 * seed; ++i) {
            link.step();
        }
        link.restart_sender();
        const auto after = link.offer(50, 100);
        link.run();

        // What came from the old sender is a prefix, and then the new one's is whole.
        auto old_one = before.begin();
        auto new_one = after.begin();
        for (const bytes& payload : link.payloads) {
            const bool is_new = new_one != after.end() && payload == *new_one;
            CPPUNIT_ASSERT(is_new || (old_one != before.end() && payload == *old_one));
            ++(is_new ? new_one : old_one);
        }
        CPPUNIT_ASSERT(new_one == after.end());
    }
}

KITE_TEST(protocol_survives_a_receiver_restart)
{
    for (uint64_t seed = 0; seed < 10; ++seed) {
        link_config config = small_link();
        config.window = 32; // or all would be delivered in one lump, before the restart
        virtual_link link(config, seed);
        link.jitter = 0.02;
        link.burst_loss = 0.2;
        const auto offered = link.offer(300, 100);
        while (link.payloads.size() < 20 + 10 * seed) {
            link.step();
        }
        const size_t first_life = std::exchange(link.payloads, {}).size();
        link.restart_receiver();
        link.run();
        // Only the payload under way at the restart can be lost.
        const auto rest = offered.rend() - static_cast<ptrdiff_t>(first_life + 1);
        CPPUNIT_ASSERT(
            std::mismatch(
                offered.rbegin(), rest, link.payloads.rbegin(), link.payloads.rend())
                .first == rest);
        CPPUNIT_ASSERT(is_subsequence(link.payloads, offered));
        CPPUNIT_ASSERT_EQUAL(1.0, link.stat("receiver_restarts"));
    }
}

KITE_TEST(protocol_counters_of_format_1_wrap)
{
    link_config config = small_link("adaptive", "lifted", 64);
    config.air_format = 1;
    virtual_link link(config, 1);
    link.first_serial = UINT32_MAX - 1000;
    link.restart_sender();
    link.esn0_db = 30;
    link.burst_loss = 0.05;
    const auto offered = link.offer(150, 2000);
    link.run();
    CPPUNIT_ASSERT(link.stat("frames_sent") > 66000 && link.payloads == offered);
}

KITE_TEST(protocol_one_way_combines_passes_and_reports_losses)
{
    link_config config = small_link("one-way");
    config.passes = 3;
    virtual_link weak(config, 1);
    weak.esn0_db = -1; // one pass at rate 0.5 needs about 2 dB
    const auto offered = weak.offer(100, 100);
    weak.run();
    CPPUNIT_ASSERT(weak.payloads == offered);

    config.passes = 1;
    virtual_link lossy(config, 1);
    lossy.burst_loss = 0.2;
    lossy.offer(100, 100);
    lossy.run();
    CPPUNIT_ASSERT(lossy.stat("frames_lost") > 5 &&
                   is_subsequence(lossy.payloads, offered));
    CPPUNIT_ASSERT_EQUAL(lossy.stat("frames_sent"),
                         lossy.stat("frames_lost") + lossy.stat("frames_decoded"));
}

KITE_TEST(protocol_receiver_drops_what_is_malformed)
{
    const link_config config = small_link();
    const auto tx_owner = sender::make(config, { 1 });
    sender& tx = *tx_owner;
    frame_receiver rx(config, 1);
    tx.offer_payload(bytes(100).data(), 100);
    increment_header good;
    bytes bits;
    CPPUNIT_ASSERT(tx.next_increment(0, good, bits));
    const auto verdict = [&](increment_header header, float llr) {
        std::vector<float> llrs(bits.size(), llr);
        return rx.hear(header, llrs, { 0 }, 0);
    };
    const auto with = [&](auto field, auto value) {
        increment_header header = good;
        header.*field = value;
        return verdict(header, 1);
    };
    CPPUNIT_ASSERT(verdict(good, NAN) == frame_receiver::verdict::malformed);
    CPPUNIT_ASSERT(with(&increment_header::length, good.length + 1) ==
                   frame_receiver::verdict::malformed);
    CPPUNIT_ASSERT(with(&increment_header::offset, UINT32_MAX) ==
                   frame_receiver::verdict::malformed);
    CPPUNIT_ASSERT(with(&increment_header::mod, modulation{ 9 }) ==
                   frame_receiver::verdict::malformed);
    CPPUNIT_ASSERT(with(&increment_header::code_id, uint16_t(~good.code_id)) ==
                   frame_receiver::verdict::wrong_code);
    CPPUNIT_ASSERT(with(&increment_header::frame, uint64_t{ 30000 }) ==
                   frame_receiver::verdict::stale);
    CPPUNIT_ASSERT(verdict(good, 1) == frame_receiver::verdict::taken);
    CPPUNIT_ASSERT(verdict(good, 1) == frame_receiver::verdict::stale);

    CPPUNIT_ASSERT(!tx.hear({ 2, 1, 1, 0, 0, { { 0, 1 } } }, 0));  // another epoch
    CPPUNIT_ASSERT(!tx.hear({ 1, 1, 9, 0, 0, { { 0, 1 } } }, 0));  // a burst never sent
    CPPUNIT_ASSERT(!tx.hear({ 1, 1, 1, 0, 0, { { 0, 50 } } }, 0)); // frames never sent
}

} // namespace gr::kite
