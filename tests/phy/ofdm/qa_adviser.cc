// SPDX-License-Identifier: GPL-3.0-or-later

#include "ofdm_support.h"
#include "phy/ofdm/adviser.h"

namespace gr::kite::ofdm {

namespace {

shape advice_for(const std::vector<echo>& echoes,
                 float snr,
                 float freedom,
                 size_t rows = 120,
                 float doppler = 0)
{
    adviser advice;
    const double delay = place_window(echoes, shape().guard()).delay;
    std::vector<echo> centred = echoes;
    for (echo& e : centred) {
        e.delay -= delay;
    }
    advice.observe({ shape(), centred, snr, freedom, rows, doppler });
    return advice.best();
}

} // namespace

KITE_TEST(ofdm_adviser_places_the_window_among_the_echoes)
{
    const std::vector<echo> echoes{ { -10, 1 }, { 30, 0.1F } };
    const placement roomy = place_window(echoes, 52);
    assert_within(8, roomy.delay, 10);
    assert_within(0, roomy.spill, 1e-5);
    const placement tight = place_window(echoes, 20);
    assert_within(-8, tight.delay, 0); // with the strong one
    assert_within(0.012, tight.spill, 0.02);
}

KITE_TEST(ofdm_adviser_buys_guard_only_where_it_pays)
{
    const std::vector<echo> echoes{ { 0, 1 }, { 50, 0.5F } };
    CPPUNIT_ASSERT_EQUAL(size_t{ 14 }, advice_for({ { 3, 1 } }, 1000, 2).guard());
    CPPUNIT_ASSERT_EQUAL(size_t{ 64 }, advice_for(echoes, 3000, 4).guard());
    CPPUNIT_ASSERT(advice_for(echoes, 0.1F, 4).guard() <= 28);
    CPPUNIT_ASSERT_EQUAL(size_t{ 128 },
                         advice_for({ { 0, 1 }, { 110, 1 } }, 100, 4).guard());
}

KITE_TEST(ofdm_adviser_buys_pilots_for_motion_and_long_echoes)
{
    CPPUNIT_ASSERT_EQUAL(size_t{ 32 }, advice_for({ { 0, 1 } }, 100, 2).pilot_spacing());
    CPPUNIT_ASSERT_EQUAL(size_t{ 10 },
                         advice_for({ { 0, 1 } }, 100, 400).pilot_spacing());
    CPPUNIT_ASSERT_EQUAL(size_t{ 20 },
                         advice_for({ { 0, 1 }, { 72, 1 } }, 100, 4).pilot_spacing());
    // A short burst says nothing of motion, and none at all says nothing of anything.
    CPPUNIT_ASSERT_EQUAL(size_t{ 10 },
                         advice_for({ { 0, 1 } }, 100, 2, 3).pilot_spacing());
    CPPUNIT_ASSERT(adviser().best().advice() == shape().advice());
}

KITE_TEST(ofdm_adviser_buys_pilots_where_doppler_brings_aliases_near)
{
    const auto spacing = [](double spread, float doppler) {
        return advice_for({ { 0, 1 }, { spread, 1 } }, 100, 4, 120, doppler)
            .pilot_spacing();
    };
    CPPUNIT_ASSERT_EQUAL(size_t{ 32 }, spacing(8, 0.01F));
    CPPUNIT_ASSERT_EQUAL(size_t{ 20 }, spacing(8, 0.04F));
    CPPUNIT_ASSERT_EQUAL(size_t{ 10 }, spacing(8, 0.15F));
    CPPUNIT_ASSERT_EQUAL(size_t{ 5 }, spacing(25, 0.15F));
}

KITE_TEST(ofdm_adviser_gives_up_pilots_whose_headers_keep_failing)
{
    adviser advice;
    advice.observe({ shape(), { { 0, 1 } }, 100, 2, 120 });
    advice.header_failed(advice.best());
    CPPUNIT_ASSERT_EQUAL(size_t{ 32 }, advice.best().pilot_spacing());
    for (const size_t spacing : { 20, 10, 5, 5 }) {
        advice.header_failed(advice.best());
        CPPUNIT_ASSERT_EQUAL(spacing, advice.best().pilot_spacing());
    }
    for (int segment = 0; segment < 30; ++segment) {
        advice.observe({ advice.best(), { { 0, 1 } }, 100, 2, 120 });
    }
    CPPUNIT_ASSERT_EQUAL(size_t{ 32 }, advice.best().pilot_spacing());
}

} // namespace gr::kite::ofdm
