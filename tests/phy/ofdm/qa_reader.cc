// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/interleaver.h"
#include "phy/ofdm/reader.h"

#include <cstdio>

namespace gr::kite::ofdm {

namespace {

struct scene {
    const char* name;
    double least_share; //!< docs/ofdm.md publishes what is measured
    void (*set)(channel_config&);
};

// clang-format off
const std::vector<scene> scenes{
    { "noise, 20 dB", 0.865, [](auto&) {} },
    { "noise, -3 dB", 0.74, [](auto& c) { c.esn0_db = -3; } },
    { "noise, -10 dB", 0.555, [](auto& c) { c.esn0_db = -10; } },
    { "offsets, inverted", 0.86, [](auto& c) { c.offset_hz = 140e3; c.clock_ppm = 60; c.inverted = true; } },
    { "cheap radios, 30 dB", 0.81, [](auto& c) { c.esn0_db = 30; c.offset_hz = 7e3; c.image_rejection_db = 30;
                                           c.dc_db = -5; c.adc_bits = 8; c.linewidth_hz = 0.5; } },
    { "saturation, 25 dB", 0.755, [](auto& c) { c.esn0_db = 25; c.saturation_db = 6; } },
    { "echo at 100 samples", 0.59, [](auto& c) { c.profile = "0:-2/100000:0"; } },
    { "ETU x 10", 0.745, [](auto& c) { c.profile = "etu"; c.delay_scale = 10; } },
    { "EVA x 4, 100 Hz", 0.76, [](auto& c) { c.profile = "eva"; c.delay_scale = 4; c.doppler_hz = 100; } },
    { "ETU, 300 Hz, 30 dB", 0.52, [](auto& c) { c.esn0_db = 30; c.profile = "etu300"; } },
    { "carrier, +20 dB", 0.83, [](auto& c) { c.tone_db = 20; } },
    { "pulses, +20 dB", 0.75, [](auto& c) { c.pulse_db = 20; c.pulse_s = 1.5e-3; c.pulse_duty = 0.08; } },
};
// clang-format on

} // namespace

KITE_TEST(ofdm_reader_keeps_its_share_of_capacity_with_true_snrs)
{
    for (const scene& each : scenes) {
        channel_config config;
        each.set(config);
        const link_trial trial(config, long_run() ? 100 : 10);
        if (long_run()) {
            std::printf("\n%-22s share %.2f, error times SNR %.2f, %zu lost",
                        each.name,
                        trial.share,
                        trial.calibration,
                        trial.lost);
        }
        CPPUNIT_ASSERT_MESSAGE(each.name, trial.share >= each.least_share);
        CPPUNIT_ASSERT_MESSAGE(each.name, std::abs(trial.calibration - 1) < 0.08);
    }
}

KITE_TEST(ofdm_reader_reports_the_path)
{
    channel_config config;
    config.offset_hz = -96e3;
    config.clock_ppm = 40;
    config.profile = "0:0/2000:-6";
    const received_payload got = link_trial(config, 1).last;
    assert_within(17.5, got.path.esn0_db, 18.7);
    assert_within(-0.19201, got.path.carrier_offset, -0.19199);
    assert_within(38e-6, got.path.clock_offset, 42e-6);
    CPPUNIT_ASSERT(got.path.advice == (shape{ 0, 0 }).advice());
    CPPUNIT_ASSERT_EQUAL(carriers, got.snrs_by_carrier.size());
    const auto [low, high] =
        std::minmax_element(got.snrs_by_carrier.begin(), got.snrs_by_carrier.end());
    assert_within(8, to_db(*high / *low), 14); // (1 + 0.5)^2 / (1 - 0.5)^2 is 9.5 dB

    const link_trial reports(channel_config{}, 20, 0);
    CPPUNIT_ASSERT_EQUAL(size_t{ 0 }, reports.lost);
    assert_within(18.6, reports.esn0_db, 19.3);
}

KITE_TEST(ofdm_reader_takes_every_shape_and_more_samples_per_symbol)
{
    random_source random(1);
    for (size_t advice = 0; advice < 32; ++advice) {
        const int64_t oversampling = advice % 8 == 3 ? 2 + advice / 4 + 2 : 2;
        air_test::burst sent(
            style_of(static_cast<float>(advice) - 11, shape::from_advice(advice)),
            130 * advice + 1,
            random,
            12 + advice,
            oversampling);
        const air_test::events heard =
            air_test::receive(sent.samples, 4096, oversampling);
        CPPUNIT_ASSERT(heard.headers.at(0) == sent.header);
        assert_within(33, sent.snr_db(heard.payloads.at(0)), HUGE_VAL);
    }
}

KITE_TEST(ofdm_reader_reads_a_short_payload_after_a_long_header_at_minus_10_db)
{
    random_source random(1);
    channel_config config;
    config.esn0_db = -10;
    const air_test::burst sent(style_of(-11, shape{ 0, 1 }), 300, random, 60);
    const received_payload got =
        air_test::receive(channel_model(config).pass(sent.samples)).payloads.at(0);
    assert_within(-12.5, to_db(got.snrs.at(0)), -10);
}

KITE_TEST(ofdm_reader_does_not_depend_on_how_the_stream_is_cut)
{
    random_source random(1);
    std::vector<sample> samples;
    for (const size_t symbols : { 9000, 0, 500, 30000 }) {
        const air_test::burst sent(style_of(0), symbols, random);
        samples.insert(samples.end(), sent.samples.begin(), sent.samples.end());
    }
    samples.resize(samples.size() + 5000);
    channel_config config;
    config.profile = "eva";
    config.delay_scale = 4;
    config.doppler_hz = 30;
    config.tone_db = 5;
    config.clock_ppm = 30;
    config.drop_samples = 100;
    config.drops_per_s = 20;
    samples = channel_model(config).pass(samples);
    const air_test::events whole = air_test::receive(samples, samples.size());
    CPPUNIT_ASSERT_EQUAL(size_t{ 4 }, whole.payloads.size());
    for (const size_t chunk : { 1, 333, 8191 }) {
        const air_test::events cut = air_test::receive(samples, chunk);
        CPPUNIT_ASSERT(cut.headers == whole.headers);
        for (size_t i = 0; i < whole.payloads.size(); ++i) {
            CPPUNIT_ASSERT(cut.payloads.at(i).symbols == whole.payloads[i].symbols);
            CPPUNIT_ASSERT(cut.payloads[i].snrs == whole.payloads[i].snrs);
        }
    }
}

KITE_TEST(ofdm_reader_gives_only_the_start_of_a_burst_cut_short)
{
    random_source random(1);
    air_test::burst first(style_of(20), max_payload_symbols, random);
    const air_test::burst second(style_of(20), 1000, random);
    first.samples.resize(12000);
    first.samples.insert(
        first.samples.end(), second.samples.begin(), second.samples.end());
    const air_test::events heard = air_test::receive(first.samples);
    const std::vector<float>& snrs = heard.payloads.at(0).snrs;
    CPPUNIT_ASSERT_EQUAL(longest_block, snrs.size());
    assert_within(4600,
                  std::count_if(snrs.begin(), snrs.end(), [](float x) { return x > 0; }),
                  5000);
    assert_within(33, second.snr_db(heard.payloads.at(1)), HUGE_VAL);
}

KITE_TEST(ofdm_reader_gives_finite_numbers_whatever_follows_the_preamble)
{
    random_source random(1);
    const air_test::burst sent(style_of(10), 8000, random);
    const air_test::burst after(style_of(10), 500, random);
    for (int trial = 0; trial < (long_run() ? 3000 : 100); ++trial) {
        std::vector<sample> samples = sent.samples;
        for (int harm = 0; harm < 3; ++harm) {
            const size_t first = 544 + random.below(samples.size() - 544);
            const size_t end =
                std::min<size_t>(samples.size(), first + (1 << random.below(15)));
            const auto gain =
                static_cast<float>(std::pow(10, 22 * random.uniform() - 15));
            const size_t kind = random.below(4);
            for (size_t i = first; i < end; ++i) {
                const std::array<sample, 4> kinds{
                    0, gain, gain * samples[i], samples[i] + std::polar(gain, 0.3F * i)
                };
                samples[i] = kinds[kind];
            }
        }
        samples.insert(samples.end(), after.samples.begin(), after.samples.end());
        const air_test::events heard = air_test::receive(samples);
        for (const received_payload& got : heard.payloads) {
            CPPUNIT_ASSERT(std::isfinite(got.path.esn0_db + got.path.carrier_offset +
                                         got.path.clock_offset));
            for (size_t i = 0; i < got.symbols.size(); ++i) {
                CPPUNIT_ASSERT(std::isfinite(std::abs(got.symbols[i]) + got.snrs[i]) &&
                               got.snrs[i] >= 0);
            }
        }
        if (!heard.headers.empty() && heard.headers.back() == after.header) {
            assert_within(25, after.snr_db(heard.payloads.back()), HUGE_VAL);
        }
    }
}

} // namespace gr::kite::ofdm
