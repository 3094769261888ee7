// SPDX-License-Identifier: GPL-3.0-or-later

#include "hex.h"
#include "support.h"
#include "wire/formats.h"
#include "wire/increment_header.h"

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
    const report r{
        0x01020304, 0x0506, 0x0708090a,
        1.5F,       0.25F,  { { 0, 0x0b0c, { { true }, {}, { false, 9000, 0.5F } } } }
    };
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
              1.5F,
              0.25F,
              { { 0,
                  70000,
                  { { true }, {}, {}, { false, 9000, 0.25F }, { true }, { true } } } },
              2,
              true };
    r.channel = { { 1, 0.5F, 1, 1, 1 }, 0.25F, 9 };
    const bytes wire = serialise(r);
    CPPUNIT_ASSERT_EQUAL(
        std::string("02010203040506841c20242911170e20c180204e02060606075804750404c09c"
                    "51b7c7"),
        hex_of(wire));
    const report back = parsed(wire);
    CPPUNIT_ASSERT(back.serial == r.serial && back.streams[0].next == r.streams[0].next &&
                   back.paused && !back.streams[0].cut_short &&
                   back.streams[0].frames.size() == 6 &&
                   back.streams[0].frames[3].have == 9000 &&
                   back.streams[0].frames[3].missing == 0.25F &&
                   back.channel.yields == r.channel.yields &&
                   back.channel.variation == 0.25F && back.channel.advice == 9);
    for (size_t i = 0; i < wire.size(); ++i) {
        bytes damaged = wire;
        damaged[i] ^= 0x10;
        CPPUNIT_ASSERT(!parse_report(damaged.data(), damaged.size()) &&
                       !parse_report(wire.data(), i));
    }
}

// And these.
KITE_TEST(report_and_header_of_format_3_are_pinned_and_guarded)
{
    report r{ 0x01020304,
              0x0506,
              70000,
              1.5F,
              0.25F,
              { { 3, 9, { { false, 300, 0.25F }, { true } } },
                { 0, 5000, { {}, { true } }, true } },
              3 };
    r.newest_format = 3;
    const bytes feedback = serialise(r);
    CPPUNIT_ASSERT_EQUAL(
        std::string("030102030405064445c018306000488635840f1a71153e08d1749b"),
        hex_of(feedback));
    const report back = parsed(feedback);
    CPPUNIT_ASSERT(back.newest_format == 3 && back.streams.size() == 2 &&
                   back.streams[0].stream == 3 && back.streams[0].frames[0].have == 300 &&
                   back.streams[1].next == 5000 && back.streams[1].cut_short);

    const air_header header{
        0x0708,
        { { 0x05060708,
            0xbfb1,
            90,
            7,
            8,
            0,
            1000,
            modulation::qam16,
            3,
            {},
            false,
            3,
            10,
            110 },
          { 0x05060708, 0xbfb1, 91, 40, 40, 9000, 60, modulation::qam64, 3 },
          { 0x05060708,
            0xbfb1,
            92,
            8,
            9,
            0,
            1000,
            modulation::qam16,
            3,
            {},
            false,
            3,
            10,
            111 } },
        feedback,
        3,
        0,
        0x0304,
        turn::over,
        true,
        false,
        link_quality{ 7.5F, 33 }
    };
    const bytes wire = serialise(header);
    CPPUNIT_ASSERT_EQUAL(
        std::string("3281c220608b7c250506076b87dc75e9aadd06472e2a8650ea2b7c04088814191117"
                    "0060c180012218d6103c69c454f8697e9195"),
        hex_of(wire));
    const air_header read = parse_air_header(2, wire.data(), wire.size()).value();
    CPPUNIT_ASSERT(serialise(read) == wire && read.feedback == feedback &&
                   read.increments.at(2).lifetime == 111 &&
                   read.increments[2].size_class == 10 && read.increments[2].base == 8 &&
                   read.increments[1].stream == 0 && read.increments[1].serial == 91 &&
                   read.increments[1].epoch == 0x05060708);
    for (size_t i = 0; i < wire.size(); ++i) {
        bytes damaged = wire;
        damaged[i] ^= 0x10;
        CPPUNIT_ASSERT(!parse_air_header(2, damaged.data(), damaged.size()) &&
                       !parse_air_header(2, wire.data(), i));
    }
    air_header unknown = header;
    unknown.increments[0].size_class = 25;
    const bytes refused = serialise(unknown);
    CPPUNIT_ASSERT(!parse_air_header(2, refused.data(), refused.size()));
}

KITE_TEST(report_lists_a_wide_window_in_few_bytes_or_says_where_it_stopped)
{
    report r{ 1, 1,
              1, 0,
              0, { { 0, 1, std::vector<frame_report>(max_frames_in_flight, { true }) } },
              2 };
    r.streams[0].frames[0] = { false, 9000, 0.01F };
    CPPUNIT_ASSERT(serialise(r).size() <= 28);
    CPPUNIT_ASSERT_EQUAL(max_frames_in_flight,
                         parsed(serialise(r)).streams[0].frames.size());

    random_source random(1);
    for (frame_report& f : r.streams[0].frames) {
        f.decoded = random.chance(0.5);
        f.have = f.decoded || random.chance(0.3) ? 0 : random.below(INT32_MAX);
    }
    const bytes wire = serialise(r);
    const report back = parsed(wire);
    CPPUNIT_ASSERT(wire.size() <= max_report_bytes && back.streams[0].cut_short &&
                   back.streams[0].frames.size() > 300);
    for (size_t i = 0; i < back.streams[0].frames.size(); ++i) {
        CPPUNIT_ASSERT(back.streams[0].frames[i].decoded ==
                           r.streams[0].frames[i].decoded &&
                       back.streams[0].frames[i].have == r.streams[0].frames[i].have);
    }
}

} // namespace gr::kite
