// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_support.h"
#include "phy/single_carrier/format_word.h"

namespace gr::kite::air_test {

KITE_TEST(phy_format_word_is_read_at_the_weakest_snr_of_its_level)
{
    random_source random(1);
    constexpr std::array<double, 8> weakest{ -10, -8.5, -6.5, -4.5, -2, 1, 4, 8 };
    int wrong = 0;
    for (air::format f{ waveform::single_carrier }; f.level < weakest.size(); ++f.level) {
        for (f.size_class = 0; f.size_class < 31; ++f.size_class) {
            std::vector<sample> all = air::known_symbols(f, 500, f.burst_symbols(500));
            air::place(f, 0, random_qpsk(500, random).data(), 500, all);
            const double noise = from_db(-weakest[f.level]);
            add_noise(all.data(), all.size(), noise, random);
            remove_frequency(all, 1e-4, random.uniform());

            format_guess guess;
            ptrdiff_t word = 0;
            while (!guess.sure) {
                word += 64;
                guess = read_format_word(
                    f.kind, { all.begin(), all.begin() + 256 + word }, noise);
            }
            wrong += static_cast<int>(guess.format.level != f.level ||
                                      guess.format.size_class != f.size_class);
            CPPUNIT_ASSERT(f.level < 4 || word == 64); // a brief burst is not waited past
        }
    }
    CPPUNIT_ASSERT(wrong <= 1);
}

KITE_TEST(phy_format_word_is_read_while_the_phase_turns)
{
    random_source random(1);
    for (air::format f{ waveform::single_carrier }; f.level < 8; ++f.level) {
        for (f.size_class = 0; f.size_class < 31; f.size_class += 5) {
            std::vector<sample> all = air::known_symbols(f, 500, f.burst_symbols(500));
            air::place(f, 0, random_qpsk(500, random).data(), 500, all);
            remove_frequency(all, 4e-3); // the word is in antiphase to the preamble's
            const format_guess guess = read_format_word(f.kind, all, 0.01);
            CPPUNIT_ASSERT_EQUAL(f.level, guess.format.level);
            CPPUNIT_ASSERT_EQUAL(f.size_class, guess.format.size_class);
        }
    }
}

} // namespace gr::kite::air_test
