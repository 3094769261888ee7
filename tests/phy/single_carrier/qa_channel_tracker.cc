// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_support.h"
#include "phy/single_carrier/channel_tracker.h"

namespace gr::kite::air_test {

namespace {

//! 16000 symbols with a pilot in every 32, through a gain that is a function
//! of time.
struct tracked {
    std::vector<sample> sent;
    std::vector<sample> corrected;
    channel_tracker tracker;

    tracked(double esn0_db,
            const std::function<std::complex<double>(double)>& gain,
            size_t pilot_at = 16)
    {
        random_source random(1);
        sent = random_qpsk(16000, random);
        std::vector<sample> symbols = sent;
        std::vector<sample> known = sent;
        for (size_t i = 0; i < sent.size(); ++i) {
            symbols[i] *= sample(gain(static_cast<double>(i)));
            known[i] = i < 320 || i % 32 == pilot_at ? known[i] : 0;
        }
        add_noise(symbols.data(), symbols.size(), from_db(-esn0_db), random);
        tracker.fit(symbols, known, 32);
        tracker.correct(symbols, corrected);
    }

    double snr_db(size_t first, size_t count) const
    {
        double error = 0;
        for (size_t i = first; i < first + count; ++i) {
            error += std::norm(corrected[i] - sent[i]);
        }
        return to_db(static_cast<double>(count) / error);
    }
};

} // namespace

KITE_TEST(phy_tracker_follows_an_offset_and_a_drift_at_little_loss)
{
    for (const double drift : { 0.0, 4e-8, -8e-8 }) {
        const tracked run(0, [=](double t) {
            return std::polar(1.0, 2 + 2 * M_PI * t * (7e-4 + drift * t / 2));
        });
        CPPUNIT_ASSERT_DOUBLES_EQUAL(0, run.snr_db(0, 16000), 0.5);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(0, to_db(run.tracker.snr_at(8000)), 0.7);
    }
}

KITE_TEST(phy_tracker_gives_each_part_of_a_fade_its_own_snr)
{
    const tracked run(
        20, [](double t) { return 1.0 + std::polar(0.7, 2 * M_PI * t / 8000); });
    for (const size_t at : { 2000, 4000, 8000, 12000 }) {
        CPPUNIT_ASSERT_DOUBLES_EQUAL(
            run.snr_db(at - 100, 200), to_db(run.tracker.snr_at(at)), 1.5);
    }
    CPPUNIT_ASSERT(run.snr_db(7900, 200) > run.snr_db(3900, 200) + 13);
}

KITE_TEST(phy_tracker_gives_true_snrs_through_the_nulls_of_fast_fading)
{
    const tracked run(
        45,
        [](double t) {
            return std::polar(0.7, 2 * M_PI * t / 900) +
                   std::polar(0.7, -2 * M_PI * t / 1300);
        },
        5);
    double calibration = 0, db = 0;
    for (size_t i = 0; i < 16000; ++i) {
        const double snr = run.tracker.snr_at(i);
        calibration += snr * std::norm(run.corrected[i] - run.sent[i]) / 16000;
        db += to_db(1 + snr) / 16000;
    }
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0.9, calibration, 0.2);
    CPPUNIT_ASSERT(db > 38); // the channel itself gives 42
}

KITE_TEST(phy_tracker_finds_an_early_end)
{
    const tracked run(10, [](double t) { return t < 9000 ? 1.0 : 0.0; });
    CPPUNIT_ASSERT_DOUBLES_EQUAL(9000, static_cast<double>(run.tracker.end()), 300);
    CPPUNIT_ASSERT_EQUAL(0.0F, run.tracker.snr_at(10000));
}

} // namespace gr::kite::air_test
