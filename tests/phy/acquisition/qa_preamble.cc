// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/acquisition/preamble.h"
#include "phy/air_support.h"

namespace gr::kite::air_test {

KITE_TEST(phy_preamble_is_longer_the_less_is_known)
{
    const auto sections = [](waveform kind, std::optional<float> esn0_db) {
        const burst_style style{ kind, esn0_db, {} };
        CPPUNIT_ASSERT_EQUAL(512 * preamble_sections(style) + 32,
                             preamble_samples(style).size());
        return static_cast<int>(preamble_sections(style));
    };
    CPPUNIT_ASSERT_EQUAL(1, sections(waveform::format_1, {}));
    for (const waveform kind : { waveform::single_carrier, waveform::ofdm }) {
        CPPUNIT_ASSERT_EQUAL(6, sections(kind, {}));
        CPPUNIT_ASSERT_EQUAL(6, sections(kind, NAN));
        CPPUNIT_ASSERT_EQUAL(6, sections(kind, -10));
        CPPUNIT_ASSERT_EQUAL(2, sections(kind, -5));
        CPPUNIT_ASSERT_EQUAL(1, sections(kind, 10));
    }
}

KITE_TEST(phy_preamble_words_are_unlike_each_other)
{
    std::vector<const sample*> words{ &section(waveform::format_1)[chirp_symbols],
                                      &section(waveform::single_carrier)[chirp_symbols] };
    for (size_t countdown = 0; countdown < max_sections; ++countdown) {
        words.push_back(&section(waveform::ofdm, countdown)[chirp_symbols]);
    }
    for (size_t a = 0; a < words.size(); ++a) {
        for (size_t b = 0; b < a; ++b) {
            CPPUNIT_ASSERT(std::abs(correlate(words[a], words[b], word_symbols)) <
                           0.25 * word_symbols);
        }
    }
}

KITE_TEST(phy_preamble_keeps_to_its_power_peak_and_band)
{
    const std::vector<sample> samples = preamble_samples({ waveform::ofdm, {}, {} });
    CPPUNIT_ASSERT_DOUBLES_EQUAL(
        0.125, energy_of(samples.data(), samples.size()) / 3072, 0.002);
    for (const sample x : samples) {
        CPPUNIT_ASSERT(std::abs(x) < 0.7);
    }

    gr::fft::fft_complex_fwd fft(1024);
    std::fill_n(fft.get_inbuf(), 1024, 0);
    const std::vector<sample> brief = preamble_samples({ waveform::ofdm, 20, {} });
    std::copy(brief.begin(), brief.end(), fft.get_inbuf());
    fft.execute();
    const float in_band = energy_of(fft.get_outbuf(), 200) / 200;
    for (int bin = 410; bin <= 1024 - 410; ++bin) {
        CPPUNIT_ASSERT(std::norm(fft.get_outbuf()[bin]) < 1e-4 * in_band);
    }
}

} // namespace gr::kite::air_test
