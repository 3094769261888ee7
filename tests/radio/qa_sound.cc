// SPDX-License-Identifier: GPL-3.0-or-later

#include "radio/announcer.h"
#include "radio/band_watch.h"
#include "support.h"

#include <functional>
#include <random>

namespace gr::kite::radio {
namespace {

constexpr double rate = 8000, centre_hz = 1500;
constexpr size_t period = 160;

size_t samples_in(double seconds) { return static_cast<size_t>(seconds * rate); }

double tone(double hz, double t) { return std::sin(2 * M_PI * hz * t); }

//! A receiver whose noise has the power that a sine of amplitude 0.01 has in 2.4 kHz.
struct receiver_on_air {
    //! Returns the share of the time that it was busy.
    double hear(double seconds, const std::function<double(double)>& signal)
    {
        std::vector<float> samples(period);
        size_t steps = 0, busy = 0;
        for (size_t at = 0; at < samples_in(seconds); ++steps) {
            for (float& x : samples) {
                x = static_cast<float>(noise() +
                                       signal(static_cast<double>(at++) / rate));
            }
            watch.hear(samples);
            busy += watch.busy() ? 1 : 0;
        }
        return static_cast<double>(busy) / static_cast<double>(steps);
    }

    double noise() { return 0.01 * std::sqrt(rate / 4 / 2400) * normal(random); }

    std::mt19937 random{ 1 }; // NOLINT(cert-msc*)
    std::normal_distribution<double> normal;
    band_watch watch{ rate, 300, 2700 };
};

double nothing(double) { return 0; }

KITE_TEST(noise_crashes_and_a_carrier_are_no_traffic)
{
    receiver_on_air air;
    CPPUNIT_ASSERT(!air.watch.ready());
    CPPUNIT_ASSERT_EQUAL(0.0, air.hear(120, nothing));
    CPPUNIT_ASSERT(air.watch.ready());
    const auto crashes = [&](double t) {
        return std::fmod(t, 1) < 0.03 ? 18 * air.noise() : 0;
    };
    CPPUNIT_ASSERT_EQUAL(0.0, air.hear(30, crashes));
    for (const double level : { 0.003, 0.01, 0.5 }) {
        const auto carrier = [&](double t) { return level * tone(1730, t); };
        CPPUNIT_ASSERT_EQUAL(0.0, receiver_on_air().hear(30, carrier));
        air.hear(4, carrier); // as it comes on, it might be Morse
        CPPUNIT_ASSERT_EQUAL(0.0, air.hear(10, carrier));
    }
    CPPUNIT_ASSERT(air.watch.take_callsigns().empty());
}

KITE_TEST(traffic_is_busy_until_it_ends)
{
    receiver_on_air air;
    const std::vector<std::function<double(double)>> signals{
        [&](double) { return 1.8 * air.noise(); }, // fills the band, at 5 dB
        [](double t) { return std::fmod(t, 0.24) < 0.12 ? 0.01 * tone(700, t) : 0; },
        [](double t) { return 0.01 * tone(std::fmod(t, 0.11) < 0.044 ? 2125 : 2295, t); }
    };
    air.hear(3, nothing);
    for (const auto& signal : signals) {
        air.hear(1.25, signal);
        CPPUNIT_ASSERT_EQUAL(1.0, air.hear(20, signal));
        air.hear(3.25, nothing);
        CPPUNIT_ASSERT(!air.watch.busy());
    }
    // Narrow ones are known for traffic with no quiet to compare them with.
    for (const auto& signal : { signals[1], signals[2] }) {
        receiver_on_air fresh;
        fresh.hear(1.5, signal);
        CPPUNIT_ASSERT(fresh.watch.ready() && fresh.watch.busy());
    }
}

KITE_TEST(call_signs_are_read_but_not_its_own)
{
    receiver_on_air air;
    air.hear(1, nothing);
    for (const double level : { 0.01, 0.1, 1.0 }) {
        for (const std::string call :
             { "ABCDEFGHIJKLM", "NOPQRSTUVWXYZ", "01234/56789-" }) {
            const std::vector<float> morse =
                morse_identification(call, centre_hz + 90, rate);
            const auto signal = [&](double t) {
                return samples_in(t) < morse.size() ? level * morse[std::lround(t * rate)]
                                                    : 0;
            };
            for (const bool own : { true, false }) {
                air.watch.set_sending(own);
                air.hear(static_cast<double>(morse.size()) / rate, signal);
                CPPUNIT_ASSERT(air.watch.take_callsigns() ==
                               std::vector<std::string>(own ? 0 : 1, call));
            }
        }
    }
}

//! An announcer, with a key that takes a few steps and a card that holds some.
struct station {
    explicit station(const sound_config& config) : voice(config) {}

    void run(double seconds)
    {
        std::vector<float> samples(period);
        for (size_t at = 0; at < samples_in(seconds); at += period) {
            while (bursts != 0 && voice.has_room()) {
                voice.add(std::vector<float>(samples_in(burst_s), 0.9F));
                --bursts;
            }
            voice.step(now, samples);
            asked.push_back(voice.wants_key());
            now.key_is_down = asked.size() > 3 && asked[asked.size() - 4];
            played.insert(played.end(), samples.begin(), samples.end());
        }
    }

    size_t burst_samples() const
    {
        return std::count(played.begin(), played.end(), 0.45F);
    }

    //! When each identification ended.
    std::vector<double> identifications() const
    {
        band_watch watch(rate, 300, 2700);
        std::vector<double> times;
        std::vector<float> second(samples_in(1));
        for (size_t at = 0; at + second.size() <= played.size(); at += second.size()) {
            std::copy_n(&played[at], second.size(), second.begin());
            watch.hear(second);
            times.resize(times.size() + watch.take_callsigns().size(),
                         static_cast<double>(at) / rate);
        }
        return times;
    }

    announcer voice;
    announcer::surroundings now{ samples_in(0.2) };
    int bursts = 0;
    double burst_s = 4;
    std::vector<bool> asked;
    std::vector<float> played;
};

sound_config keyed(const std::string& callsign = "", double limit_s = 180)
{
    return { rate, centre_hz, 0.5F, 0.1, limit_s, callsign, true };
}

KITE_TEST(the_key_covers_the_sound_and_keeps_to_the_limit)
{
    station s(keyed("", 15));
    s.bursts = 10;
    s.run(60);
    CPPUNIT_ASSERT(s.voice.is_done());
    CPPUNIT_ASSERT_EQUAL(samples_in(40), s.burst_samples());
    size_t down = 0, longest = 0;
    for (size_t step = 0; step < s.asked.size(); ++step) {
        down = s.asked[step] ? down + 1 : 0;
        longest = std::max(longest, down);
        if (s.played[step * period] != 0) {
            CPPUNIT_ASSERT(down > 3 + 5);          // the key's steps, and the delay
            CPPUNIT_ASSERT(s.asked.at(step + 10)); // the card's
        }
    }
    CPPUNIT_ASSERT_DOUBLES_EQUAL(12.5, static_cast<double>(longest * period) / rate, 0.1);
    CPPUNIT_ASSERT_THROW(s.voice.add(std::vector<float>(samples_in(14), 1)),
                         std::invalid_argument);
}

KITE_TEST(without_a_key_a_tone_fills_the_delay)
{
    station s({ rate, centre_hz + 1, 0.5F, 0.25, 1, "", false });
    s.bursts = 2;
    s.run(9);
    double energy = 0;
    for (size_t i = 0; i < samples_in(0.25); ++i) {
        energy += s.played[i] * s.played[i];
    }
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0.125, energy / (0.25 * rate), 0.005);
    const auto first = s.played.begin() + 2000;
    CPPUNIT_ASSERT(std::count(first, first + 64000, 0.45F) == 64000);
}

KITE_TEST(a_call_waits_for_a_clear_channel_and_an_answer_does_not)
{
    for (const bool repeats : { false, true }) {
        station s(keyed());
        s.now.busy = true;
        s.now.repeats = repeats;
        s.bursts = 1;
        s.run(10);
        CPPUNIT_ASSERT(std::count(s.asked.begin(), s.asked.end(), true) == 0);
        s.now.busy = false;
        s.run(5);
        CPPUNIT_ASSERT_EQUAL(samples_in(repeats ? 0 : 4), s.burst_samples());
        s.now.busy = s.now.in_contact = true;
        s.bursts = 1;
        s.run(5);
        CPPUNIT_ASSERT_EQUAL(samples_in(repeats ? 4 : 8), s.burst_samples());
    }
}

KITE_TEST(it_identifies_at_the_start_every_ten_minutes_and_at_the_end)
{
    station s(keyed("N0CALL"));
    s.run(5);
    s.bursts = 160;
    s.run(900);
    const std::vector<double> times = s.identifications();
    CPPUNIT_ASSERT_EQUAL(size_t{ 3 }, times.size());
    CPPUNIT_ASSERT(times[0] > 5 && times[0] < 13);
    CPPUNIT_ASSERT(times[1] > times[0] + 540 && times[1] < times[0] + 600);
    CPPUNIT_ASSERT(times[2] > 5 + 640 + 120);
    CPPUNIT_ASSERT(s.voice.is_done());

    station leaving(keyed("N0CALL")), silent(keyed("N0CALL"));
    leaving.run(1);
    leaving.now.repeats = true;
    leaving.bursts = 3;
    for (station* one : { &leaving, &silent }) {
        one->voice.finish();
        one->run(20);
        CPPUNIT_ASSERT(one->voice.is_done());
    }
    CPPUNIT_ASSERT_EQUAL(size_t{ 2 }, leaving.identifications().size());
    CPPUNIT_ASSERT_EQUAL(samples_in(4), leaving.burst_samples());
    CPPUNIT_ASSERT(silent.identifications().empty());
}

} // namespace
} // namespace gr::kite::radio
