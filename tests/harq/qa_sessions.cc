// SPDX-License-Identifier: GPL-3.0-or-later

// Outages, strangers, wide windows and every setting, on the protocol alone.

#include "harq/virtual_link.h"

namespace gr::kite {
namespace {

//! Frames of k = 64 carry two bytes, so these payloads each span several.
std::vector<bytes> offer_numbered(virtual_link& link, size_t count)
{
    std::vector<bytes> offered;
    for (size_t i = 0; i < count; ++i) {
        random_source random(i);
        offered.push_back(random_bytes(8, random));
        CPPUNIT_ASSERT(link.tx->offer_payload(offered.back().data(), 8));
    }
    return offered;
}

//! Gives \p rx the next increment of \p tx, with no noise. False if there is none.
bool pass(sender& tx, frame_receiver& rx, double now, std::vector<delivery>& deliveries)
{
    increment_header header;
    bytes bits;
    if (!tx.next_increment(now, header, bits)) {
        return false;
    }
    std::vector<float> llrs(bits.size());
    std::transform(bits.begin(), bits.end(), llrs.begin(), [](uint8_t b) {
        return b != 0 ? 20.0F : -20.0F;
    });
    rx.hear(header, llrs, { 30 }, now);
    if (const auto r = rx.decode(deliveries, now)) {
        tx.hear(*r, now);
    }
    return true;
}

} // namespace

KITE_TEST(sessions_one_way_outages_across_every_wrap_splice_nothing_and_are_counted)
{
    const std::vector<uint64_t> long_list{ 255,   256,   32768, 65025, 65280, 65281,
                                           65400, 65535, 65536, 65537, 65700, 131072 };
    for (const int format : { 1, 2 }) {
        for (const uint64_t lost : long_run()    ? long_list
                                   : format == 1 ? std::vector<uint64_t>{ 65281, 65536 }
                                                 : std::vector<uint64_t>{ 65536 }) {
            link_config config = small_link("one-way", "lifted", 64);
            config.air_format = format;
            config.queue_bytes = 1 << 24;
            virtual_link link(config, 1);
            link.first_serial = UINT32_MAX - 30000;
            link.restart_sender();
            link.esn0_db = 30;
            link.dropped = [&, count = uint64_t{ 0 }](auto&) mutable {
                return ++count > 10 && count <= 10 + lost;
            };
            const auto offered = offer_numbered(link, lost / 4 + 200);
            link.run();
            CPPUNIT_ASSERT(is_subsequence(link.payloads, offered));
            CPPUNIT_ASSERT(link.payloads.back() == offered.back() && link.breaks == 1);
            CPPUNIT_ASSERT_EQUAL(static_cast<double>(lost), link.stat("frames_lost"));
        }
    }
}

KITE_TEST(sessions_two_way_outages_across_every_wrap_deliver_nothing_false)
{
    for (const int format : { 1, 2 }) {
        // The sender gives up a window at a time, so the frame numbers go round.
        for (const uint64_t lost : { 65500, 65536 }) {
            link_config config = small_link("adaptive", "lifted", 64);
            config.air_format = format;
            config.timeout_s = 0.1;
            config.queue_bytes = 1 << 24;
            config.window = 32;
            virtual_link link(config, 1);
            link.first_serial = UINT32_MAX - 30000;
            link.restart_sender();
            link.esn0_db = 30;
            link.dropped = [&](auto&) {
                const auto gone = static_cast<double>(link.tx->frames_given_up());
                return link.payloads.size() > 20 && gone < static_cast<double>(lost);
            };
            const auto offered = offer_numbered(link, lost / 4 + 300);
            link.run();
            CPPUNIT_ASSERT(is_subsequence(link.payloads, offered));
            CPPUNIT_ASSERT(link.payloads.back() == offered.back() && link.breaks != 0);
        }
    }
}

KITE_TEST(sessions_every_accepted_setting_delivers_at_the_rate_asked)
{
    size_t accepted = 0;
    const uint64_t draws = long_run() ? 5000 : 250;
    for (uint64_t seed = 0; seed < draws; ++seed) {
        random_source random(seed, 2);
        const auto any = [&random](const auto& list) {
            return list[random.below(list.size())];
        };
        const int k = seed == 0 ? 131072
                                : static_cast<int>(64 * std::exp2(random.uniform() *
                                                                  (long_run() ? 11 : 6)));
        link_config link = small_link(
            seed == 0 ? "one-way"
                      : any(std::array{ "adaptive", "fixed", "chase", "one-way" }),
            seed == 0 ? "lifted"
                      : any(std::array{ "lifted", "lifted", "improved", "original" }),
            k);
        link.modulation = seed == 0            ? "bpsk"
                          : random.chance(0.2) ? "auto"
                                               : any(modulation_names);
        link.rate = seed == 0            ? 0.1
                    : random.chance(0.4) ? 0.85 + 0.15 * random.uniform()
                                         : random.uniform();
        link.step = std::pow(10, -3 * random.uniform());
        link.passes = 1 + random.below(3);
        link.window = random.below(4);
        link.air_format = 1 + random.below(2);
        link.decoder = k < 1000 && random.chance(0.2) ? "exact" : "fast";
        link.iterations = random.chance(0.3) ? 1 + random.below(10) : 50;
        link.give_up_after = random.chance(0.3) ? 0.05 + 0.1 * random.uniform() : 4;
        try {
            link = link.checked();
        } catch (const std::invalid_argument&) {
            continue;
        }
        ++accepted;
        virtual_link air(link, seed);
        air.esn0_db = 45;
        const auto offered = air.offer(3, std::min(k / 8, 2000));
        air.run();
        std::ostringstream name;
        name << "seed " << seed << ": " << link.policy << ' ' << link.code->family()
             << ' ' << k << ' ' << link.modulation << " rate " << link.rate
             << " iterations " << link.iterations << " give up " << link.give_up_after;
        CPPUNIT_ASSERT_MESSAGE(name.str(), air.payloads == offered);
        size_t first_bits = 0;
        for (const increment_header& h : air.sent) {
            const bool goes_on = h.frame == 0 && h.offset == first_bits && !h.is_poll();
            if (!goes_on) {
                break;
            }
            first_bits += h.length;
        }
        const size_t asked = link.code->length(link.rate);
        CPPUNIT_ASSERT_MESSAGE(name.str(),
                               link.policy == "adaptive" ||
                                   (first_bits >= asked && first_bits < asked + 10));
    }
    CPPUNIT_ASSERT(accepted > draws / 2);
}

KITE_TEST(sessions_a_stranger_neither_delivers_nor_displaces)
{
    for (const char* policy : { "adaptive", "one-way" }) {
        const link_config config = small_link(policy);
        const auto ours_owner = sender::make(config, { 1 });
        sender& ours = *ours_owner;
        const auto stranger_owner = sender::make(config, { 2 });
        sender& stranger = *stranger_owner;
        frame_receiver rx(config, 1);
        const bytes mine(3000, 1);
        ours.offer_payload(mine.data(), mine.size());
        for (int i = 0; i < 50; ++i) {
            stranger.offer_payload(bytes(58, 2).data(), 58);
        }
        std::vector<delivery> got;
        for (int step = 0; step < 100; ++step) {
            pass(ours, rx, 0.1 * step, got);
            if (!ours.idle()) {
                pass(stranger, rx, 0.1 * step + 0.05, got);
            }
        }
        link_stats stats;
        rx.write_stats(stats);
        CPPUNIT_ASSERT(got.size() == 1 && got[0].payload == mine);
        CPPUNIT_ASSERT(stats["bursts_stranger"] > 10 && stats["frames_lost"] == 0);
    }
}

KITE_TEST(sessions_a_restarted_one_way_sender_loses_nothing_by_the_wait)
{
    virtual_link link(small_link("one-way"), 1);
    std::vector<bytes> offered;
    for (int life = 0; life < 3; ++life) {
        for (bytes& payload : link.offer(10, 100)) {
            offered.push_back(std::move(payload));
        }
        while (!link.tx->idle()) {
            link.step();
        }
        link.restart_sender();
    }
    link.run();
    CPPUNIT_ASSERT(link.payloads == offered && link.breaks == 2);
}

KITE_TEST(sessions_a_recording_that_repeats_loses_none_of_its_senders)
{
    for (const std::string order : { "abca", "abac", "abcb", "aabbcc", "abcabc" }) {
        const link_config config = small_link("one-way");
        frame_receiver rx(config, 1);
        std::vector<delivery> got;
        for (const char name : order) {
            const auto tx = sender::make(config, { static_cast<uint32_t>(name) });
            tx->offer_payload(bytes(290, name).data(), 290);
            while (pass(*tx, rx, 0, got)) {
            }
        }
        rx.decode(got, HUGE_VAL);
        std::string delivered;
        for (const delivery& d : got) {
            delivered.append(d.payload.empty() ? 0 : 1,
                             d.payload.empty() ? ' ' : static_cast<char>(d.payload[0]));
        }
        CPPUNIT_ASSERT_EQUAL(std::string("abc"), delivered);
    }
}

KITE_TEST(sessions_a_paused_receiver_holds_the_sender_past_its_timeout)
{
    link_config config = small_link();
    config.timeout_s = 1;
    virtual_link link(config, 1);
    link.report_loss = 0.2;
    link.rx->set_paused(true);
    const auto offered = link.offer(300, 100);
    while (link.now < 30) {
        CPPUNIT_ASSERT(link.step());
    }
    CPPUNIT_ASSERT(link.stat("frames_sent") < 3 && link.stat("receiver_paused") == 1);
    link.rx->set_paused(false);
    link.run();
    CPPUNIT_ASSERT(link.payloads == offered && link.stat("frames_given_up") == 0);
}

KITE_TEST(sessions_the_window_grows_to_thousands_of_frames_on_a_long_path)
{
    link_config config = small_link();
    config.queue_bytes = 1 << 22;
    virtual_link link(config, 1);
    link.delay = 1;
    link.burst_loss = 0.02;
    const auto offered = link.offer(30, 10000);
    link.run();
    CPPUNIT_ASSERT(link.payloads == offered && link.stat("frames_sent") > 2000);
    CPPUNIT_ASSERT(link.now < 2 * 8); // a few round trips; 32 frames at a time need 80
}

KITE_TEST(sessions_memory_stays_under_the_cap_with_the_widest_window)
{
    const link_config config = small_link("adaptive", "lifted", 8192).checked();
    frame_receiver rx(config, 1);
    increment_header h{ 1,     static_cast<uint16_t>(config.code->fingerprint()),
                        0,     0,
                        0,     0,
                        18000, modulation::qpsk,
                        2 };
    std::vector<delivery> got;
    size_t refused = 0;
    for (h.frame = max_frames_in_flight + 10; h.frame-- != 0;) {
        ++h.serial;
        std::vector<float> llrs(h.length, 0.01F);
        const bool taken = rx.hear(h, llrs, { -20 }, 0) == frame_receiver::verdict::taken;
        refused += taken ? 0 : 1;
        CPPUNIT_ASSERT(taken || h.frame != 0); // the oldest must be able to move on
        if (h.frame % 64 == 0) {
            rx.decode(got, 0);
        }
        CPPUNIT_ASSERT(rx.soft_bytes() <= frame_bank::max_soft_bytes);
    }
    CPPUNIT_ASSERT(refused > 1000 && refused < 2000);
}

KITE_TEST(sessions_a_sender_can_change_format_with_frames_in_flight)
{
    for (uint64_t seed = 0; seed < (long_run() ? 2000 : 5); ++seed) {
        virtual_link link(small_link(), seed);
        link.burst_loss = link.report_loss = 0.1;
        link.jitter = 0.01;
        const auto offered = link.offer(60, 1000);
        for (int step = 0; link.step(); ++step) {
            link.tx->follow_format(1 + step / 150 % 2); // down only when out of touch
        }
        CPPUNIT_ASSERT(link.payloads == offered && link.breaks == 0);
        const auto narrow = std::count_if(
            link.sent.begin(), link.sent.end(), [](auto& h) { return h.format == 1; });
        CPPUNIT_ASSERT(narrow > 50 && link.sent.size() - narrow > 50);
    }
}

KITE_TEST(sessions_clean_bits_decode_below_the_codes_threshold)
{
    link_config config = small_link("chase", "original", 80000);
    config.rate = 0.993;
    virtual_link link(config, 1);
    link.esn0_db = 45;
    const auto offered = link.offer(1, 2000);
    link.run();
    link_stats stats;
    link.tx->write_stats(stats);
    CPPUNIT_ASSERT(link.payloads == offered && stats["nacks"] == 0);
}

KITE_TEST(sessions_the_queue_can_be_limited_by_time)
{
    link_config config = small_link("adaptive", "lifted", 8192);
    config.queue_s = 0.1;
    virtual_link link(config, 1);
    link.tx->set_timing({ 500e3 });
    link.offer(1, 10);
    link.run();
    const bytes packet(1000);
    double held = 0;
    while (link.tx->offer_payload(packet.data(), packet.size())) {
        held += 1000;
    }
    // 8 dB carries about 2.5 bits per symbol.
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0.1 * 500e3 * 2.5 / 8, held, 2000);
    CPPUNIT_ASSERT(link.tx->offer_payload(packet.data(), 84)); // a ping still fits
}

KITE_TEST(sessions_a_queue_limited_by_time_gives_a_little_rate_for_few_nacks)
{
    const auto run = [](double queue_s) {
        link_config config = small_link("adaptive", "lifted", 8192);
        config.queue_s = queue_s;
        config.air_format = 2; // in which every frame is full size
        virtual_link link(config, 1);
        link.offer(1, 10);
        link.run();
        for (int i = 0; i < 150; ++i) {
            link.offer(1, 1000);
            link.run();
        }
        link_stats stats;
        link.tx->write_stats(stats);
        return stats;
    };
    link_stats bulk = run(0), urgent = run(0.1);
    CPPUNIT_ASSERT(bulk["nacks"] > 30 && urgent["nacks"] < 6);
    CPPUNIT_ASSERT(urgent["symbols"] < 1.06 * bulk["symbols"]);
}

KITE_TEST(sessions_a_queue_limited_by_time_takes_a_datagram_whole_or_not_at_all)
{
    link_config config = small_link("adaptive", "lifted", 8192);
    config.queue_s = 0.1;
    virtual_link link(config, 1);
    link.tx->set_timing({ 10e3 });
    const bytes fragment(1500);
    for (const bool taken : { true, false }) {
        for (int i = 0; i < 44; ++i) {
            CPPUNIT_ASSERT_EQUAL(
                taken,
                link.tx->offer_payload(fragment.data(), fragment.size(), { i != 0 }));
        }
    }
}

KITE_TEST(sessions_a_path_slower_than_the_timeout_gives_nothing_up)
{
    link_config config = small_link();
    config.timeout_s = 5;
    virtual_link link(config, 1);
    link.tx->set_timing({ 100, 0, 8 });
    link.delay = 4;
    link.report_loss = 0.3;
    const auto offered = link.offer(20, 100);
    link.run();
    CPPUNIT_ASSERT(link.payloads == offered && link.stat("frames_given_up") == 0);
}

KITE_TEST(sessions_a_timeout_spares_the_frames_already_acknowledged)
{
    virtual_link link(small_link(), 1);
    link.offer(1, 10);
    link.run();
    link.dropped = [](auto& h) { return h.frame == 1 && !h.is_poll(); };
    const bytes full(segment_bytes(body_bytes(512)), 7);
    for (int i = 0; i < 10; ++i) {
        link.tx->offer_payload(full.data(), full.size());
    }
    link.run();
    CPPUNIT_ASSERT_EQUAL(1.0, link.stat("frames_given_up"));
    CPPUNIT_ASSERT_EQUAL(10.0, link.stat("frames_acked"));
    CPPUNIT_ASSERT_EQUAL(link.stat("bytes_delivered"), link.stat("bytes_acked"));
}

} // namespace gr::kite
