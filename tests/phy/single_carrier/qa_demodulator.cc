// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_support.h"
#include "phy/single_carrier/demodulator.h"

namespace gr::kite::air_test {

KITE_TEST(phy_demodulator_loses_little_snr_and_knows_how_much)
{
    random_source random(1);
    for (const waveform kind : { waveform::format_1, waveform::single_carrier }) {
        for (const float esn0_db : { -5.0F, 0.0F, 10.0F, 20.0F, 30.0F }) {
            for (const double sign : { -1, 1 }) {
                const burst sent({ kind, esn0_db, {} }, 18000, random);
                const path air{ esn0_db,
                                0.02 * sign,
                                50e-6 * sign,
                                1000 * random.uniform(),
                                std::polar(sign < 0 ? 1e-3F : 10.0F, 2.0F),
                                { 2, 1 } };
                const received_payload got =
                    receive(air(sent.samples, random)).payloads.at(0);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(
                    esn0_db, sent.snr_db(got), esn0_db < 30 ? 0.5 : 1.2);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(sent.snr_db(got), got.path.esn0_db, 1.0);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(air.clock, got.path.clock_offset, 10e-6);
            }
        }
    }
}

KITE_TEST(phy_demodulator_reads_format_2_at_minus_10_db)
{
    random_source random(2);
    const int trials = long_run() ? 1000 : 40;
    air_receiver receiver(2);
    events heard;
    double total_db = 0;
    for (int i = 0; i < trials; ++i) {
        const burst sent({ waveform::single_carrier, {}, {} }, 5000, random);
        const std::vector<sample> samples =
            path{ -10, 0.2, 40e-6, 700 * random.uniform() }(sent.samples, random);
        heard.payloads.clear();
        receiver.push(samples.data(), samples.size(), heard);
        total_db += heard.payloads.empty() ? 0 : sent.snr_db(heard.payloads[0]);
    }
    std::cout << " (" << heard.headers.size() << " of " << trials << ")";
    CPPUNIT_ASSERT(heard.headers.size() >= 0.95 * trials);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(-10, total_db / heard.headers.size(), 0.4);
}

KITE_TEST(phy_demodulator_equalises_the_payload_and_if_need_be_the_header)
{
    random_source random(2);
    const burst sent({ waveform::single_carrier, 20, {} }, 12000, random);
    const auto snr_db_with = [&](sample echo) {
        path air{ 25, 0.01, 20e-6, 10.3 };
        air.paths.push_back({ 2.6, echo });
        return sent.snr_db(receive(air(sent.samples, random)).payloads.at(0));
    };
    CPPUNIT_ASSERT(snr_db_with({ 0.2F, -0.25F }) > 23); // 10 without
    CPPUNIT_ASSERT(snr_db_with({ 0, 0.7F }) > 16);      // 3 without
}

KITE_TEST(phy_demodulator_gives_every_symbol_whatever_the_length)
{
    random_source random(3);
    air_receiver receiver(2);
    events heard;
    for (size_t symbols = 0; symbols < 100; ++symbols) {
        const burst sent({ waveform::single_carrier, 20, {} }, symbols, random);
        receiver.push(sent.samples.data(), sent.samples.size(), heard);
        CPPUNIT_ASSERT_EQUAL(symbols, heard.payloads.at(symbols).symbols.size());
        CPPUNIT_ASSERT(std::all_of(heard.payloads.back().snrs.begin(),
                                   heard.payloads.back().snrs.end(),
                                   [](float snr) { return snr > 50; }));
    }
}

} // namespace gr::kite::air_test
