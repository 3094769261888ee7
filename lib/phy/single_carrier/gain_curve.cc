// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/single_carrier/gain_curve.h"

#include <algorithm>

namespace gr::kite {
namespace {

constexpr double unknown = 1e6; //!< the variance of the first level and slope

//! That of the parabola through a point and its neighbours; at an end, of the chord.
sample slope_at(const std::vector<gain_point>& points, size_t i)
{
    const auto span = [&](size_t from) {
        return static_cast<float>(points[from + 1].time - points[from].time);
    };
    const auto chord = [&](size_t from) {
        return (points[from + 1].value - points[from].value) / span(from);
    };
    if (i == 0 || i + 1 == points.size()) {
        return chord(i == 0 ? 0 : i - 1);
    }
    return (span(i) * chord(i - 1) + span(i - 1) * chord(i)) / (span(i - 1) + span(i));
}

} // namespace

void smooth_by_spline(const std::vector<gain_point>& points,
                      double agility,
                      smoothed_gains& out)
{
    using complex = std::complex<double>;
    struct step {
        complex error;
        double precision, level_gain, slope_gain, span;
    };
    std::vector<step> steps(points.size());

    complex level = points.front().value;
    complex slope;
    double p00 = unknown, p01 = 0, p11 = unknown;
    for (size_t i = 0; i < points.size(); ++i) {
        const double t = i + 1 < points.size() ? points[i + 1].time - points[i].time : 0;
        const double variance = 1 / points[i].weight;
        const double precision = 1 / (p00 + variance);
        const step& s = steps[i] = { complex(points[i].value) - level,
                                     precision,
                                     (p00 + t * p01) * precision,
                                     p01 * precision,
                                     t };
        level += t * slope + s.level_gain * s.error;
        slope += s.slope_gain * s.error;
        const double kept = variance * precision;
        p11 -= s.slope_gain * p01;
        p00 = kept * (p00 + 2 * t * p01) + t * t * (p11 + agility * t / 3);
        p01 = kept * p01 + t * (p11 + agility * t / 2);
        p11 += agility * t;
    }

    out.values.resize(points.size());
    out.from_others.resize(points.size());
    complex r0, r1;
    double n00 = 0, n01 = 0, n11 = 0;
    for (size_t i = points.size(); i-- != 0;) {
        const auto& [error, precision, k0, k1, t] = steps[i];
        const complex u = precision * error - k0 * r0 - k1 * r1;
        const double d = precision + k0 * k0 * n00 + 2 * k0 * k1 * n01 + k1 * k1 * n11;
        out.values[i] = points[i].value - sample(u) / points[i].weight;
        out.from_others[i] = points[i].value - sample(u / d);
        r1 += t * r0;
        r0 += u;
        const double a = (1 - k0) * n00 - k1 * n01;
        const double b = (1 - k0) * n01 - k1 * n11;
        n11 += t * (t * n00 + 2 * n01);
        n00 = precision + (1 - k0) * a - k1 * b;
        n01 = t * a + b;
    }
}

void interpolate(const std::vector<gain_point>& points, std::vector<sample>& out)
{
    const auto first_from = [&](size_t i) {
        return std::min(out.size(), static_cast<size_t>(std::ceil(points[i].time)));
    };
    size_t at = first_from(0);
    std::fill_n(out.begin(), at, points.front().value);
    sample slope = points.size() > 1 ? slope_at(points, 0) : 0;
    for (size_t i = 0; i + 1 < points.size(); ++i) {
        const auto span = static_cast<float>(points[i + 1].time - points[i].time);
        const sample from = points[i].value;
        const sample chord = (points[i + 1].value - from) / span;
        const sample next_slope = slope_at(points, i + 1);
        const sample square = (3.0F * chord - 2.0F * slope - next_slope) / span;
        const sample cube = (slope + next_slope - 2.0F * chord) / (span * span);
        const auto start = static_cast<float>(static_cast<double>(at) - points[i].time);
        const auto count = static_cast<int>(first_from(i + 1) - at);
        sample* const run = out.data() + at;
        for (int step = 0; step < count; ++step) {
            const float t = start + static_cast<float>(step);
            run[step] = from + t * (slope + t * (square + t * cube));
        }
        at += count;
        slope = next_slope;
    }
    std::fill(out.begin() + static_cast<ptrdiff_t>(at), out.end(), points.back().value);
}

} // namespace gr::kite
