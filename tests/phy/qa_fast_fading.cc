// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_support.h"
#include "phy/ofdm/ofdm_support.h"
#include "sim/two_nodes.h"

#include <cstdio>

// Where Doppler and not noise is the limit, more SNR must cost nothing.

namespace gr::kite::air_test {

namespace {

channel_config moving(const char* profile,
                      double sample_rate,
                      double doppler_hz,
                      double esn0_db,
                      double delay_scale = 1)
{
    channel_config config;
    config.profile = profile;
    config.sample_rate = sample_rate;
    config.doppler_hz = doppler_hz;
    config.esn0_db = esn0_db;
    config.delay_scale = delay_scale;
    return config;
}

double bits_per_sample(const channel_config& channel,
                       const char* waveform,
                       bool half_duplex,
                       double samples)
{
    two_nodes_config config;
    config.link.code = code::make({});
    config.link.waveform = waveform;
    config.channel = channel;
    config.half_duplex = half_duplex;
    config.seconds = samples / channel.sample_rate;
    const two_nodes_result result = run_two_nodes(config);
    CPPUNIT_ASSERT(result.directions[0].right);
    // Frames, since in so short a run one late frame holds back much of the data.
    return 8192 * result.directions[1].stats.at("decoder.frames_decoded") /
           result.seconds / channel.sample_rate;
}

} // namespace

KITE_TEST(phy_readings_stay_true_where_doppler_is_the_limit)
{
    struct scene {
        const char* name;
        waveform kind;
        channel_config channel;
        double least_db; //!< docs/waveforms.md has what is measured
    };
    constexpr waveform single = waveform::single_carrier;
    for (const scene& each :
         { scene{
               "OFDM, flat, 0.0001", waveform::ofdm, moving("flat", 1e6, 100, 45), 28 },
           scene{
               "OFDM, flat, 0.0004", waveform::ofdm, moving("flat", 1e6, 400, 45), 16 },
           scene{ "OFDM, flat, 0.001", waveform::ofdm, moving("flat", 1e6, 1000, 45), 8 },
           scene{ "OFDM, ETU x 10, 0.0003",
                  waveform::ofdm,
                  moving("etu", 1e6, 300, 45, 10),
                  14.5 },
           scene{ "OFDM, hf-low-disturbed",
                  waveform::ofdm,
                  moving("hf-low-disturbed", 8e3, 10, 45),
                  8 },
           scene{ "single, flat, 0.0001", single, moving("flat", 1e6, 100, 45), 34 },
           scene{ "single, flat, 0.0004", single, moving("flat", 1e6, 400, 45), 31 },
           scene{ "single, flat, 0.001", single, moving("flat", 1e6, 1000, 45), 22 },
           scene{ "single, hf-low-disturbed",
                  single,
                  moving("hf-low-disturbed", 8e3, 10, 45),
                  -2 } }) {
        const size_t bursts = long_run() ? 200 : 12;
        const ofdm::link_trial trial(each.channel, bursts, 8000, each.kind);
        if (long_run()) {
            std::printf("\n%-26s %.1f dB, error times SNR %.2f, %zu lost",
                        each.name,
                        trial.esn0_db,
                        trial.calibration,
                        trial.lost);
        }
        CPPUNIT_ASSERT_MESSAGE(each.name, trial.esn0_db >= each.least_db);
        CPPUNIT_ASSERT_MESSAGE(each.name, trial.calibration < 1.3);
        CPPUNIT_ASSERT_MESSAGE(each.name, 6 * trial.lost <= bursts);
    }
}

KITE_TEST(phy_burst_is_read_with_a_null_in_its_preamble_or_its_lead)
{
    // The gain reverses within the preamble's word, or between two symbols of the lead.
    random_source random(1);
    for (const auto& [esn0_db, null] : { std::pair{ 10.0F, 370.0 },
                                         { 10.0F, 385.0 },
                                         { 10.0F, 415.0 },
                                         { 5.0F, 1430.0 } }) {
        burst sent({ waveform::ofdm, esn0_db, {} }, 4000, random);
        for (size_t i = 0; i < sent.samples.size(); ++i) {
            sent.samples[i] *=
                static_cast<float>(std::tanh((static_cast<double>(i) - null) / 160));
        }
        const events heard = receive(path{ 40 }(sent.samples, random));
        CPPUNIT_ASSERT_MESSAGE(std::to_string(null),
                               heard.headers.size() == 1 &&
                                   heard.headers[0] == sent.header);
    }
}

KITE_TEST(phy_more_snr_costs_no_throughput_on_a_moving_channel)
{
    const auto check =
        [](channel_config channel, const char* waveform, bool half_duplex, double least) {
            const double before = bits_per_sample(channel, waveform, half_duplex, 5e5);
            channel.esn0_db = 45;
            const double after = bits_per_sample(channel, waveform, half_duplex, 5e5);
            if (long_run()) {
                std::printf("\n%s, %s: %.2f and %.2f bits per sample",
                            channel.profile.c_str(),
                            waveform,
                            before,
                            after);
            }
            ofdm::assert_within(std::max(0.85 * before, least), after, HUGE_VAL);
        };
    check(moving("flat", 5e4, 20, 20), "ofdm", false, 1.5);
    check(moving("hf-mid-disturbed", 4e3, 0, 30), "ofdm", true, 2);
    check(moving("flat", 5e4, 20, 22), "single-carrier", false, 2.8);
}

} // namespace gr::kite::air_test
