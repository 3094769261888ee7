// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/short_codes.h"
#include "sim/experiment.h"
#include "support.h"

#include <array>
#include <cmath>
#include <future>

namespace gr::kite {

// These bits are part of air format 3.
KITE_TEST(short_codes_golden_hashes)
{
    constexpr std::array<uint64_t, short_classes> golden{
        0x102da5dd36b81aae, 0x108b3f7b27600400, 0x79bfb5c3da07131c, 0x80efb0073405eaaa,
        0x7faa4118a289024f, 0xf80e68b175071c23, 0x35a8faa83aaf8653, 0x796ba92286026887,
        0x28fe6cc7b3192714, 0x88af5ab3ddae9daf, 0x8eb2c7af3e5b9e6b, 0xdc38e35440814814,
        0xf656682b57931a9e, 0x7afabceec3fb26ca, 0x6a832efe57d2cef8, 0x3da629c50ac84a95,
        0xf02eaf71dc38e423, 0xce1dd77f737a1ea9, 0x8d958790e397d486, 0xab340fa381bccc15,
        0x7c258ae2078d827a, 0x4b23fcf50fb1ccf9, 0x56bfe3132905ca40, 0x7121e9454ebbff92,
    };
    for (size_t size_class = 1; size_class <= short_classes; ++size_class) {
        const code::sptr& c = short_code(size_class);
        random_source random(4);
        uint64_t hash = c->fingerprint();
        for (const uint8_t bit : encode(c, random_bits(c->k(), random), 20 * c->k())) {
            hash = random_source::mix(hash + bit);
        }
        CPPUNIT_ASSERT_EQUAL_MESSAGE(
            std::to_string(c->k()), golden[size_class - 1], hash);
    }
}

KITE_TEST(short_codes_are_shared_and_have_a_public_name)
{
    for (size_t size_class = 1; size_class <= short_classes; ++size_class) {
        auto other =
            std::async(std::launch::async, [=] { return short_code(size_class); });
        const code::sptr& c = short_code(size_class);
        CPPUNIT_ASSERT(c == other.get());
        CPPUNIT_ASSERT_EQUAL(short_class_k(size_class), c->k());
        CPPUNIT_ASSERT_EQUAL(std::string("short"), c->family());
        CPPUNIT_ASSERT_EQUAL(
            c->fingerprint(),
            make_code("short", static_cast<int64_t>(c->k()))->fingerprint());
    }
}

// At the top rate, the narrow graphs must start with much of their core unsent.
KITE_TEST(short_codes_decode_from_the_top_rate_to_the_end)
{
    for (size_t size_class = 1; size_class <= short_classes; ++size_class) {
        experiment setup;
        setup.code = short_code(size_class);
        for (const auto& [rate, esn0_db] :
             { std::pair{ 0.92, 9.0 }, { 0.5, 1.0 }, { 0.05, -10.0 } }) {
            setup.esn0_db = esn0_db;
            const size_t n = setup.code->length(rate);
            CPPUNIT_ASSERT_EQUAL_MESSAGE(std::to_string(setup.code->k()) + " in " +
                                             std::to_string(n),
                                         uint64_t{ 0 },
                                         count_errors(setup, n, 0, 5).frame_errors);
        }
    }
}

// Where docs/codes.md gives FER 0.01. The lifted code of this size has about 0.017.
KITE_TEST(short_codes_keep_their_error_rate)
{
    experiment setup;
    setup.code = short_code(1);
    setup.esn0_db = 2.34 + 10 * std::log10(0.5);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(
        200, static_cast<double>(count_errors(setup, 256, 0, 20000).frame_errors), 45);
}

KITE_TEST(short_codes_refuse_other_sizes_and_designs)
{
    assert_refused("from 1 to 24", [] { short_code(0); });
    assert_refused("from 1 to 24", [] { short_code(short_classes + 1); });
    assert_refused("one of 128 160 192 224 256 320", [] { make_code("short", 130); });
    assert_refused("6144 7168", [] { make_code("short", 8192); });
    assert_refused("takes no design", [] {
        code::make({ "short", 128, 1, {}, "mine", 0 });
    });
    assert_refused("q-sequence", [] { code::make({ "short", 128, 1, { 0.1 }, "", 0 }); });
}

} // namespace gr::kite
