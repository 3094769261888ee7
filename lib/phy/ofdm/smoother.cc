// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/ofdm/smoother.h"

#include <algorithm>

namespace gr::kite::ofdm {
namespace {

constexpr size_t models = 20;
constexpr size_t slow_models = 12;
using per_model = std::array<float, models>;

// Variances per symbol, in units of that of a typical measurement. The bandwidth goes as
// the fourth root of the slope's, so steps of ten lose little.
// clang-format off
constexpr per_model slope_noise{ 0, 1e-7F, 1e-6F, 1e-5F, 1e-4F, 1e-3F, 3e-3F, 1e-2F,
                                 0,     0,     1e-6F, 1e-4F,
                                 1e-1F, 1, 10, 1e-3F, 3e-2F, 1e2F, 1e3F, 1e4F };
constexpr per_model level_noise{ 0, 0,     0,     0,     0,     0,     0,     0,
                                 1e-3F, 1e-2F, 3e-2F, 2e-1F,
                                 0,     0, 0,  2,     0,     0,    0,    0 };
// clang-format on

//! The first slope is as large as this many symbols of its noise would make it.
constexpr float slope_memory = 200;

//! In nats. Without it, the best of so many would often beat a true "no motion".
constexpr float cost_of_motion = 1.5F;

constexpr float largest_variance = 1e6F;

constexpr size_t least_rows_for_a_median = 12;

//! Measurements in units of the deviation of a typical one.
struct series {
    per_row<sample> values;
    per_row<float> variances;
    size_t rows;
};

template <size_t allowed>
size_t likeliest_model(const series& in)
{
    per_model real, imag, real_slope{}, imag_slope{};
    per_model p00, p01{}, p11, cost, product, scale;
    real.fill(in.values[0].real());
    imag.fill(in.values[0].imag());
    p00.fill(in.variances[0]);
    product.fill(1);
    for (size_t m = 0; m < models; ++m) {
        p11[m] = slope_memory * slope_noise[m];
        scale[m] = 1 / std::max(1.0F, slope_noise[m]); // keeps the product in range
        cost[m] = m == 0 ? 0 : cost_of_motion;
        cost[m] -=
            scale[m] < 1 ? static_cast<float>(in.rows - 1) * std::log(scale[m]) : 0;
    }
    for (size_t row = 1; row < in.rows; ++row) {
        const sample value = in.values[row];
        const float variance = in.variances[row];
        const float weight = 1 / variance;
#pragma GCC unroll 1
        for (size_t m = 0; m < allowed; ++m) {
            const float level_variance = p00[m] + 2 * p01[m] + p11[m] + level_noise[m];
            const float covariance = p01[m] + p11[m];
            const float total = level_variance + variance;
            const float level_gain = level_variance * (1 / total);
            const float slope_gain = covariance * (1 / total);
            const float real_error = value.real() - real[m] - real_slope[m];
            const float imag_error = value.imag() - imag[m] - imag_slope[m];
            real[m] += real_slope[m] + level_gain * real_error;
            imag[m] += imag_slope[m] + level_gain * imag_error;
            real_slope[m] += slope_gain * real_error;
            imag_slope[m] += slope_gain * imag_error;
            p00[m] = level_gain * variance;
            p01[m] = slope_gain * variance;
            p11[m] += slope_noise[m] - slope_gain * covariance;
            cost[m] += (real_error * real_error + imag_error * imag_error) * (1 / total);
            product[m] *= total * weight * scale[m];
        }
        if (row % 12 == 0 || row + 1 == in.rows) { // before the product overflows
            for (size_t m = 0; m < allowed; ++m) {
                cost[m] += std::log(product[m]);
            }
            product.fill(1);
        }
    }
    return std::min_element(cost.begin(), cost.begin() + allowed) - cost.begin();
}

void run_model(const series& in, size_t model, track& out)
{
    using complex = std::complex<double>;
    struct step {
        complex error;
        double precision, level_gain, slope_gain;
    };
    per_row<step> steps;

    complex level = in.values[0];
    complex slope;
    double p00 = 1e3 * largest_variance;
    double p01 = 0;
    double p11 = slope_memory * slope_noise[model];
    for (size_t row = 0; row < in.rows; ++row) {
        step& s = steps[row];
        s.error = complex(in.values[row]) - level;
        s.precision = 1 / (p00 + in.variances[row]);
        s.level_gain = (p00 + p01) * s.precision;
        s.slope_gain = p01 * s.precision;
        level += slope + s.level_gain * s.error;
        slope += s.slope_gain * s.error;
        const double kept = in.variances[row] * s.precision;
        p11 -= s.slope_gain * p01;
        p00 = kept * (p00 + 2 * p01) + p11 + level_noise[model];
        p01 = kept * p01 + p11;
        p11 += slope_noise[model];
    }

    complex r0, r1;
    double n00 = 0, n01 = 0, n11 = 0;
    for (size_t row = in.rows; row-- != 0;) {
        const auto& [error, precision, k0, k1] = steps[row];
        const double variance = in.variances[row];
        const complex u = precision * error - k0 * r0 - k1 * r1;
        const double d = precision + k0 * k0 * n00 + 2 * k0 * k1 * n01 + k1 * k1 * n11;
        out.gain[row] = in.values[row] - sample(variance * u);
        out.variance[row] =
            static_cast<float>(std::max(0.0, variance * (1 - variance * d)));
        r1 += r0;
        r0 += u;
        const double a = (1 - k0) * n00 - k1 * n01;
        const double b = (1 - k0) * n01 - k1 * n11;
        n11 += n00 + 2 * n01;
        n00 = precision + (1 - k0) * a - k1 * b;
        n01 = a + b;
        out.jump[row] = static_cast<float>(std::norm(r0) / (n00 + 1e-30));
    }
}

//! One jump can make a free model the likeliest, and under that model it is no surprise.
//! But the other rows then show too little evidence, so the jump is measured by them.
void rescale_jumps(size_t rows, track& out)
{
    per_row<float> sorted = out.jump;
    std::nth_element(sorted.begin(), sorted.begin() + rows / 2, sorted.begin() + rows);
    const float scale = static_cast<float>(M_LN2) / (sorted[rows / 2] + 1e-20F);
    for (size_t row = 0; row < rows; ++row) {
        out.jump[row] *= scale;
    }
}

} // namespace

void smooth(const per_row<sample>& measured,
            const per_row<float>& weights,
            size_t rows,
            bool slow,
            track& out)
{
    // The median of a few is typical enough, and passes over the lead and any pulse.
    std::array<float, 7> some{};
    for (size_t i = 0; i < some.size(); ++i) {
        some[i] = weights[(2 * i + 1) * rows / (2 * some.size())];
    }
    std::sort(some.begin(), some.end());
    const float typical = std::max(some[some.size() / 2], 1e-20F);
    const float unit = 1 / std::sqrt(typical);

    series in;
    in.rows = rows;
    for (size_t row = 0; row < rows; ++row) {
        in.values[row] = measured[row] / unit;
        in.variances[row] = typical / std::clamp(weights[row],
                                                 typical / largest_variance,
                                                 typical * largest_variance);
    }
    run_model(
        in, slow ? likeliest_model<slow_models>(in) : likeliest_model<models>(in), out);

    float power = 0, total = 0, freedom = 0;
    for (size_t row = 0; row < rows; ++row) {
        const float weight = 1 / in.variances[row];
        power += weight * std::norm(out.gain[row]);
        freedom += weight * out.variance[row];
        total += weight;
    }
    if (rows >= least_rows_for_a_median && 2 * freedom > static_cast<float>(rows)) {
        rescale_jumps(rows, out);
    }
    const float shrink = power > freedom ? 1 - freedom / power : 0;
    for (size_t row = 0; row < rows; ++row) {
        out.gain[row] *= shrink * unit;
        out.variance[row] *= shrink / typical;
    }
    out.power = shrink * power / total / typical;
    out.freedom = shrink * freedom;
}

} // namespace gr::kite::ofdm
