// SPDX-License-Identifier: GPL-3.0-or-later

#include "sim/bounds.h"

#include "modem/point_modem.h"

#include <boost/math/quadrature/gauss.hpp>
#include <boost/math/special_functions/beta.hpp>
#include <algorithm>

namespace gr::kite {
namespace {

//! The mean and mean square of the information density, as one number to integrate.
std::complex<double> density_moments(const point_modem& modem, double snr)
{
    const std::vector<sample> symbols = modem.noisy_points(1 / snr);
    const size_t bits = modem.bits_per_symbol();
    std::vector<float> llrs(symbols.size() * bits);
    modem.demap(
        symbols.data(), symbols.size(), static_cast<float>(1 / snr), llrs.data(), false);
    double squares = 0;
    for (size_t i = 0; i < symbols.size(); ++i) { // symbol i was point i mod 2^bits
        double doubt = 1;
        for (size_t bit = 0; bit < bits; ++bit) {
            const float llr = llrs[i * bits + bit];
            doubt *= 1 + std::exp(((i >> (bits - 1 - bit)) & 1) != 0 ? -llr : llr);
        }
        const double density = static_cast<double>(bits) - std::log2(doubt);
        squares += density * density;
    }
    const auto count = static_cast<double>(symbols.size());
    return { information_in(llrs.data(), llrs.size()) / count, squares / count };
}

//! The mean of f(snr * g) for g exponential, integrated over ln g.
template <class Function>
auto over_fading(double snr, Function f)
{
    const auto integrand = [&](double log_gain) {
        const double gain = std::exp(log_gain);
        return f(snr * gain) * (gain * std::exp(-gain));
    };
    return boost::math::quadrature::gauss<double, 30>::integrate(integrand, -10.0, 2.8);
}

} // namespace

std::tuple<double, double, double>
channel_limits(const std::string& modulation, double esn0_db, bool rayleigh)
{
    const point_modem& modem = *point_modem::of(parse_modulation(modulation));
    const double snr = from_db(require_snr_db("Es/N0 in dB", esn0_db));
    const auto shannon = [](double x) { return std::log2(1 + x); };
    const auto moments = [&modem](double x) { return density_moments(modem, x); };
    const std::complex<double> m = rayleigh ? over_fading(snr, moments) : moments(snr);
    const double capacity = rayleigh ? over_fading(snr, shannon) : shannon(snr);
    return { capacity,
             std::min(capacity, m.real()), // the quadrature's error shows at -30 dB
             std::max(0.0, m.imag() - m.real() * m.real()) };
}

std::pair<double, double> binomial_interval(double events, double trials)
{
    using boost::math::ibeta_inv;
    using in_double =
        boost::math::policies::policy<boost::math::policies::promote_double<false>>;
    constexpr double tail = 0.025;
    return { events <= 0 ? 0 : ibeta_inv(events, trials - events + 1, tail, in_double()),
             events >= trials
                 ? 1
                 : ibeta_inv(events + 1, trials - events, 1 - tail, in_double()) };
}

} // namespace gr::kite
