// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/channel_forecast.h"
#include "support.h"

namespace gr::kite {
namespace {

//! Hears a report every 40 ms for 20 s, each 0.1 s before it has an effect.
template <class Level>
channel_forecast forecast_after(Level esn0_db_at)
{
    channel_forecast forecast;
    for (int step = 0; step <= 500; ++step) {
        report r;
        r.esn0_db = static_cast<float>(esn0_db_at(0.04 * step));
        forecast.hear(r, 0.04 * step, 0.1);
    }
    return forecast;
}

void assert_expects(double esn0_db, const channel_forecast& forecast, double tolerance)
{
    CPPUNIT_ASSERT_DOUBLES_EQUAL(symbol_information(modulation::qam256, esn0_db),
                                 forecast.information(modulation::qam256),
                                 tolerance);
}

} // namespace

KITE_TEST(forecast_is_sure_of_a_steady_channel_and_takes_a_step_at_once)
{
    const channel_forecast steady = forecast_after([](double) { return 10; });
    assert_expects(10, steady, 0.001);
    CPPUNIT_ASSERT(steady.uncertainty() < 0.001);
    assert_expects(3, forecast_after([](double t) { return t < 19.99 ? 10 : 3; }), 0.001);
}

KITE_TEST(forecast_follows_slow_fading_and_averages_fast_fading)
{
    assert_expects(
        14,
        forecast_after([](double t) { return 10 + 4 * std::cos(M_PI * t / 5); }),
        0.03);
    random_source random(1);
    const channel_forecast fast = forecast_after(
        [&](double t) { return t < 19.99 ? 7 + 6 * random.uniform() : 13; });
    assert_expects(10, fast, 0.3); // the last report alone would be 0.9 off
    CPPUNIT_ASSERT_DOUBLES_EQUAL(0.15, fast.uncertainty(), 0.05);
}

} // namespace gr::kite
