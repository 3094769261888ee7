// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "modem/demap_kernels.h"
#include <gnuradio/kite/modem.h>

#include <cmath>
#include <mutex>

namespace gr::kite {

class noise_curve;

inline double from_db(double db) { return std::pow(10.0, db / 10); }
inline double to_db(double ratio) { return 10 * std::log10(ratio); }

//! Refuses an SNR outside the range that gr-kite supports.
double require_snr_db(const char* name, double db);

class point_modem final : public modem
{
public:
    explicit point_modem(std::vector<sample> points);

    //! The shared modem of a built-in constellation.
    static const std::shared_ptr<point_modem>& of(modulation m);

    const std::vector<symbol>& points() const override { return d_points; }
    size_t bits_per_symbol() const override { return d_plan.bits; }
    void map(const uint8_t* bits, size_t count, symbol* symbols) const override;
    size_t demap(const symbol* symbols,
                 size_t count,
                 float noise_power,
                 float* llrs,
                 bool max_log) const override;
    float estimate_noise(const symbol* symbols, size_t count) const override;
    double bicm_capacity(double esn0_db) const override;

    const demap_plan& plan() const { return d_plan; }
    double energy() const { return d_energy; }

    //! Less noise than this counts as this, which keeps LLRs finite.
    double least_noise() const { return 1e-8 * d_energy; }

    //! Built at the first call.
    const noise_curve& curve() const;

    //! Every point plus an even spread of noise: a mean over these is an expectation.
    std::vector<sample> noisy_points(double noise_power) const;

private:
    const std::vector<sample> d_points;
    const demap_plan d_plan;
    double d_energy = 0;
    mutable std::once_flag d_curve_built;
    mutable std::shared_ptr<const noise_curve> d_curve;
};

} // namespace gr::kite
