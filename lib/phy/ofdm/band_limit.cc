// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/ofdm/band_limit.h"

#include <algorithm>

namespace gr::kite::ofdm {
namespace {

constexpr size_t order = 4;
constexpr std::array<double, order + 1> difference{ 1, -4, 6, -4, 1 };

//! Over the rms shift. The classical Doppler spectrum ends at 1.41.
constexpr double band_edge = 1.5;

//! A symmetric matrix: item [i][j] lies in row i + j and column i.
using band = std::array<std::array<double, order + 1>, max_rows + order>;

//! Leaves 1 / D on the diagonal and L under it, where the matrix was L D L'.
void factorise(band& a, size_t rows)
{
    for (size_t i = 0; i < rows; ++i) {
        a[i][0] = 1 / a[i][0];
        for (size_t j = 1; j <= order; ++j) {
            const double factor = a[i][j] * a[i][0];
            for (size_t k = j; k <= order; ++k) {
                a[i + j][k - j] -= factor * a[i][k];
            }
            a[i][j] = factor;
        }
    }
}

//! Turns the factors into the band of the inverse, by Takahashi's recurrence.
void invert(band& a, size_t rows)
{
    for (size_t i = rows; i-- != 0;) {
        const auto factors = a[i];
        for (size_t j = 1; j <= order; ++j) {
            a[i][j] = 0;
            for (size_t k = 1; k <= order; ++k) {
                a[i][j] -= factors[k] * (k < j ? a[i + k][j - k] : a[i + j][k - j]);
            }
            a[i][0] -= factors[j] * a[i][j];
        }
    }
}

} // namespace

void limit_band(const per_row<sample>& measured,
                const per_row<float>& weights,
                size_t rows,
                float doppler,
                track& out)
{
    if (!(out.power > 0)) {
        return;
    }
    const double edge = std::min(0.5, band_edge * doppler);
    const double prior = 2 * edge / out.power; // 1 over the density within the band
    const double penalty = prior / std::pow(2 * std::sin(M_PI * edge), 2 * order);
    band a{};
    std::array<std::complex<double>, max_rows + order> gains{};
    for (size_t i = 0; i < rows; ++i) {
        a[i][0] += weights[i] + prior;
        gains[i] = std::complex<double>(measured[i]) * static_cast<double>(weights[i]);
        for (size_t j = 0; j <= order && i + order < rows; ++j) {
            for (size_t k = j; k <= order; ++k) {
                a[i + j][k - j] += penalty * difference[j] * difference[k];
            }
        }
    }
    factorise(a, rows);
    for (size_t i = 0; i < rows; ++i) {
        for (size_t j = 1; j <= order; ++j) {
            gains[i + j] -= a[i][j] * gains[i];
        }
    }
    for (size_t i = rows; i-- != 0;) {
        gains[i] *= a[i][0];
        for (size_t j = 1; j <= order; ++j) {
            gains[i] -= a[i][j] * gains[i + j];
        }
    }
    invert(a, rows);

    out.power = out.freedom = 0;
    for (size_t i = 0; i < rows; ++i) {
        out.gain[i] = sample(gains[i]);
        out.variance[i] = static_cast<float>(a[i][0]);
        out.power += std::norm(out.gain[i]) / static_cast<float>(rows);
        out.freedom += weights[i] * out.variance[i];
    }
}

} // namespace gr::kite::ofdm
