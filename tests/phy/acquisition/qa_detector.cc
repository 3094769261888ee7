// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/acquisition/detector.h"
#include "phy/air_support.h"

namespace gr::kite::air_test {

namespace {

using disturbance = std::function<void(path&, random_source&)>;
using interference = std::function<void(std::vector<sample>&, random_source&)>;

//! The share of preambles that are found, and right, at random offsets up to \p cfo and
//! either way up.
double share_found(waveform kind,
                   float esn0_db,
                   double cfo,
                   const disturbance& disturb = {},
                   const interference& interfere = {})
{
    random_source random(1);
    const burst_style style{ kind, esn0_db, {} };
    const int trials = long_run() ? 2000 : 100;
    detector finder;
    int64_t first = 0;
    int found = 0;
    for (int i = 0; i < trials; ++i) {
        path air{ esn0_db,
                  cfo * (2 * random.uniform() - 1),
                  0,
                  300 + 700 * random.uniform(),
                  1,
                  0,
                  random.chance(0.5) };
        if (disturb) {
            disturb(air, random);
        }
        std::vector<sample> samples = air(preamble_and_data(style, random), random);
        if (interfere) {
            interfere(samples, random);
        }
        const double start = static_cast<double>(first) + air.delay + start_in(style);
        const sample_window window{ samples.data(),
                                    first,
                                    first + static_cast<int64_t>(samples.size()) };
        while (finder.needs() <= window.end) {
            const auto d = finder.step(window);
            found += static_cast<int>(
                d && d->kind == kind && d->inverted == air.inverted &&
                d->start > start - 2 && d->start < start + air.paths.back().delay + 2 &&
                std::abs(d->frequency - air.cfo) < 1.5e-3);
        }
        first = window.end;
    }
    const double share = static_cast<double>(found) / trials;
    std::cout << " " << share;
    CPPUNIT_ASSERT(found <= trials);
    return share;
}

//! The 3GPP's extended typical urban channel, as at 10 Msample/s.
void urban(path& air, random_source& random)
{
    constexpr std::array<double, 9> delays{ 0, 0.5, 1.2, 2, 2.3, 5, 16, 23, 50 };
    constexpr std::array<double, 9> dbs{ -1, -1, -1, 0, 0, 0, -3, -5, -7 };
    air.paths.clear();
    for (size_t i = 0; i < delays.size(); ++i) {
        air.paths.push_back({ delays[i],
                              sample(std::polar(std::sqrt(from_db(dbs[i]) / 6.4),
                                                2 * M_PI * random.uniform())) });
    }
}

} // namespace

KITE_TEST(phy_detector_finds_every_waveform_at_wide_offsets_from_0_db)
{
    const auto widest = [](path& air, random_source&) {
        air.cfo = std::copysign(0.3, air.cfo);
    };
    for (const waveform kind :
         { waveform::format_1, waveform::single_carrier, waveform::ofdm }) {
        CPPUNIT_ASSERT(share_found(kind, 0, 0.3, widest) >= 0.97);
    }
}

KITE_TEST(phy_detector_finds_format_1_at_minus_6_db_and_format_2_at_minus_10)
{
    CPPUNIT_ASSERT(share_found(waveform::format_1, -6, 0.05) >= 0.95);
    CPPUNIT_ASSERT(share_found(waveform::ofdm, -10, 0.05) >= 0.97);
    CPPUNIT_ASSERT(share_found(waveform::single_carrier, -10, 0.3) >= 0.95);
}

KITE_TEST(phy_detector_collects_paths)
{
    CPPUNIT_ASSERT(share_found(waveform::ofdm, 10, 0.3, urban) >= 0.95);
    CPPUNIT_ASSERT(share_found(waveform::ofdm, 0, 0.05, urban) >= 0.97);
}

KITE_TEST(phy_detector_sees_past_a_tone_dc_and_a_narrow_signal)
{
    CPPUNIT_ASSERT(
        share_found(waveform::ofdm, 10, 0.3, [](path& air, random_source& random) {
            air.tone_db = 30;
            air.tone_at = 0.6 * random.uniform() - 0.3;
        }) >= 0.97);
    CPPUNIT_ASSERT(share_found(waveform::ofdm, 10, 0.3, [](path& air, random_source&) {
                       air.dc = 30;
                   }) >= 0.97);
    // Frequency-shift keying, 15 dB over the signal and about a tenth as wide.
    CPPUNIT_ASSERT(
        share_found(
            waveform::ofdm, 10, 0.3, {}, [](auto& samples, random_source& random) {
                const double centre = 0.5 * random.uniform() - 0.25;
                double turns = 0;
                double shift = 0;
                for (size_t i = 0; i < samples.size(); ++i) {
                    shift = i % 32 != 0 ? shift : random.chance(0.5) ? 0.012 : -0.012;
                    turns += centre + shift;
                    samples[i] += sample(std::polar(2.0, 2 * M_PI * turns));
                }
            }) >= 0.97);
}

KITE_TEST(phy_detector_sees_past_pulses_and_gain_steps)
{
    // 30 dB over the signal, for 40 samples in every 200.
    CPPUNIT_ASSERT(
        share_found(
            waveform::ofdm, 10, 0.3, {}, [](auto& samples, random_source& random) {
                for (size_t i = random.below(200); i + 40 < samples.size(); i += 200) {
                    add_noise(&samples[i], 40, 1000 * air::mean_power, random);
                }
            }) >= 0.97);
    // A step of up to 30 dB in every 300 samples.
    CPPUNIT_ASSERT(
        share_found(
            waveform::ofdm, 10, 0.3, {}, [](auto& samples, random_source& random) {
                float gain = 1;
                for (size_t i = 0; i < samples.size(); ++i) {
                    gain = i % 300 != 0
                               ? gain
                               : static_cast<float>(from_db(15 * random.uniform()));
                    samples[i] *= gain;
                }
            }) >= 0.97);
}

} // namespace gr::kite::air_test
