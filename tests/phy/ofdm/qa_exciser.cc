// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/exciser.h"

namespace gr::kite::ofdm {

namespace {

//! The error after the cut, in dB over a white signal. \p interferer(i) is added first.
template <class Interferer>
double error_after_cut(size_t count, Interferer interferer, exciser& cutter)
{
    random_source random(1);
    const std::vector<sample> signal = noise_of(count, 1, random);
    std::vector<sample> samples = signal;
    for (size_t i = 0; i < count; ++i) {
        samples[i] += sample(interferer(static_cast<double>(i)));
    }
    CPPUNIT_ASSERT(cutter.cut(samples.data(), count, 0.05, 1));
    double error = 0;
    for (size_t i = 0; i < count; ++i) {
        error += std::norm(samples[i] - signal[i]) / static_cast<double>(count);
    }
    return to_db(error);
}

} // namespace

KITE_TEST(ofdm_exciser_cuts_a_carrier_of_any_strength_and_says_where)
{
    exciser cutter;
    for (const double amplitude : { 0.3, 3.0, 30.0 }) {
        const auto tone = [=](double t) {
            return std::polar(amplitude, 2 * M_PI * 0.1617 * t);
        };
        assert_within(-30, error_after_cut(30000, tone, cutter), -19);
        per_carrier<float> damage;
        cutter.damage_at(15000, damage.data());
        const size_t worst =
            std::max_element(damage.begin(), damage.end()) - damage.begin();
        assert_within(28, bin_of(worst), 29); // (0.1617 - 0.05) * 256
        CPPUNIT_ASSERT(damage[worst] > 0.3 && damage[worst - 20] < 1e-3);
    }
    const auto tone = [](double t) { return std::polar(10.0, 0.7 * t); };
    assert_within(-20, error_after_cut(fft_size, tone, cutter), -7);
}

KITE_TEST(ofdm_exciser_cuts_a_passing_narrowband_signal_only_while_it_is_on)
{
    exciser cutter;
    const auto passing = [](double t) { // frequency modulation over 0.02 of the rate
        return std::polar(t > 10000 && t < 14000 ? 10.0 : 0,
                          0.5 * t + 6 * std::sin(t / 100));
    };
    assert_within(-30, error_after_cut(30000, passing, cutter), -12);
    per_carrier<float> damage;
    cutter.damage_at(25000, damage.data());
    CPPUNIT_ASSERT(*std::max_element(damage.begin(), damage.end()) == 0);
}

KITE_TEST(ofdm_exciser_leaves_a_clean_signal_alone)
{
    random_source random(2);
    exciser cutter;
    for (const size_t count : { 256, 700, 2000, 6000, 40000 }) {
        std::vector<sample> samples = noise_of(count, 1, random);
        CPPUNIT_ASSERT(!cutter.cut(samples.data(), count, -0.15, 1));
    }
}

} // namespace gr::kite::ofdm
