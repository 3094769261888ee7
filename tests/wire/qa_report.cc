// SPDX-License-Identifier: GPL-3.0-or-later

#include "hex.h"
#include "support.h"
#include "wire/increment_header.h"
#include "wire/report.h"

namespace gr::kite {
namespace {

using bytes = std::vector<uint8_t>;

report parsed(const bytes& wire)
{
    return parse_report(wire.data(), wire.size()).value();
}

} // namespace

// These bytes are a format.
KITE_TEST(report_format_1_is_pinned_and_guarded)
{
    const report r{ 0x01020304,
                    0x0506,
                    0x0708090a,
                    0x0b0c,
                    1.5F,
                    0.25F,
                    { { true }, {}, { false, 9000, 0.5F } } };
    const bytes wire = serialise(r);
    const bytes head{ 1,    1,    2,    3,    4,    5,    6,    7,    8,
                      9,    10,   11,   12,   0x81, 0x80, 0x88, 0x00, 3,
                      0x88, 0x00, 0x01, 0x19, 0x40, 0x80, 0x00 };
    CPPUNIT_ASSERT(wire.size() == head.size() + 4 &&
                   std::equal(head.begin(), head.end(), wire.begin()));
    CPPUNIT_ASSERT(serialise(parse_report(wire.data(), wire.size()).value()) == wire);
    for (size_t i = 0; i < wire.size(); ++i) {
        bytes damaged = wire;
        damaged[i] ^= 0x10;
        CPPUNIT_ASSERT(!parse_report(damaged.data(), damaged.size()) &&
                       !parse_report(wire.data(), i));
    }
}

// So are these.
KITE_TEST(report_format_2_is_pinned_and_guarded)
{
    report r{ 0x01020304,
              0x0506,
              0x10708090a,
              70000,
              1.5F,
              0.25F,
              { { true }, {}, {}, { false, 9000, 0.25F }, { true }, { true } },
              2,
              true };
    r.channel = { { 1, 0.5F, 1, 1, 1 }, 0.25F, 9 };
    const bytes wire = serialise(r);
    CPPUNIT_ASSERT_EQUAL(
        std::string("02010203040506841c20242911170e20c180204e02060606075804750404c09c"
                    "51b7c7"),
        hex_of(wire));
    const report back = parsed(wire);
    CPPUNIT_ASSERT(back.serial == r.serial && back.next == r.next && back.paused &&
                   !back.cut_short && back.frames.size() == 6 &&
                   back.frames[3].have == 9000 && back.frames[3].missing == 0.25F &&
                   back.channel.yields == r.channel.yields &&
                   back.channel.variation == 0.25F && back.channel.advice == 9);
    for (size_t i = 0; i < wire.size(); ++i) {
        bytes damaged = wire;
        damaged[i] ^= 0x10;
        CPPUNIT_ASSERT(!parse_report(damaged.data(), damaged.size()) &&
                       !parse_report(wire.data(), i));
    }
}

KITE_TEST(report_lists_a_wide_window_in_few_bytes_or_says_where_it_stopped)
{
    report r{ 1, 1, 1, 1, 0, 0, std::vector<frame_report>(max_frames_in_flight, { true }),
              2 };
    r.frames[0] = { false, 9000, 0.01F };
    CPPUNIT_ASSERT(serialise(r).size() <= 28);
    CPPUNIT_ASSERT_EQUAL(max_frames_in_flight, parsed(serialise(r)).frames.size());

    random_source random(1);
    for (frame_report& f : r.frames) {
        f.decoded = random.chance(0.5);
        f.have = f.decoded || random.chance(0.3) ? 0 : random.below(INT32_MAX);
    }
    const bytes wire = serialise(r);
    const report back = parsed(wire);
    CPPUNIT_ASSERT(wire.size() <= max_report_bytes && back.cut_short &&
                   back.frames.size() > 300);
    for (size_t i = 0; i < back.frames.size(); ++i) {
        CPPUNIT_ASSERT(back.frames[i].decoded == r.frames[i].decoded &&
                       back.frames[i].have == r.frames[i].have);
    }
}

} // namespace gr::kite
