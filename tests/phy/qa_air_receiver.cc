// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_receiver.h"
#include "phy/air_support.h"

namespace gr::kite::air_test {

namespace {

constexpr std::array<waveform, 3> every_waveform{ waveform::format_1,
                                                  waveform::single_carrier,
                                                  waveform::ofdm };

void append(std::vector<sample>& to, const std::vector<sample>& more)
{
    to.insert(to.end(), more.begin(), more.end());
}

//! 65536 samples of something other than a burst.
std::vector<sample>
other_signal(const std::string& kind, size_t block, random_source& random)
{
    std::vector<sample> samples(65536);
    if (kind == "modem") {
        samples = air::shape_pulses(random_qpsk(samples.size() / 2 - 16, random));
    }
    for (size_t i = 0; i < samples.size() && kind == "carrier"; ++i) {
        samples[i] =
            std::polar(1.0F,
                       2 * static_cast<float>(M_PI) *
                           static_cast<float>(i * (block + 1) * 37 % 65536) / 65536);
    }
    add_noise(samples.data(),
              samples.size(),
              kind == "noise" ? std::pow(10.0, static_cast<double>(block % 12) - 8)
                              : 1e-4,
              random);
    return samples;
}

} // namespace

KITE_TEST(phy_receiver_reads_every_waveform_unaided_and_reports_the_path)
{
    random_source random(1);
    for (const waveform kind : every_waveform) {
        for (const double cfo : { -0.3, 0.3 }) {
            for (const bool inverted : { false, true }) {
                const burst sent({ kind, 0, {} }, 4000, random);
                const events heard = receive(path{
                    0, cfo, 40e-6, 500.5, 1, 0, inverted, 4e-9 }(sent.samples, random));
                CPPUNIT_ASSERT(heard.kinds == std::vector{ kind });
                CPPUNIT_ASSERT(heard.headers[0] == sent.header);
                const path_reading& reading = heard.payloads.at(0).path;
                CPPUNIT_ASSERT_EQUAL(inverted, reading.inverted);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(cfo, reading.carrier_offset, 1e-3);
                CPPUNIT_ASSERT(sent.snr_db(heard.payloads[0]) > -2);
            }
        }
    }
}

KITE_TEST(phy_receiver_finds_nothing_in_other_signals_and_holds_little)
{
    random_source random(4);
    const size_t blocks = long_run() ? 1530 : 40;
    for (const std::string kind : { "noise", "carrier", "modem" }) {
        air_receiver receiver(2);
        events heard;
        for (size_t block = 0; block < blocks; ++block) {
            const std::vector<sample> samples = other_signal(kind, block, random);
            receiver.push(samples.data(), samples.size(), heard);
            CPPUNIT_ASSERT(receiver.samples_held() < 2'500'000);
        }
        std::cout << " (" << kind << ": " << receiver.totals().preambles
                  << " false preambles)";
        CPPUNIT_ASSERT(heard.headers.empty());
        CPPUNIT_ASSERT(receiver.totals().preambles <= 3 + blocks / 50);
    }
}

KITE_TEST(phy_receiver_output_ignores_chunking_and_wild_samples)
{
    random_source random(5);
    std::vector<sample> samples;
    for (const waveform kind : every_waveform) {
        for (const float planned : { -10.0F, 10.0F }) {
            append(samples,
                   path{ 15, -0.2, 0, 77.7, 1, 0, planned < 0 }(
                       burst({ kind, planned, {} }, 1000, random).samples, random));
        }
    }
    samples[3] = NAN;
    samples[2500] = INFINITY;
    samples[9000] = 1e20F;
    const events whole = receive(samples, samples.size());
    CPPUNIT_ASSERT_EQUAL(size_t{ 6 }, whole.payloads.size());
    for (const size_t chunk : { 1, 333 }) {
        const events cut = receive(samples, chunk);
        CPPUNIT_ASSERT(cut.headers == whole.headers);
        for (size_t i = 0; i < whole.payloads.size(); ++i) {
            CPPUNIT_ASSERT(cut.payloads.at(i).symbols == whole.payloads[i].symbols);
            CPPUNIT_ASSERT(cut.payloads[i].snrs == whole.payloads[i].snrs);
        }
    }
}

KITE_TEST(phy_receiver_needs_nothing_past_the_end_of_the_shortest_burst)
{
    random_source random(9);
    for (const waveform kind : { waveform::single_carrier, waveform::ofdm }) {
        air_receiver receiver(2);
        events heard;
        for (size_t i = 1; i <= 100; ++i) {
            const path air{ 100,
                            i % 2 == 0 ? -0.3 : 0,
                            0,
                            static_cast<double>(random.below(3) * random.below(400)) };
            const std::vector<sample> samples =
                air(burst({ kind, 30, 0 }, 0, random, 12).samples, random);
            receiver.push(samples.data(), samples.size(), heard);
            CPPUNIT_ASSERT_EQUAL(i, heard.payloads.size());
        }
    }
}

KITE_TEST(phy_receiver_reads_bursts_between_exact_zeros)
{
    random_source random(10);
    std::vector<sample> samples;
    for (size_t i = 0; i < 60; ++i) {
        samples.resize(samples.size() + random.below(3000));
        append(samples,
               burst({ every_waveform[i % 3], i % 2 == 0 ? 20 : -5, {} }, 100, random)
                   .samples);
    }
    CPPUNIT_ASSERT_EQUAL(size_t{ 60 }, receive(samples).payloads.size());
}

KITE_TEST(phy_receiver_works_at_more_samples_per_symbol)
{
    random_source random(6);
    for (const int64_t count : { 4, 6, 32 }) {
        const burst sent({ waveform::single_carrier, 10, {} }, 4000, random, 24, count);
        CPPUNIT_ASSERT(sent.snr_db(receive(sent.samples, 1000, count).payloads.at(0)) >
                       30);
    }
    assert_refused("even number from 2 to 32", [] { air_receiver{ 3 }; });
}

KITE_TEST(phy_receiver_keeps_the_start_of_a_burst_cut_short_and_spares_the_next)
{
    random_source random(7);
    for (const waveform kind : { waveform::format_1, waveform::single_carrier }) {
        std::vector<sample> samples = burst({ kind, 10, {} }, 8000, random).samples;
        samples.erase(samples.begin() + 8000, samples.begin() + 12001);
        append(samples, burst({ kind, 10, {} }, 500, random).samples);
        const events heard = receive(path{ 15 }(samples, random));
        CPPUNIT_ASSERT_EQUAL(size_t{ 2 }, heard.payloads.size());
        CPPUNIT_ASSERT_DOUBLES_EQUAL(15, to_db(heard.payloads[0].snrs.at(1000)), 1.5);
        CPPUNIT_ASSERT_EQUAL(0.0F, heard.payloads[0].snrs.at(4000));
        CPPUNIT_ASSERT_DOUBLES_EQUAL(15, heard.payloads[1].path.esn0_db, 1.5);
    }
}

KITE_TEST(phy_receiver_gives_finite_output_wherever_a_burst_breaks_off)
{
    random_source random(11);
    air_receiver receiver(2);
    events heard;
    const size_t trials = long_run() ? 3000 : 150;
    for (size_t i = 0; i < trials; ++i) {
        const burst_style style{ every_waveform[i % 3],
                                 random.chance(0.2) ? -5 : 20,
                                 {} };
        std::vector<sample> samples = burst(style, 3000, random).samples;
        const auto gain = static_cast<float>(from_db(160 * random.uniform() - 100));
        const size_t cut = 400 + random.below(samples.size() - 400);
        const std::array<sample, 3> fillings{ 0, gain, 1e7F };
        for (size_t at = 0; at < samples.size(); ++at) {
            samples[at] = at < cut ? gain * samples[at] : fillings[i / 3 % 3];
        }
        receiver.push(samples.data(), samples.size(), heard);
    }
    receiver.finish(heard);
    CPPUNIT_ASSERT(heard.payloads.size() > trials / 3);
    for (const received_payload& got : heard.payloads) {
        CPPUNIT_ASSERT(std::isfinite(got.path.esn0_db + got.path.clock_offset));
        for (size_t i = 0; i < got.snrs.size(); ++i) {
            CPPUNIT_ASSERT(got.snrs[i] >= 0 && std::isfinite(got.snrs[i]));
            CPPUNIT_ASSERT(got.snrs[i] == 0 || std::isfinite(std::abs(got.symbols[i])));
        }
    }

    // Nothing that it has learnt from those spoils the next.
    const burst sent({ waveform::single_carrier, 20, {} }, 3000, random);
    std::vector<sample> samples(1'000'000);
    append(samples, sent.samples);
    receiver.push(samples.data(), samples.size(), heard);
    CPPUNIT_ASSERT(sent.snr_db(heard.payloads.back()) > 30);
}

KITE_TEST(phy_receiver_works_only_on_the_samples_that_came)
{
    random_source random(8);
    for (const waveform kind : { waveform::format_1, waveform::single_carrier }) {
        std::vector<sample> start =
            burst({ kind, 10, {} }, max_payload_symbols, random).samples;
        start.resize(6000);
        std::vector<sample> samples;
        for (int i = 0; i < 5; ++i) {
            append(samples, start);
        }
        const events heard = receive(path{ 20 }(samples, random));
        CPPUNIT_ASSERT_EQUAL(size_t{ 4 }, heard.payloads.size());
        for (const received_payload& got : heard.payloads) {
            CPPUNIT_ASSERT(got.symbols.size() > 1000 && got.symbols.size() < 4000);
        }
    }
}

} // namespace gr::kite::air_test
