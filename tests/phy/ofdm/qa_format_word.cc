// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/format_word.h"

namespace gr::kite::ofdm {

KITE_TEST(ofdm_format_word_is_read_through_noise)
{
    random_source random(1);
    for (size_t lead_class = 0; lead_class < lead_lengths.size(); ++lead_class) {
        for (int trial = 0; trial < 50; ++trial) {
            const size_t word = random.below(1 << format::word_bits);
            std::vector<sample> cells = encode_word(lead_class, word);
            const float snr = 64.0F / static_cast<float>(cells.size()); // 18 dB in all
            gaussian_source(random).add(
                cells.data(), cells.size(), 1 / snr, cells.data());
            CPPUNIT_ASSERT(
                word == decode_word(lead_class, cells, std::vector(cells.size(), snr)));
        }
    }
}

KITE_TEST(ofdm_format_word_is_not_found_in_noise_or_a_longer_lead)
{
    random_source random(2);
    const std::vector<float> snrs(carriers / 2, 10);
    size_t found = 0;
    for (size_t word = 0; word < 500; ++word) {
        std::vector<sample> longer = encode_word(1, word);
        longer.resize(snrs.size());
        found += decode_word(0, longer, snrs).has_value();
        found += decode_word(0, noise_of(snrs.size(), 1, random), snrs).has_value();
    }
    CPPUNIT_ASSERT(found <= 1);
    CPPUNIT_ASSERT(!decode_word(0, encode_word(0, 5), std::vector<float>(snrs.size())));
}

KITE_TEST(ofdm_no_lead_of_two_symbols_starts_with_a_sure_word_of_one)
{
    size_t doubtful = 0;
    for (size_t word = 0; word < 1 << format::word_bits; ++word) {
        const std::vector<sample> cells = encode_word(1, word);
        const std::vector<float> snrs(cells.size(), 1);
        doubtful += decode_word(0, cells, snrs).has_value();
        CPPUNIT_ASSERT(!decode_word(0, cells, snrs, true));
    }
    CPPUNIT_ASSERT(doubtful != 0);
}

} // namespace gr::kite::ofdm
