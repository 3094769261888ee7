// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/acquisition/whitener.h"
#include "phy/air_support.h"

namespace gr::kite::air_test {

namespace {

//! How much of \p wanted is left in the whitened \p samples, from 0 to 1.
double likeness(const std::vector<sample>& samples, const std::vector<sample>& wanted)
{
    whitener white;
    CPPUNIT_ASSERT(white.load(window_on(samples), 0));
    correlator inverse(whitener::size);
    const sample* out = inverse.samples_of(white.spectrum());
    CPPUNIT_ASSERT_DOUBLES_EQUAL(1, energy_of(out, wanted.size()) / whitener::size, 1e-3);
    return std::norm(correlate(out, wanted.data(), wanted.size())) / whitener::size /
           energy_of(wanted.data(), wanted.size());
}

} // namespace

KITE_TEST(phy_whitener_loses_only_what_interference_covers)
{
    random_source random(1);
    std::vector<sample> wanted(whitener::size);
    add_noise(wanted.data(), wanted.size(), 1, random);
    const auto with = [&](auto change) {
        std::vector<sample> samples = wanted;
        for (size_t i = 0; i < samples.size(); ++i) {
            samples[i] = change(samples[i], static_cast<float>(i));
        }
        return likeness(samples, wanted);
    };
    CPPUNIT_ASSERT(with([](sample x, float) { return 1e-9F * x; }) > 0.9);
    CPPUNIT_ASSERT(with([](sample x, float) { return x + sample(300, -200); }) > 0.9);
    CPPUNIT_ASSERT(with([](sample x, float t) { return t < 500 ? x : 100.0F * x; }) >
                   0.88);
    CPPUNIT_ASSERT(with([](sample x, float t) { return x + std::polar(10.0F, t); }) >
                   0.7);
    CPPUNIT_ASSERT(with([](sample x, float t) {
                       return x + std::polar(t > 300 && t < 400 ? 100.0F : 0, t * t);
                   }) > 0.68);
}

KITE_TEST(phy_whitener_knows_silence)
{
    whitener white;
    for (const sample level : { sample(), sample(0.5F, 0), sample(1e-30F, 0) }) {
        CPPUNIT_ASSERT(!white.load(window_on(std::vector<sample>(2000, level)), 100));
    }
}

} // namespace gr::kite::air_test
