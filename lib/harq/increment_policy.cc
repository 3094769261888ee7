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

//! In fading, a lower aim saves less parity than its further increments cost in headers.
constexpr double lowest_aim = -0.6;
constexpr double highest_aim = 3.5;

//! A NACK's `missing` already aims this many deviations over the median.
constexpr double aim_of_nack = 0.5;

//! Spare parity also allows for this relative error in the forecast.
constexpr double spare_share = 0.05;

//! A loop's headers can be read wherever this many passes at rate 0.5 would decode. A
//! lower rate reaches further.
constexpr double passes_in_reach = 4;

//! Solves pdf(z) / cdf(z) = ratio, by bisection.
double best_aim(double ratio)
{
    double low = lowest_aim;
    double high = highest_aim;
    for (int step = 0; step < 7; ++step) {
        const double z = (low + high) / 2;
        const double hazard =
            std::exp(-z * z / 2) * std::sqrt(2 / M_PI) / std::erfc(-z * M_SQRT1_2);
        (hazard > ratio ? low : high) = z;
    }
    return (low + high) / 2;
}

} // namespace

increment_policy::increment_policy(link_config link)
    : d_link(std::move(link)),
      d_policy(parse_policy(d_link.policy)),
      d_automatic(d_link.modulation == "auto"),
      d_k(static_cast<double>(d_link.code->k())),
      d_modulation(d_automatic ? modulation::qpsk : parse_modulation(d_link.modulation)),
      d_first_length(static_cast<double>(
          d_link.code->length(d_policy == policy::adaptive ? highest_rate : d_link.rate)))
{
}

void increment_policy::go_on_air()
{
    d_entry_cost = entry_bits / d_k;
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
double increment_policy::aimed(double lacking, double spread, int rounds) const
{
    const double deviation = std::hypot(spread, lacking * d_forecast.uncertainty());
    const double growth =
        cost_growth + cost_growth_per_s * d_round_s +
        steady_cost_growth /
            (1 + std::pow(d_forecast.uncertainty() / steady_uncertainty, 2));
    const double cost =
        (std::max(round_cost_in_spreads * spread, d_entry_cost) +
         round_cost_per_s * d_round_s + (d_link.queue_s != 0 ? urgent_round_cost : 0)) *
        std::pow(growth, rounds);
    return std::max(lacking / 2, lacking + best_aim(deviation / cost) * deviation);
}

double increment_policy::adaptive_length(double information_per_bit) const
{
    // The threshold depends on the rate that it leads to; two rounds settle that.
    double length = d_k / information_per_bit;
    for (int round = 0; round < 2; ++round) {
        const threshold t = decoding_threshold(*d_link.code, d_k / length);
        length = d_k * aimed(std::max(0.5, t.median + d_margin), t.spread, 0) /
                 information_per_bit;
    }
    return std::max(length, static_cast<double>(d_link.code->length(highest_rate)));
}

void increment_policy::plan()
{
    const bool adaptive = d_policy == policy::adaptive;
    const auto per_bit = [this](modulation m) {
        return std::min(
            1.0, d_forecast.information(m) / static_cast<double>(bits_per_symbol(m)));
    };
    // Judged by the median frame, since the aim does not change what a frame needs.
    const auto symbols = [&](modulation m) {
        const threshold t =
            decoding_threshold(*d_link.code, per_bit(m) / (1.05 + d_margin));
        const double needed = d_k * std::max(0.5, t.median + d_margin) / per_bit(m);
        const double least = adaptive
                                 ? static_cast<double>(d_link.code->length(highest_rate))
                                 : d_first_length;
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
    if (adaptive) {
        d_first_length = adaptive_length(d_information_per_bit);
    }
}

transmission increment_policy::whole_symbols(size_t offset, double length) const
{
    const size_t bits = bits_per_symbol(d_modulation);
    const auto mother = static_cast<double>(d_link.code->max_length());
    const auto wanted = static_cast<size_t>(std::clamp(length, 1.0, mother));
    return { d_modulation,
             static_cast<uint32_t>(std::min<size_t>(offset, INT32_MAX)),
             static_cast<uint32_t>(round_up(wanted, bits)) };
}

transmission increment_policy::next(const frame_report& state, int rounds) const
{
    if (repeats(d_policy)) {
        return whole_symbols(round_up(state.have, d_link.code->max_length()),
                             d_first_length);
    }
    if (state.have == 0) {
        return whole_symbols(0, d_first_length);
    }
    const double have = state.have;
    double length = d_link.step * have;
    double least = d_first_length;
    if (d_policy == policy::adaptive) {
        const double spread = decoding_threshold(*d_link.code, d_k / have).spread;
        const double lacking = std::max(0.0, state.missing - aim_of_nack * spread);
        length = d_k / d_information_per_bit *
                 std::max(aimed(lacking, spread, std::clamp(rounds, 0, 12)),
                          std::min<double>(state.missing, 2 * spread));
        least = static_cast<double>(d_link.code->length(highest_rate));
    }
    return whole_symbols(state.have, std::max(length, least - have));
}

transmission increment_policy::spare(const transmission& last) const
{
    const size_t end = size_t{ last.offset } + last.length;
    if (d_policy != policy::adaptive || !informed() || end >= INT32_MAX) {
        return {};
    }
    const double spread =
        decoding_threshold(*d_link.code, d_k / static_cast<double>(end)).spread;
    // In fading the first transmission was planned short, by up to a deviation of the
    // forecast. Three deviations make that up and cover a fade besides.
    const double share = std::min(1.0, spare_share + 3 * d_forecast.uncertainty());
    return whole_symbols(
        end, share * last.length + highest_aim * spread * d_k / d_information_per_bit);
}

double increment_policy::mean_symbols() const
{
    const auto passes = static_cast<double>(
        d_policy == policy::one_way ? std::max<int64_t>(1, d_link.passes) : 1);
    return passes * std::max(d_first_length, d_median_length) /
           static_cast<double>(bits_per_symbol(d_modulation));
}

} // namespace gr::kite
