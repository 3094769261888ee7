// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/demodulator.h"

namespace gr::kite::ofdm {

namespace {

//! The share of a payload's symbols that come out near 19 dB after \p harm(samples).
template <class Harm>
double share_unharmed(Harm harm, const std::string& profile = "flat")
{
    random_source random(1);
    const air_test::burst sent(style_of(10, shape{ 1, 0 }), 30000, random);
    channel_config config;
    config.profile = profile;
    std::vector<sample> samples = channel_model(config).pass(sent.samples);
    const size_t length = samples.size();
    harm(samples);
    samples.resize(length + 1000);
    const received_payload got = air_test::receive(samples).payloads.at(0);
    double good = 0, calibration = 0;
    for (size_t i = 0; i < got.symbols.size(); ++i) {
        good += got.snrs[i] > 20 ? 1 : 0;
        calibration += got.snrs[i] * std::norm(got.symbols[i] - sent.payload[i]);
    }
    assert_within(0, calibration / 30000, 1.15);
    return good / 30000;
}

} // namespace

KITE_TEST(ofdm_demodulator_loses_little_more_than_the_samples_dropped)
{
    // In the header's symbols, in a segment, and near where two segments meet.
    for (const ptrdiff_t at : { 4000, 15000, 27900 }) {
        for (const ptrdiff_t count : { 1, 9, 60, 140, 270, 4096 }) {
            const auto drop = [=](std::vector<sample>& samples) {
                samples.erase(samples.begin() + at, samples.begin() + at + count);
            };
            if (at > 8000 || count < 1000) {
                assert_within(
                    0.96 - static_cast<double>(count) / 54000, share_unharmed(drop), 1);
            }
        }
    }
}

KITE_TEST(ofdm_demodulator_loses_a_few_symbols_at_a_gain_step)
{
    for (const float gain : { 0.03F, 0.8F, 1.15F, 10.0F }) {
        const auto step = [=](std::vector<sample>& samples) {
            std::for_each(
                samples.begin() + 20100, samples.end(), [=](sample& x) { x *= gain; });
        };
        assert_within(0.975, share_unharmed(step, "0:0/4000:-10"), 1);
    }
}

KITE_TEST(ofdm_demodulator_erases_what_follows_an_early_end)
{
    for (const float noise : { 0.0F, 0.0025F, 0.125F }) {
        const auto stop = [=](std::vector<sample>& samples) {
            random_source random(2);
            const std::vector<sample> after = noise_of(samples.size() / 2, noise, random);
            std::copy(after.rbegin(), after.rend(), samples.rbegin());
        };
        assert_within(0.47, share_unharmed(stop), 0.5);
    }
}

KITE_TEST(ofdm_demodulator_follows_the_clock_through_the_longest_burst)
{
    random_source random(1);
    const air_test::burst sent(style_of(15, shape{ 0, 0 }), max_payload_symbols, random);
    channel_config config;
    config.clock_ppm = -150;
    config.drift_hz_per_s = 200;
    std::vector<sample> samples = sent.samples;
    samples.resize(samples.size() + 200);
    const received_payload got =
        air_test::receive(channel_model(config).pass(samples)).payloads.at(0);
    assert_within(18.6, sent.snr_db(got), 19.1);
    assert_within(-152e-6, got.path.clock_offset, -148e-6);
}

} // namespace gr::kite::ofdm
