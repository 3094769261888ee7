// SPDX-License-Identifier: GPL-3.0-or-later

#include "modem/bit_levels.h"
#include "modem/stream_demapper.h"
#include "sim/bounds.h"
#include "support.h"

#include <bitset>

namespace gr::kite {
namespace {

double brute_force_llr(const modem& m, sample y, size_t bit, double noise, bool max_log)
{
    std::array<double, 2> sums{ -HUGE_VAL, -HUGE_VAL }; // as logarithms
    for (size_t label = 0; label < m.points().size(); ++label) {
        const double term = -std::norm(std::complex<double>(y) -
                                       std::complex<double>(m.points()[label])) /
                            noise;
        double& sum = sums[(label >> (m.bits_per_symbol() - 1 - bit)) & 1];
        sum = std::max(sum, term) +
              (max_log ? 0 : std::log1p(std::exp(-std::abs(sum - term))));
    }
    return sums[1] - sums[0];
}

void assert_matches_brute_force(const modem& m)
{
    random_source random(1);
    const size_t bits = m.bits_per_symbol();
    for (const double esn0_db : { -15, 0, 12, 25, 60 }) {
        const auto symbols =
            noisy_symbols(m, random_bits(37 * bits, random), esn0_db, random);
        const double noise = from_db(-esn0_db);
        std::vector<float> llrs(symbols.size() * bits);
        for (const bool max_log : { false, true }) {
            m.demap(symbols.data(),
                    symbols.size(),
                    static_cast<float>(noise),
                    llrs.data(),
                    max_log);
            for (size_t i = 0; i < llrs.size(); ++i) {
                const double expected =
                    brute_force_llr(m, symbols[i / bits], i % bits, noise, max_log);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(
                    expected,
                    llrs[i],
                    2e-4 + (std::abs(expected) < 60 ? 1e-4 : 0.011) * std::abs(expected));
            }
        }
    }
}

} // namespace

KITE_TEST(modem_llrs_match_a_brute_force_sum)
{
    for (const std::string& name : modem::names()) {
        assert_matches_brute_force(*modem::make(name));
    }
    random_source random(2);
    const auto scattered =
        noisy_symbols(*modem::make("bpsk"), random_bits(16, random), 0, random);
    assert_matches_brute_force(*modem::make(scattered));
}

KITE_TEST(modem_constellations_have_unit_energy_and_gray_neighbours)
{
    for (const std::string& name : modem::names()) {
        const std::vector<sample> points = modem::make(name)->points();
        double energy = 0;
        float closest = 9;
        for (const sample a : points) {
            energy += std::norm(a) / static_cast<double>(points.size());
            closest =
                a == points[0] ? closest : std::min(closest, std::abs(a - points[0]));
        }
        double pairs = 0;
        double differing = 0;
        for (size_t a = 0; a < points.size(); ++a) {
            for (size_t b = 0; b < a; ++b) {
                CPPUNIT_ASSERT(std::abs(points[a] - points[b]) > 0.999 * closest);
                if (std::abs(points[a] - points[b]) < 1.001 * closest) {
                    pairs += 1;
                    differing += static_cast<double>(std::bitset<10>(a ^ b).count());
                }
            }
        }
        CPPUNIT_ASSERT_DOUBLES_EQUAL(1, energy, 1e-6);
        CPPUNIT_ASSERT(differing / pairs <=
                       (name == "32qam" || name == "128qam" ? 1.16 : 1));
    }
}

KITE_TEST(modem_noise_estimate_holds_at_any_snr)
{
    random_source random(3);
    for (const std::string& name : modem::names()) {
        const auto m = modem::make(name);
        for (int esn0_db = -15; esn0_db <= 60; esn0_db += 5) {
            const auto symbols = noisy_symbols(
                *m, random_bits(100000 * m->bits_per_symbol(), random), esn0_db, random);
            const double estimate =
                -to_db(m->estimate_noise(symbols.data(), symbols.size()));
            CPPUNIT_ASSERT_DOUBLES_EQUAL_MESSAGE(
                name, esn0_db, estimate, m->bits_per_symbol() < 7 ? 0.2 : 0.6);
        }
    }
}

KITE_TEST(modem_survives_no_noise_and_wild_samples)
{
    random_source random(4);
    const auto m = modem::make("64qam");
    const auto bits = random_bits(600, random);
    std::vector<sample> symbols(100);
    m->map(bits.data(), 100, symbols.data());
    const float noise = m->estimate_noise(symbols.data(), 100);
    symbols[97] = 3e38F;
    symbols[98] = sample(0, INFINITY);
    symbols[99] = NAN;
    std::vector<float> llrs(600);
    CPPUNIT_ASSERT_EQUAL(size_t{ 2 }, m->demap(symbols.data(), 100, noise, llrs.data()));
    for (size_t i = 0; i < llrs.size(); ++i) {
        CPPUNIT_ASSERT(std::isfinite(llrs[i]));
        CPPUNIT_ASSERT(i / 6 >= 97 || (bits[i] != 0 ? llrs[i] > 100 : llrs[i] < -100));
        CPPUNIT_ASSERT(i / 6 < 98 || llrs[i] == 0);
    }
    assert_refused("noise power is -1",
                   [&] { m->demap(symbols.data(), 1, -1, llrs.data()); });
    assert_refused("3 points", [] { modem::make(std::vector<sample>(3, 1)); });
    assert_refused("mean energy", [] { modem::make(std::vector<sample>(4, NAN)); });
}

KITE_TEST(modem_tracker_follows_steps_and_drift)
{
    random_source random(5);
    const point_modem& m = *point_modem::of(modulation::qam16);
    noise_tracker tracker;
    const auto error_after = [&](double esn0_db) {
        tracker.update(
            m,
            noisy_symbols(m, random_bits(16000, random), esn0_db, random).data(),
            4000);
        return std::abs(to_db(tracker.noise_power()) + esn0_db);
    };
    for (const double esn0_db : { 20, 0, 30, -10, 12 }) {
        CPPUNIT_ASSERT(error_after(esn0_db) < 0.6);
    }
    for (int i = 0; i < 200; ++i) {
        CPPUNIT_ASSERT(error_after(12 + 0.02 * i) < 0.7);
    }
}

KITE_TEST(modem_stream_demapper_ignores_chunking)
{
    random_source random(6);
    const auto& m = point_modem::of(modulation::qam32);
    const auto symbols = noisy_symbols(*m, random_bits(25000, random), 14, random);
    const auto in_chunks_of = [&](size_t size) {
        stream_demapper demapper(m, false);
        std::vector<float> llrs(25000);
        for (size_t i = 0; i < symbols.size(); i += size) {
            demapper.demap(
                &symbols[i], std::min(size, symbols.size() - i), 0, &llrs[5 * i]);
        }
        CPPUNIT_ASSERT_DOUBLES_EQUAL(-14, to_db(demapper.estimated_noise_power()), 0.7);
        return llrs;
    };
    CPPUNIT_ASSERT(in_chunks_of(1) == in_chunks_of(5000));
    CPPUNIT_ASSERT(in_chunks_of(77) == in_chunks_of(5000));
}

// The figures come from an independent simulator.
KITE_TEST(modem_capacities_match_the_reference)
{
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0.212, modem::make("qpsk")->bicm_capacity(-8), 0.001);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(1.589, modem::make("qpsk")->bicm_capacity(4), 0.001);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(1.932, modem::make("16qam")->bicm_capacity(5), 0.002);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(4.678, modem::make("64qam")->bicm_capacity(15), 0.003);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(6.243, modem::make("256qam")->bicm_capacity(20), 0.004);
    // In closed form, e E1(1) / ln 2; and BPSK's dispersion at rate 1/2 is 0.66.
    CPPUNIT_ASSERT_DOUBLES_EQUAL(
        0.8603, std::get<0>(channel_limits("qpsk", 0, true)), 0.001);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(
        0.66, std::get<2>(channel_limits("bpsk", 0.19 - 3.01, false)), 0.01);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(
        1 - std::pow(0.025, 0.01), binomial_interval(0, 100).second, 1e-9);
}

KITE_TEST(modem_bit_levels_undo_themselves)
{
    random_source random(7);
    const auto c = make_code("lifted", 400);
    for (size_t width = 1; width <= 10; ++width) {
        const auto coded = random_bits(width * 41, random);
        std::vector<uint8_t> sent = coded;
        std::vector<uint8_t> spare;
        bit_levels(*c, width, 0, coded.size()).spread(sent, spare);
        CPPUNIT_ASSERT_EQUAL(width >= 4 && width % 2 == 0, sent != coded);
        std::vector<float> llrs(sent.begin(), sent.end());
        std::vector<float> spare_llrs;
        bit_levels(*c, width, 0, coded.size()).gather(llrs, spare_llrs);
        CPPUNIT_ASSERT(std::equal(coded.begin(), coded.end(), llrs.begin()));
    }
}

KITE_TEST(modem_gaussian_source_is_gaussian)
{
    random_source random(8);
    std::vector<sample> noise(2'000'000);
    gaussian_source(random).add(noise.data(), noise.size(), 2, noise.data());
    std::complex<double> mean = 0;
    std::complex<double> fourth = 0; // 0 if every angle is as likely
    double power = 0;
    double far_out = 0;
    for (const sample x : noise) {
        mean += x;
        fourth += std::pow(x / std::abs(x), 4);
        power += std::norm(x);
        far_out += (x.real() > 3.5 ? 1 : 0) + (x.imag() < -3.5 ? 1 : 0);
    }
    CPPUNIT_ASSERT(std::abs(mean) < 6000 && std::abs(fourth) < 4500);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(4e6, power, 1e4);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(2e6 * std::erfc(3.5 / M_SQRT2), far_out, 110);
}

} // namespace gr::kite
