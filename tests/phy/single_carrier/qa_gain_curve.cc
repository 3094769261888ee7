// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/air_support.h"
#include "phy/single_carrier/gain_curve.h"

namespace gr::kite::air_test {

namespace {

sample turning_gain(double time) { return sample(std::polar(1.0, time / 100)); }

std::vector<gain_point> uneven_points(random_source& random)
{
    std::vector<gain_point> points;
    for (int i = 0; i < 40; ++i) {
        const double time = 30 * i + 20 * random.uniform();
        points.push_back({ time, turning_gain(time), i % 3 == 0 ? 10.0F : 1.0F });
    }
    return points;
}

} // namespace

KITE_TEST(phy_spline_predicts_each_point_as_if_it_were_left_out)
{
    random_source random(1);
    std::vector<gain_point> points = uneven_points(random);
    for (gain_point& point : points) {
        add_noise(&point.value, 1, 0.01 / point.weight, random);
    }
    smoothed_gains all, without;
    smooth_by_spline(points, 1e-4, all);
    for (size_t i = 1; i < points.size(); ++i) {
        std::vector<gain_point> others = points;
        others[i].weight = 1e-5F;
        smooth_by_spline(others, 1e-4, without);
        CPPUNIT_ASSERT(std::abs(all.from_others[i] - without.values[i]) < 1e-3);
        CPPUNIT_ASSERT(std::abs(all.values[i] - turning_gain(points[i].time)) < 0.2);
    }
}

KITE_TEST(phy_interpolation_follows_a_turning_gain_between_uneven_points)
{
    random_source random(1);
    const std::vector<gain_point> points = uneven_points(random);
    std::vector<sample> gains(1300);
    interpolate(points, gains);
    for (size_t t = 50; t < 1140; ++t) { // straight lines would be out by up to 0.03
        CPPUNIT_ASSERT(std::abs(gains[t] - turning_gain(static_cast<double>(t))) < 0.003);
    }
    CPPUNIT_ASSERT(gains.front() == points.front().value);
    CPPUNIT_ASSERT(gains.back() == points.back().value);
}

} // namespace gr::kite::air_test
