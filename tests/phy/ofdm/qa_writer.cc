// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/writer.h"

#include <fstream>

namespace gr::kite::ofdm {

namespace {

//! The mean power at each of 2048 frequencies.
std::vector<double> spectrum_of(const std::vector<sample>& samples)
{
    transform fft(2048);
    std::vector<double> powers(fft.size());
    std::vector<sample> padded(fft.size());
    padded.insert(padded.end(), samples.begin(), samples.end());
    padded.resize(padded.size() + fft.size());
    for (size_t at = 0; at + fft.size() <= padded.size(); at += fft.size() / 4) {
        for (size_t i = 0; i < fft.size(); ++i) {
            fft.input()[i] = padded[at + i] *
                             static_cast<float>(std::pow(std::sin(M_PI * i / 2048), 2));
        }
        const sample* const bins = fft.run();
        for (size_t i = 0; i < fft.size(); ++i) {
            powers[i] += std::norm(bins[i]);
        }
    }
    return powers;
}

} // namespace

KITE_TEST(ofdm_writer_keeps_to_its_power_and_its_band)
{
    random_source random(1);
    for (const auto& [guard_class, oversampling] :
         { std::pair{ 0U, 2 }, { 7U, 2 }, { 0U, 6 } }) {
        for (const size_t symbols : { 0, 18000 }) {
            std::vector<sample> samples;
            while (samples.size() < 50000U * oversampling) {
                const air_test::burst sent(style_of(20, shape{ guard_class, 0 }),
                                           symbols,
                                           random,
                                           24,
                                           oversampling);
                samples.insert(samples.end(), sent.samples.begin(), sent.samples.end());
            }
            double energy = 0, on = 0;
            for (const sample x : samples) {
                CPPUNIT_ASSERT(std::abs(x) <= 1);
                energy += std::norm(x);
                on += x == sample() ? 0 : 1;
            }
            assert_within(symbols == 0 ? 0.11 : 0.122, energy / on, 0.126);

            const std::vector<double> powers = spectrum_of(samples);
            const double total = std::accumulate(powers.begin(), powers.end(), 0.0);
            double inside = 0, outside = 0;
            for (size_t i = 0; i < powers.size(); ++i) {
                const double cycles = std::min(i, 2048 - i) / 2048.0 * oversampling / 2;
                inside += cycles <= 0.315 ? powers[i] : 0;
                outside = std::max(outside, cycles >= 0.4 ? powers[i] : 0);
            }
            assert_within(0.996, inside / total, 1);
            assert_within(
                -100, to_db(outside / (inside / (0.63 * 4096 / oversampling))), -40);
        }
    }
}

KITE_TEST(ofdm_writer_knows_its_length_and_takes_any_payload)
{
    writer wide(4);
    std::vector<sample> samples;
    for (const sample symbol : { sample(1), sample(0), sample(1e6), sample(NAN) }) {
        for (const size_t symbols : { 1, 700, 9000 }) {
            wide.write(style_of(5),
                       std::vector<uint8_t>(33),
                       std::vector(symbols, symbol),
                       samples);
            CPPUNIT_ASSERT_EQUAL(wide.length(style_of(5), 33, symbols), samples.size());
            CPPUNIT_ASSERT(samples.back() == sample());
            for (const sample x : samples) {
                CPPUNIT_ASSERT(std::abs(x) <= 1);
            }
        }
    }
    CPPUNIT_ASSERT_EQUAL(size_t{ 1242 },
                         writer(2).length(style_of(20, shape{ 0, 0 }), 48, 0));
}

KITE_TEST(ofdm_writer_and_reader_match_the_golden_recording)
{
    // It pins the format, and must never be made again. Its bursts have each length of
    // lead, guard, pilot spacing and header constellation, and one header is spread.
    std::ifstream file(KITE_TEST_DATA "/ofdm_2.sigmf-data", std::ios::binary);
    std::vector<sample> golden;
    for (std::array<int8_t, 2> pair{};
         file.read(reinterpret_cast<char*>(pair.data()), 2);) {
        golden.emplace_back(pair[0] / 128.0F, pair[1] / 128.0F);
    }
    const air_test::events heard = air_test::receive(golden);

    random_source random(1);
    size_t at = 0;
    size_t i = 0;
    for (const float esn0_db : { 20.0F, -7.0F, -3.0F, 1.0F, 6.0F, 9.0F, 11.0F, 14.0F }) {
        const air_test::burst sent(style_of(esn0_db, shape{ i, i % 4 }),
                                   i == 0 ? 3700 : 300,
                                   random,
                                   12 + 3 * i);
        for (const sample x : sent.samples) {
            CPPUNIT_ASSERT(std::abs(x - golden.at(at++)) < 0.008);
        }
        CPPUNIT_ASSERT(heard.headers.at(i) == sent.header);
        assert_within(33, sent.snr_db(heard.payloads.at(i++)), 50);
    }
    CPPUNIT_ASSERT_EQUAL(golden.size(), at);
}

KITE_TEST(ofdm_writer_keeps_every_header_size_and_level)
{
    // As docs/ofdm.md gives them. The recording has only some.
    const std::vector<size_t> sizes{ 12,  14,  16,  18,  20,   23,   26,   30,
                                     34,  38,  43,  48,  54,   61,   69,   78,
                                     88,  100, 114, 130, 150,  176,  210,  256,
                                     320, 420, 560, 760, 1050, 1500, 2150, 3072 };
    const std::vector<size_t> cells_per_byte{ 224, 160, 128, 100, 80, 64, 48, 36,
                                              28,  20,  14,  10,  8,  6,  4,  3 };
    for (size_t level = 0; level < format::levels; ++level) {
        const size_t bits = level < 13 ? 2 : level == 13 ? 4 : 6;
        for (size_t size_class = 0; size_class < sizes.size(); ++size_class) {
            const format f{ level, size_class, {}, true };
            CPPUNIT_ASSERT_EQUAL(sizes[size_class], f.header_bytes());
            CPPUNIT_ASSERT_EQUAL(sizes[size_class] * cells_per_byte.at(level),
                                 f.header_cells());
            CPPUNIT_ASSERT_EQUAL(bits, bits_per_symbol(f.header_modulation()));
        }
    }
}

} // namespace gr::kite::ofdm
