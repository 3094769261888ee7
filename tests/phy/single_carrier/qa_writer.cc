// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_support.h"
#include "phy/single_carrier/writer.h"

#include <fstream>

namespace gr::kite::air_test {

KITE_TEST(phy_writer_keeps_samples_within_one)
{
    random_source random(8);
    std::vector<sample> samples;
    auto symbols = noisy_symbols(
        *point_modem::of(modulation::qam1024), random_bits(200000, random), 100, random);
    const auto peak = [&] {
        single_carrier_writer(2).write({ waveform::single_carrier, 10, {} },
                                       std::vector<uint8_t>(24),
                                       symbols,
                                       samples);
        float most = 0;
        for (const sample x : samples) {
            CPPUNIT_ASSERT(std::isfinite(std::abs(x)));
            most = std::max(most, std::abs(x));
        }
        return most;
    };
    CPPUNIT_ASSERT(peak() < 0.99);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(
        0.125, energy_of(samples.data(), samples.size()) / samples.size(), 0.003);
    symbols[5] = 100;
    symbols[500] = NAN;
    CPPUNIT_ASSERT(peak() <= 1);
}

KITE_TEST(phy_writer_sends_format_1_as_release_1_0_did)
{
    // Each is a random projection of the samples that that release made.
    struct pinned {
        float esn0_db;
        int64_t samples_per_symbol;
        size_t length;
        std::complex<double> projection;
    };
    const std::vector<uint8_t> header{ 0,   0,   2,   5,   1,   193, 193, 193, 193, 193,
                                       193, 193, 193, 193, 193, 193, 193, 193, 193, 193,
                                       193, 193, 193, 193, 192, 88,  198, 86,  202 };
    for (const pinned& pin : { pinned{ -6, 2, 7124, { 0.48328, -7.89365 } },
                               pinned{ 0, 2, 3586, { 1.08974, 3.57861 } },
                               pinned{ 4, 2, 2494, { 0.48350, -4.53523 } },
                               pinned{ 10, 4, 3876, { -0.06286, 0.48194 } } }) {
        random_source random(1);
        std::vector<sample> payload(300);
        for (sample& symbol : payload) {
            symbol = point_modem::of(modulation::qam16)->points()[random.below(16)];
        }
        std::vector<sample> samples;
        burst_builder(pin.samples_per_symbol)
            .build({ waveform::format_1, pin.esn0_db, {} }, header, payload, samples);
        CPPUNIT_ASSERT_EQUAL(pin.length, samples.size());
        std::complex<double> projection;
        for (const sample x : samples) {
            projection += std::complex<double>(x) * (random.uniform() - 0.5);
        }
        CPPUNIT_ASSERT(std::abs(projection - pin.projection) < 2e-4);
    }
}

KITE_TEST(phy_writer_and_reader_match_the_golden_recording_of_format_2)
{
    // It pins the format, and must never be made again: one burst at each header level.
    std::ifstream file(KITE_TEST_DATA "/single_carrier_2.sigmf-data", std::ios::binary);
    std::vector<sample> golden;
    for (std::array<int8_t, 2> pair{};
         file.read(reinterpret_cast<char*>(pair.data()), 2);) {
        golden.emplace_back(pair[0] / 128.0F, pair[1] / 128.0F);
    }
    const events heard = receive(golden);

    random_source random(1);
    size_t at = 0;
    size_t level = 0;
    for (const float esn0_db :
         { -10.0F, -6.0F, -5.0F, -3.0F, 0.0F, 5.0F, 10.0F, 20.0F }) {
        const burst sent(
            { waveform::single_carrier, esn0_db, {} }, 200, random, 16 + 2 * level);
        for (const sample x : sent.samples) {
            CPPUNIT_ASSERT(std::abs(x - golden.at(at++)) < 0.006);
        }
        CPPUNIT_ASSERT(heard.headers.at(level) == sent.header);
        CPPUNIT_ASSERT(sent.snr_db(heard.payloads.at(level++)) > 22);
    }
    CPPUNIT_ASSERT_EQUAL(golden.size(), at);
}

} // namespace gr::kite::air_test
