// SPDX-License-Identifier: GPL-3.0-or-later

#include "modem/point_modem.h"

#include "modem/noise_estimate.h"
#include "util/bit_kernels.h"
#include "util/require.h"

namespace gr::kite {
namespace {

//! A sunflower: radii at even quantiles of a unit complex Gaussian, at golden angles.
const std::vector<sample>& even_noise()
{
    static const std::vector<sample> noise = [] {
        constexpr size_t count = 1 << 16;
        const double golden_angle = M_PI * (3 - std::sqrt(5.0));
        std::vector<sample> spiral;
        for (size_t i = 0; i < count; ++i) {
            const auto at = static_cast<double>(i);
            spiral.emplace_back(
                std::polar(std::sqrt(-std::log((at + 0.5) / count)), golden_angle * at));
        }
        return spiral;
    }();
    return noise;
}

template <size_t Bits = max_bits_per_symbol>
void map_bits(const uint8_t* bits,
              size_t width,
              size_t count,
              const sample* points,
              sample* symbols)
{
    if (width == Bits) {
        for (size_t i = 0; i < count; ++i) {
            size_t label = 0;
            for (size_t bit = 0; bit < Bits; ++bit) {
                label = 2 * label + bits[i * Bits + bit];
            }
            symbols[i] = points[label];
        }
    } else if constexpr (Bits > 1) {
        map_bits<Bits - 1>(bits, width, count, points, symbols);
    }
}

} // namespace

double require_snr_db(const char* name, double db)
{
    return require_range(name, db, -60, 100);
}

modem::sptr modem::make(const std::string& name)
{
    return point_modem::of(parse_modulation(name));
}

modem::sptr modem::make(const std::vector<symbol>& points)
{
    const size_t count = points.size();
    constexpr size_t most = size_t{ 1 } << max_bits_per_symbol;
    if (count < 2 || count > most || (count & (count - 1)) != 0) {
        refuse(
            "the constellation has ", count, " points; it needs 2, 4, 8, ... or ", most);
    }
    auto made = std::make_shared<point_modem>(points);
    require_range("the constellation's mean energy", made->energy(), 1e-12, 1e12);
    return made;
}

std::vector<std::string> modem::names()
{
    return { modulation_names.begin(), modulation_names.end() };
}

point_modem::point_modem(std::vector<sample> points)
    : d_points(std::move(points)), d_plan(d_points)
{
    for (const sample& p : d_points) {
        d_energy += std::norm(p) / static_cast<double>(d_points.size());
    }
}

const std::shared_ptr<point_modem>& point_modem::of(modulation m)
{
    static const auto all = [] {
        std::array<std::shared_ptr<point_modem>, modulation_names.size()> modems;
        for (size_t i = 0; i < modems.size(); ++i) {
            modems[i] = std::make_shared<point_modem>(
                constellation_points(static_cast<modulation>(i)));
        }
        return modems;
    }();
    return all[static_cast<size_t>(m)];
}

void point_modem::map(const uint8_t* bits, size_t count, symbol* symbols) const
{
    require_bits(bits, count * d_plan.bits);
    map_bits(bits, d_plan.bits, count, d_points.data(), symbols);
}

size_t point_modem::demap(const symbol* symbols,
                          size_t count,
                          float noise_power,
                          float* llrs,
                          bool max_log) const
{
    require_range("noise power", noise_power, 0, 1e30);
    const float noise = std::max(noise_power, static_cast<float>(least_noise()));
    return demap_symbols(d_plan, symbols, nullptr, count, noise, max_log, llrs);
}

float point_modem::estimate_noise(const symbol* symbols, size_t count) const
{
    const distance_sums sums = nearest_distances(d_plan, symbols, count);
    if (sums.count == 0) {
        refuse("a noise estimate needs at least one finite symbol");
    }
    return static_cast<float>(std::exp(curve().log_noise_for(sums.mean())));
}

const noise_curve& point_modem::curve() const
{
    std::call_once(d_curve_built,
                   [this] { d_curve = std::make_shared<noise_curve>(*this); });
    return *d_curve;
}

std::vector<sample> point_modem::noisy_points(double noise_power) const
{
    std::vector<sample> symbols = even_noise();
    const auto amplitude = static_cast<float>(std::sqrt(noise_power));
    const size_t mask = d_points.size() - 1;
    for (size_t i = 0; i < symbols.size(); ++i) {
        symbols[i] = d_points[i & mask] + amplitude * symbols[i];
    }
    return symbols;
}

double point_modem::bicm_capacity(double esn0_db) const
{
    const double noise = d_energy / from_db(require_snr_db("Es/N0 in dB", esn0_db));
    const std::vector<sample> symbols = noisy_points(noise);
    std::vector<float> llrs(symbols.size() * d_plan.bits);
    demap(symbols.data(), symbols.size(), static_cast<float>(noise), llrs.data(), false);
    return std::max(0.0, information_in(llrs.data(), llrs.size())) /
           static_cast<double>(symbols.size());
}

} // namespace gr::kite
