// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/increment_policy.h"

#include "harq/threshold.h"
#include "modem/point_modem.h"
#include "util/aligned.h"

#include <algorithm>

namespace gr::kite {
namespace {

//! The paper's guard against wrong codewords, and where the codes start to be good.
constexpr double highest_rate = 0.9;

/*
 * What a round costs, in information over k. The first term stands for its entries in
 * headers and reports and a wasted attempt: with it, 3 in 5 first transmissions
 * decode. The second prices the wait of every frame behind, and came from sweeps of
 * `gr_kite simulate` over delay. Both grow with each round, which bounds that wait.
 */
constexpr double round_cost_in_spreads = 1.7;
constexpr double round_cost_per_s = 0.08;
constexpr double cost_growth = 1.5;
constexpr double cost_growth_per_s = 6;

//! On the air, a NACK and the increment that answers it take some 70 bits in headers,
//! each at three times the cost of a data bit. For short frames that outweighs the first
//! term.
constexpr double entry_bits = 210;

//! On a steady channel, to be sure of a second round takes little parity, so the cost
//! grows by this much more. Half of that is left at the forecast error below.
constexpr double steady_cost_growth = 3;
constexpr double steady_uncertainty = 0.04;

//! Under queue_s a round costs this much more, so that few frames need one. Each holds
//! back every packet behind it, and TCP answers the bunch that follows with another.
constexpr double urgent_round_cost = 0.8;

//! In fading, a lower target saves less parity than its further increments cost in
//! headers.
constexpr double least_deviations = -0.6;
constexpr double most_deviations = 3.5;

//! A NACK's `missing` already allows for this many deviations over the median.
constexpr double nack_deviations = 0.5;

//! An urgent frame is planned for so many deviations of the threshold and of the
//! forecast, but for no less than this share of the forecast.
constexpr double urgent_deviations = 5;
constexpr double urgent_fade_deviations = 2.2;
constexpr double deepest_fade = 0.3;

//! Spare parity also allows for this relative error in the forecast.
constexpr double spare_share = 0.05;

//! A loop's headers can be read wherever this many passes at rate 0.5 would decode. A
//! lower rate reaches further.
constexpr double passes_in_reach = 4;

//! Solves pdf(z) / cdf(z) = ratio, by bisection.
double best_deviations(double ratio)
{
    double low = least_deviations;
    double high = most_deviations;
    for (int step = 0; step < 7; ++step) {
        const double z = (low + high) / 2;
        const double hazard =
            std::exp(-z * z / 2) * std::sqrt(2 / M_PI) / std::erfc(-z * M_SQRT1_2);
        (hazard > ratio ? low : high) = z;
    }
    return (low + high) / 2;
}

//! As code::length(), but within the code's limits.
size_t least_length(const code& c, double rate)
{
    return std::clamp(static_cast<size_t>(static_cast<double>(c.k()) / rate + 1e-6),
                      c.min_length(),
                      c.max_length());
}

} // namespace

increment_policy::increment_policy(link_config link)
    : d_link(std::move(link)),
      d_policy(parse_policy(d_link.policy)),
      d_automatic(d_link.modulation == "auto"),
      d_k(static_cast<double>(d_link.code->k())),
      d_modulation(d_automatic ? modulation::qpsk : parse_modulation(d_link.modulation))
{
}

void increment_policy::go_on_air()
{
    d_on_air = true;
    // 16QAM is within an eighth of QPSK at the lowest SNR, and has twice its ceiling.
    if (d_automatic && d_policy == policy::adaptive && !informed()) {
        d_modulation = modulation::qam16;
    }
}

void increment_policy::hear(const report& r, double now, double round_s)
{
    if (std::isnan(r.esn0_db)) {
        return;
    }
    d_forecast.hear(r, now, round_s);
    d_floor.add(std::clamp<double>(r.esn0_db, least_esn0_db, most_esn0_db));
    d_advice = r.channel.advice;
    d_margin = r.margin;
    d_round_s = round_s;
    plan();
}

std::optional<float> increment_policy::expected_esn0_db() const
{
    if (d_policy == policy::one_way) {
        const auto bits = static_cast<double>(bits_per_symbol(d_modulation));
        return to_db(
            d_link.loop
                ? std::exp2(bits * std::min(d_link.rate, 0.5) / passes_in_reach) - 1
                : (std::exp2(bits * d_link.rate) - 1) /
                      static_cast<double>(d_link.passes));
    }
    return d_floor.value();
}

//! The information to plan for, when the median frame is \p lacking so much.
double increment_policy::target(
    const code& c, double lacking, double spread, int rounds, bool urgent) const
{
    if (urgent) {
        return (lacking + urgent_deviations * spread) /
               std::max(deepest_fade,
                        1 - urgent_fade_deviations * d_forecast.uncertainty());
    }
    const double entry_cost = d_on_air ? entry_bits / static_cast<double>(c.k()) : 0;
    const double deviation = std::hypot(spread, lacking * d_forecast.uncertainty());
    const double growth =
        cost_growth + cost_growth_per_s * d_round_s +
        steady_cost_growth /
            (1 + std::pow(d_forecast.uncertainty() / steady_uncertainty, 2));
    const double cost =
        (std::max(round_cost_in_spreads * spread, entry_cost) +
         round_cost_per_s * d_round_s + (d_link.queue_s != 0 ? urgent_round_cost : 0)) *
        std::pow(growth, rounds);
    return std::max(lacking / 2, lacking + best_deviations(deviation / cost) * deviation);
}

double increment_policy::first_length(const code& c, bool urgent) const
{
    const bool adaptive = d_policy == policy::adaptive;
    const auto k = static_cast<double>(c.k());
    const auto least =
        static_cast<double>(least_length(c, adaptive ? highest_rate : d_link.rate));
    if (!adaptive || !d_forecast.informed()) {
        return least;
    }
    // The threshold depends on the rate that it leads to; two rounds settle that.
    double length = k / d_information_per_bit;
    for (int round = 0; round < 2; ++round) {
        const threshold t = decoding_threshold(c, k / length);
        length = k * target(c, std::max(0.5, t.median + d_margin), t.spread, 0, urgent) /
                 d_information_per_bit;
    }
    return std::max(length, least);
}

void increment_policy::plan()
{
    const bool adaptive = d_policy == policy::adaptive;
    const auto per_bit = [this](modulation m) {
        return std::min(
            1.0, d_forecast.information(m) / static_cast<double>(bits_per_symbol(m)));
    };
    // Judged by the median frame, since the target does not change what a frame needs.
    const auto symbols = [&](modulation m) {
        const threshold t =
            decoding_threshold(*d_link.code, per_bit(m) / (1.05 + d_margin));
        const double needed = d_k * std::max(0.5, t.median + d_margin) / per_bit(m);
        const auto least = static_cast<double>(
            least_length(*d_link.code, adaptive ? highest_rate : d_link.rate));
        return std::max(needed, least) / static_cast<double>(bits_per_symbol(m));
    };
    if (d_automatic) {
        // A denser constellation must earn its extra decoding work.
        double fewest = HUGE_VAL;
        for (const modulation m : automatic_modulations) {
            const double needed = symbols(m);
            if (needed > 0.998 * fewest) {
                break;
            }
            fewest = needed;
            d_modulation = m;
        }
    }
    d_information_per_bit = per_bit(d_modulation);
    d_median_length =
        symbols(d_modulation) * static_cast<double>(bits_per_symbol(d_modulation));
}

transmission
increment_policy::whole_symbols(const code& c, size_t offset, double length) const
{
    const size_t bits = bits_per_symbol(d_modulation);
    const auto mother = static_cast<double>(c.max_length());
    const auto wanted = static_cast<size_t>(std::clamp(length, 1.0, mother));
    return { d_modulation,
             static_cast<uint32_t>(std::min<size_t>(offset, INT32_MAX)),
             static_cast<uint32_t>(round_up(wanted, bits)) };
}

transmission increment_policy::next(const code& c,
                                    const frame_report& state,
                                    int rounds,
                                    bool urgent) const
{
    if (repeats(d_policy) || state.have == 0) {
        return whole_symbols(
            c, round_up(state.have, c.max_length()), first_length(c, urgent));
    }
    const auto k = static_cast<double>(c.k());
    const double have = state.have;
    double length = d_link.step * have;
    if (d_policy == policy::adaptive) {
        const double spread = decoding_threshold(c, k / have).spread;
        const double lacking = std::max(0.0, state.missing - nack_deviations * spread);
        length = k / d_information_per_bit *
                 std::max(target(c, lacking, spread, std::clamp(rounds, 0, 12), urgent),
                          std::min<double>(state.missing, 2 * spread));
    }
    const auto least = static_cast<double>(
        least_length(c, d_policy == policy::adaptive ? highest_rate : d_link.rate));
    return whole_symbols(c, state.have, std::max(length, least - have));
}

transmission increment_policy::spare(const code& c, const transmission& last) const
{
    const size_t end = size_t{ last.offset } + last.length;
    if (d_policy != policy::adaptive || !informed() || end >= INT32_MAX) {
        return {};
    }
    const auto k = static_cast<double>(c.k());
    const double spread = decoding_threshold(c, k / static_cast<double>(end)).spread;
    // In fading the first transmission was planned short, by up to a deviation of the
    // forecast. Three deviations make that up and cover a fade besides.
    const double share = std::min(1.0, spare_share + 3 * d_forecast.uncertainty());
    return whole_symbols(c,
                         end,
                         share * last.length +
                             most_deviations * spread * k / d_information_per_bit);
}

double increment_policy::mean_symbols() const
{
    const auto passes = static_cast<double>(
        d_policy == policy::one_way ? std::max<int64_t>(1, d_link.passes) : 1);
    return passes * std::max(first_length(*d_link.code, false), d_median_length) /
           static_cast<double>(bits_per_symbol(d_modulation));
}

} // namespace gr::kite
