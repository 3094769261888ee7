// SPDX-License-Identifier: GPL-3.0-or-later

#include "hex.h"
#include "mac/burst_sender.h"
#include "support.h"

namespace gr::kite {

const increment_header some_data{ 1, 2, 3, 4, 4, 0, 2000, modulation::qpsk };

// These bytes are a format.
KITE_TEST(mac_header_format_1_is_pinned_and_guarded)
{
    air_header header{ 0x0102,
                       { some_data, { 1, 2, 4, 5, 9, 2000, 30, modulation::qam64 } },
                       { 0xff } };
    const std::vector<uint8_t> wire = serialise(header);
    uint64_t hash = 0;
    for (const uint8_t byte : wire) {
        hash = random_source::mix(hash + byte);
    }
    CPPUNIT_ASSERT_EQUAL(uint64_t{ 9485576302712740884U }, hash);
    const air_header parsed = parse_air_header(1, wire.data(), wire.size()).value();
    CPPUNIT_ASSERT(parsed.increments.at(1).frame == 9 &&
                   parsed.increments[1].offset == 2000 &&
                   parsed.payload_symbols() == 1005);
    for (size_t i = 0; i < wire.size(); ++i) {
        std::vector<uint8_t> damaged = wire;
        damaged[i] ^= 0x80;
        CPPUNIT_ASSERT(!parse_air_header(1, damaged.data(), damaged.size()) &&
                       !parse_air_header(1, wire.data(), i));
    }
    header.increments[0].length = 2 * max_increment_symbols; // with the second, too many
    const std::vector<uint8_t> oversized = serialise(header);
    CPPUNIT_ASSERT(!parse_air_header(1, oversized.data(), oversized.size()));
}

// So are these.
KITE_TEST(mac_header_format_2_is_pinned_and_guarded)
{
    air_header header{
        0x0102,
        { { 1, 2, 5000000000, 70000, 70003, 0, 2000, modulation::qpsk, 2 },
          { 1, 2, 5000000001, 70001, 70001, 2000, 30, modulation::qam64, 2 },
          { 1, 2, 5000000002, 70001, 70001, 0, 0, modulation::bpsk, 2 } },
        { 0xff },
        2,
        link_number("club"),
        0x0304,
        turn::yields,
        true,
        false,
        link_quality{ 7.5F, 33 }
    };
    const std::vector<uint8_t> wire = serialise(header);
    CPPUNIT_ASSERT_EQUAL(
        std::string("20e010281827da52de9adf0ac00000004000a12a05f2004445c278623411a5c2"
                    "e7d0a8300801ff34d6e95d"),
        hex_of(wire));
    const air_header parsed = parse_air_header(2, wire.data(), wire.size()).value();
    CPPUNIT_ASSERT(serialise(parsed) == wire && parsed.increments.at(1).offset == 2000 &&
                   parsed.increments[2].serial == 5000000002 &&
                   parsed.payload_symbols() == 1005 && parsed.next == turn::yields &&
                   parsed.hears.value().esn0_db == 7.5F);
    for (size_t i = 0; i < wire.size(); ++i) {
        std::vector<uint8_t> damaged = wire;
        damaged[i] ^= 0x80;
        CPPUNIT_ASSERT(!parse_air_header(2, damaged.data(), damaged.size()) &&
                       !parse_air_header(2, wire.data(), i));
    }
}

KITE_TEST(mac_header_of_a_loop_is_pinned)
{
    air_header header;
    header.format = 2;
    for (const uint32_t offset : { 2342, 2342, 0, 0 }) {
        const uint64_t count = header.increments.size();
        header.increments.push_back({ 1,
                                      2,
                                      7 + count,
                                      0,
                                      40 + count,
                                      offset,
                                      2342,
                                      modulation::qpsk,
                                      2,
                                      {},
                                      true });
    }
    const std::vector<uint8_t> wire = serialise(header);
    CPPUNIT_ASSERT_EQUAL(
        std::string("21000000c0000000100020f0205186289e926c66000c00614b69ef"),
        hex_of(wire));
    const air_header parsed = parse_air_header(2, wire.data(), wire.size()).value();
    for (size_t i = 0; i < 4; ++i) {
        const increment_header& h = parsed.increments.at(i);
        CPPUNIT_ASSERT(h.loop && h.frame == 40 + i && h.offset == (i < 2 ? 2342 : 0));
    }
}

KITE_TEST(mac_idle_fill_never_runs_far_ahead)
{
    burst_sender queue({ 2, 1e6, true, false, 0 }, 1);
    double sent = 0;
    for (int ms = 0; ms < 1000; ++ms) {
        std::vector<sample> zeros;
        queue.next(5 + 1e-3 * ms, zeros);
        sent += static_cast<double>(zeros.size());
        CPPUNIT_ASSERT(sent > 1000 * ms + 10000 && sent <= 1000 * ms + 20200);
    }
    assert_refused("idle fill", [] { burst_sender({ 2, 0, true, false, 0 }, 1); });
}

KITE_TEST(mac_pacing_keeps_its_lead_for_hours_on_a_radio_100_ppm_off)
{
    constexpr double rate = 1e6;
    for (const double ppm : { -100.0, 100.0 }) {
        for (const bool receives : { true, false }) {
            pacer p(rate, 0.02);
            random_source random(1);
            double sent = 0;
            for (int step = 0; step < 3 * 3600 * 200; ++step) {
                const double now = 0.005 * step;
                const double played = now * rate * (1 + 1e-6 * ppm);
                if (receives) { // late by up to 8 ms, in the driver's buffers
                    p.follow(static_cast<uint64_t>(played + 8000 * random.uniform()),
                             now);
                }
                // With no receive stream, the sink's buffer of 0.1 s is the only limit.
                const double lead = (sent - played) / rate;
                if (step != 0 && !(lead > 0.002 && lead < (receives ? 0.03 : 0.121))) {
                    CPPUNIT_FAIL("the lead is " + std::to_string(lead) + " at " +
                                 std::to_string(now));
                }
                if (const size_t count = p.idle_samples(now); count != 0 && lead < 0.1) {
                    p.sent(count, now);
                    sent += static_cast<double>(count);
                }
            }
        }
    }
}

} // namespace gr::kite
