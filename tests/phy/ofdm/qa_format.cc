// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/format.h"

namespace gr::kite::ofdm {

KITE_TEST(ofdm_format_word_holds_every_format)
{
    for (size_t lead_class = 0; lead_class < lead_lengths.size(); ++lead_class) {
        for (size_t word = 0; word < 1U << format::word_bits; ++word) {
            const format f = format::from_word(lead_class, word);
            CPPUNIT_ASSERT_EQUAL(word, f.word());
            CPPUNIT_ASSERT_EQUAL(lead_class, f.lead_class());
            CPPUNIT_ASSERT(f.symbols(0) == f.header_end() &&
                           f.header_end() > f.lead_symbols());
        }
    }
}

KITE_TEST(ofdm_format_is_robust_until_told_otherwise)
{
    const format unknown = format::choose(style_of(std::nullopt), 24, 0);
    CPPUNIT_ASSERT(unknown.level == 0 && unknown.lead_symbols() == 12);
    CPPUNIT_ASSERT(unknown.body.guard() == 64 && unknown.body.pilot_spacing() == 10);
    CPPUNIT_ASSERT_EQUAL(size_t{ 0 }, format::choose(style_of(NAN), 24, 0).level);

    const format good = format::choose(style_of(20, shape{ 0, 0 }), 24, 0);
    CPPUNIT_ASSERT(good.symbols(0) == 2 && !good.spread);
    CPPUNIT_ASSERT(format::choose(style_of(20), 24, 5000).spread);
    CPPUNIT_ASSERT_EQUAL(size_t{ 128 },
                         format::choose({ waveform::ofdm, 0, 255 }, 24, 0).body.guard());
}

KITE_TEST(ofdm_format_refuses_what_is_too_long)
{
    assert_refused("is 3073; it must be from 0 to 3072",
                   [] { format::choose({}, max_header_bytes + 1, 0); });
    assert_refused("payload", [] { format::choose({}, 20, max_payload_symbols + 1); });
}

KITE_TEST(ofdm_format_response_is_that_of_a_delay)
{
    const per_carrier<sample> response = response_of(37.3);
    for (size_t k = 0; k < carriers; ++k) {
        const sample exact(std::polar(1.0, -2 * M_PI * 37.3 * bin_of(k) / fft_size));
        CPPUNIT_ASSERT(std::abs(response[k] - exact) < 1e-6);
    }
}

} // namespace gr::kite::ofdm
