// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/burst_builder.h"
#include "sim/channel_model.h"
#include "support.h"

#include <numeric>

namespace gr::kite {
namespace {

using signal = std::vector<sample>;
using exact = std::complex<double>;

//! For a signal of power 1, with noise that is out of the way.
channel_config quiet()
{
    channel_config config;
    config.signal_power = 1;
    config.esn0_db = 100;
    return config;
}

signal carrier(size_t count, double cycles = 0)
{
    signal x(count);
    for (size_t i = 0; i < count; ++i) {
        x[i] = std::polar(1.0, 2 * M_PI * cycles * i);
    }
    return x;
}

double mean_power(const signal& x, size_t from = 0)
{
    const auto add = [](double sum, sample s) { return sum + std::norm(s); };
    return std::accumulate(x.begin() + from, x.end(), 0.0, add) / (x.size() - from);
}

exact correlation(const signal& x, size_t lag)
{
    exact sum = 0;
    for (size_t i = lag; i < x.size(); ++i) {
        sum += x[i] * std::conj(x[i - lag]);
    }
    return sum / static_cast<double>(x.size() - lag);
}

//! The amplitude of the line at this frequency.
exact line(const signal& x, double cycles)
{
    exact sum = 0;
    for (size_t i = 0; i < x.size(); ++i) {
        sum += exact(x[i]) * std::polar(1.0, -2 * M_PI * cycles * i);
    }
    return sum / static_cast<double>(x.size());
}

double db(double power) { return 10 * std::log10(power); }

KITE_TEST(channel_output_does_not_depend_on_the_calls)
{
    for (const double ppm : { -700.0, 0.0, 40.0 }) {
        channel_config config;
        config.profile = "etu300";
        config.delay_scale = 10;
        config.offset_hz = 96e3;
        config.drift_hz_per_s = 2e4;
        config.clock_ppm = ppm;
        config.inverted = true;
        config.tone_db = config.pulse_db = config.saturation_db = config.dc_db = 5;
        config.outage_at_s = config.outage_s = 0.013;
        config.image_rejection_db = 30;
        config.linewidth_hz = 3;
        config.adc_bits = ppm == 0 ? 8 : 0;
        config.gain_step_db = -6;
        config.drop_samples = 77;
        config.gain_steps_per_s = config.drops_per_s = 200;

        const signal sent = carrier(60000, 0.07);
        channel_model whole(config);
        channel_model cut(config);
        signal pieces;
        random_source random(1);
        for (size_t done = 0; done < sent.size();) {
            const size_t most = random.chance(0.9) ? 3 : 300;
            const size_t run = std::min<size_t>(random.below(most), sent.size() - done);
            cut.pass(&sent[done], run, pieces);
            done += run;
        }
        CPPUNIT_ASSERT(whole.pass(sent) == pieces);
        CPPUNIT_ASSERT_EQUAL(whole.capacity_bits(), cut.capacity_bits());
        ++config.seed;
        CPPUNIT_ASSERT(channel_model(config).pass(sent) != pieces);
    }
}

KITE_TEST(channel_noise_is_set_for_a_burst_per_symbol)
{
    channel_config config;
    config.esn0_db = 10;
    config.samples_per_symbol = 4;
    channel_model channel(config);
    signal out;
    channel.pass(nullptr, 200000, out);
    CPPUNIT_ASSERT_EQUAL(size_t{ 200000 }, out.size());
    CPPUNIT_ASSERT_DOUBLES_EQUAL(-10, db(mean_power(out) / 4 / burst_power), 0.03);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(50000 * std::log2(11), channel.capacity_bits(), 1);
}

KITE_TEST(channel_profiles_have_the_published_delay_spreads)
{
    // TS 36.101 gives 45, 357 and 991 ns; EPA's own table works out at 43.
    for (const auto& [name, spread_ns] :
         { std::pair{ "epa", 43.0 }, { "eva", 357.0 }, { "etu", 991.0 } }) {
        channel_config config = quiet();
        config.profile = name;
        config.sample_rate = 1e8; // every delay is then a whole sample
        signal impulse(600);
        impulse[0] = 1;
        const signal response = channel_model(config).pass(impulse);
        double moments[3] = {};
        for (size_t i = 0; i < response.size(); ++i) {
            for (int order = 0; order < 3; ++order) {
                moments[order] += std::norm(response[i]) * std::pow(10.0 * i, order);
            }
        }
        CPPUNIT_ASSERT_DOUBLES_EQUAL(1, moments[0], 1e-3);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(
            spread_ns, std::sqrt(moments[2] - moments[1] * moments[1]), 1);
    }
}

KITE_TEST(channel_fading_is_rayleigh_with_the_classical_spectrum)
{
    channel_config config = quiet();
    config.doppler_hz = 1000;
    config.esn0_db = 60;
    channel_model channel(config);
    const signal gains = channel.pass(carrier(1000000));
    CPPUNIT_ASSERT_DOUBLES_EQUAL(1, mean_power(gains), 0.05);
    for (const size_t lag : { 100, 383, 610, 880 }) {
        const double bessel = std::cyl_bessel_j(0, 2 * M_PI * 1e-3 * lag);
        CPPUNIT_ASSERT(std::abs(correlation(gains, lag) - bessel) < 0.06);
    }
    double faded = 0;
    double bits = 0;
    for (const sample gain : gains) {
        faded += std::norm(gain) < 0.1;
        bits += std::log2(1 + 1e6 * std::norm(gain)) / 2;
    }
    CPPUNIT_ASSERT_DOUBLES_EQUAL(1 - std::exp(-0.1), faded / gains.size(), 0.015);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(1, channel.capacity_bits() / bits, 0.002);
}

KITE_TEST(channel_paths_with_a_phase_do_not_fade)
{
    channel_config config = quiet();
    config.profile = "0:6:90/0:0"; // Rician, with K = 6 dB
    config.doppler_hz = 1000;
    const signal gains = channel_model(config).pass(carrier(300000));
    CPPUNIT_ASSERT(std::abs(line(gains, 0) - exact(0, std::sqrt(0.8))) < 0.03);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(1, mean_power(gains), 0.05);

    config.profile = "AWGN";
    assert_refused("no path of 'AWGN' fades", [&] { config.checked(); });
}

KITE_TEST(channel_hf_fading_has_a_gaussian_spectrum)
{
    channel_config config = quiet();
    config.profile = "hf-high-moderate";
    config.sample_rate = 8000;
    const signal gains = channel_model(config).pass(carrier(1000000));
    CPPUNIT_ASSERT_DOUBLES_EQUAL(1, mean_power(gains), 0.06);
    for (const size_t lag : { 100, 250, 500 }) {
        const double radians = 2 * M_PI * 5 * lag / 8000; // a spread of 10 Hz
        const double expected = std::exp(-radians * radians / 2);
        CPPUNIT_ASSERT(std::abs(correlation(gains, lag) - expected) < 0.07);
    }
    CPPUNIT_ASSERT_DOUBLES_EQUAL(24, channel_profile::of(config).paths[1].delay, 1e-9);
}

KITE_TEST(channel_delays_and_offsets_are_exact_across_the_band)
{
    for (const double cycles : { -0.33, 0.1, 0.25 }) {
        for (const double ppm : { -1000.0, 0.0, 40.0 }) {
            channel_config config = quiet();
            config.profile = "2370:0";
            config.clock_ppm = ppm;
            config.offset_hz = -96e3;
            config.drift_hz_per_s = 5e4;
            channel_model channel(config);
            signal out = channel.pass(carrier(50000, cycles));
            CPPUNIT_ASSERT_DOUBLES_EQUAL(50000 / (1 + ppm * 1e-6), out.size(), 1.1);

            config.profile = "flat"; // the same seed gives the path the same phase
            config.clock_ppm = 0;
            const sample phase = channel_model(config).pass(carrier(1))[0];
            for (size_t i = 0; i < out.size(); ++i) {
                const double sent_at = i * (1 + ppm * 1e-6) - 2.37 - channel.latency();
                const double turns = cycles * sent_at + (-0.096 + 2.5e-8 * i) * i;
                out[i] -= phase * sample(std::polar(1.0, 2 * M_PI * turns));
            }
            CPPUNIT_ASSERT_LESS(-57.0, db(mean_power(out, 30)));
        }
    }
}

KITE_TEST(channel_capacity_averages_over_the_band)
{
    // With two equal paths the mean of ln(a + b cos x) is ln((a + sqrt(a^2 - b^2)) / 2).
    const double expected = std::log2((101 + std::sqrt(101 * 101 - 100 * 100)) / 2);
    for (const char* profile : { "0:0/2000:0", "0:0/4096e3:0" }) {
        channel_config config;
        config.profile = profile;
        channel_model channel(config);
        channel.pass(signal(2000));
        CPPUNIT_ASSERT_DOUBLES_EQUAL(expected, channel.capacity_bits() / 1000, 0.08);
    }
}

KITE_TEST(channel_pulses_and_outages_carry_nothing)
{
    channel_config config = quiet();
    config.pulse_db = 15;
    config.outage_at_s = 0.1;
    config.outage_s = 0.2;
    channel_model channel(config);
    const signal out = channel.pass(carrier(400000));
    const signal in_outage(out.begin() + 100000, out.begin() + 300000);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(5, db(mean_power(in_outage)), 0.1);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(1, std::abs(line({ &out[0], &out[100000] }, 0)), 0.02);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0, std::abs(line(in_outage, 0)), 0.02);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(90000 * std::log2(1e10), channel.capacity_bits(), 100);
}

KITE_TEST(band_capacity_is_shannons_over_the_occupied_band)
{
    channel_config config;
    const double clear = 630000 * std::log2(1 + 100 / 1.26);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(clear, config.band_capacity_bits(1), 1);
    config.outage_s = 0.25;
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0.75 * clear, config.band_capacity_bits(1), 1);

    // A link gets through weak pulses, so they must count as noise and not as an outage.
    config.outage_s = 0;
    config.pulse_db = 10 * std::log10(0.02);
    config.pulse_duty = 0.5;
    const double in_pulses = 630000 * std::log2(1 + 50 / 1.26);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(
        (clear + in_pulses) / 2, config.band_capacity_bits(1), 1);

    config = {};
    config.samples_per_symbol = 1; // the band cannot be wider than the sample rate
    CPPUNIT_ASSERT_DOUBLES_EQUAL(1e6 * std::log2(101), config.band_capacity_bits(1), 1);
}

KITE_TEST(band_capacity_has_the_fading_that_samples_meet)
{
    channel_config config = quiet();
    config.profile = "0:0/3000:-2";
    config.doppler_hz = 20;
    config.clock_ppm = 5;
    for (config.seed = 1; config.seed < 4; ++config.seed) {
        double bits = 0;
        config.esn0_db = 100;
        for (int i = 0; i < 32; ++i) {
            const double cycles = 0.63 * ((i + 0.5) / 32 - 0.5);
            for (const sample x : channel_model(config).pass(carrier(60000, cycles))) {
                bits += 0.63 * std::log2(1 + 10 / 1.26 * std::norm(x)) / 32;
            }
        }
        config.esn0_db = 10;
        CPPUNIT_ASSERT_DOUBLES_EQUAL(1, config.band_capacity_bits(0.06) / bits, 0.01);
    }
}

KITE_TEST(channel_lines_have_their_levels)
{
    channel_config config = quiet();
    config.tone_db = 5;
    config.tone_hz = -200e3;
    config.dc_db = -10;
    config.inverted = true;
    signal out = channel_model(config).pass(carrier(10000, 0.05));
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0, db(std::norm(line(out, -0.05))), 0.01);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(5, db(std::norm(line(out, 0.2))), 0.01);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(-10, db(std::norm(line(out, 0))), 0.01);

    config = quiet();
    config.image_rejection_db = 30;
    config.offset_hz = 10e3; // parts the sender's image from the receiver's
    out = channel_model(config).pass(carrier(10000, 0.05));
    CPPUNIT_ASSERT_DOUBLES_EQUAL(-30, db(std::norm(line(out, -0.04))), 0.01);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(-30, db(std::norm(line(out, -0.06))), 0.01);
}

KITE_TEST(channel_radio_faults_have_their_sizes)
{
    channel_config config = quiet();
    config.linewidth_hz = 1000;
    signal out = channel_model(config).pass(carrier(500000));
    CPPUNIT_ASSERT_DOUBLES_EQUAL(
        std::exp(-M_PI * 0.1), std::abs(correlation(out, 100)), 0.015);

    config = quiet();
    config.saturation_db = 0;
    out = channel_model(config).pass(signal{ 0.1F, 1, 100 });
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0.01, std::norm(out[0]), 1e-4);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(M_SQRT1_2, std::norm(out[1]), 1e-3);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(1, std::norm(out[2]), 1e-3);

    config = quiet();
    const signal sent = carrier(200000, 0.0123);
    const signal clean = channel_model(config).pass(sent);
    config.adc_bits = 8;
    out = channel_model(config).pass(sent);
    std::transform(out.begin(), out.end(), clean.begin(), out.begin(), std::minus());
    CPPUNIT_ASSERT_DOUBLES_EQUAL(15 - db(6 * 128 * 128), db(mean_power(out)), 0.5);

    config = quiet();
    config.gain_step_db = -6;
    config.drop_samples = 10;
    config.gain_steps_per_s = config.drops_per_s = 5000;
    out = channel_model(config).pass(sent);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(200000 / 1.05, out.size(), 1000);
    CPPUNIT_ASSERT_DOUBLES_EQUAL((1 + 0.251) / 2, mean_power(out), 0.04);
}

KITE_TEST(channel_adds_an_echo_a_delay_a_gain_and_a_phase)
{
    channel_config config = quiet();
    config.profile = "awgn";
    config.echo_db = db(0.25);
    config.delay_s = 20e-6;
    config.gain_db = 20;
    config.phase_deg = 90;
    signal impulse(40);
    impulse[0] = std::sqrt(1.25F);
    const signal response = channel_model(config).pass(impulse);
    for (size_t i = 0; i < response.size(); ++i) {
        const sample expected = i == 20 ? sample(0, 10) : i == 23 ? sample(-5) : sample();
        CPPUNIT_ASSERT_LESS(1e-3F, std::abs(response[i] - expected));
    }
}

KITE_TEST(channel_refuses_what_it_cannot_model)
{
    const auto with = [](const std::string& profile, double doppler_hz = 0) {
        return [=] {
            channel_config config;
            config.profile = profile;
            config.doppler_hz = doppler_hz;
            config.checked();
        };
    };
    for (const char* profile :
         { "", "urban", "0:0/", "0:0,5:1", "0", "nan:0", "0:0x", "0:0:" }) {
        assert_refused("one of awgn, flat, epa", with(profile));
    }
    assert_refused("delay in ns is -5", with("-5:0"));
    assert_refused("from 0 to 1000000000", with("2e9:0"));
    assert_refused("doppler_hz is 6000; it must be from 0 to 5000", with("eva", 6000));
    std::string many = "0:0";
    for (int i = 0; i < 64; ++i) {
        many += "/0:0";
    }
    assert_refused("it may have 64", with(many));
    for (const std::string& name : channel_config::profiles()) {
        with(name)();
    }
}

} // namespace
} // namespace gr::kite
