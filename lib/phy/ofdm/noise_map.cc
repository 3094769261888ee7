// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/ofdm/noise_map.h"

#include "phy/ofdm/smoother.h"
#include "phy/ofdm/statistics.h"

namespace gr::kite::ofdm {
namespace {

//! The idle power of a symbol scatters by 13 %. Its lower quartile is 0.91 of the mean,
//! and 1.45 times the mean is 3.5 deviations.
constexpr float idle_quartile = 0.91F;
constexpr float clear_excess = 1.45F;

//! Until it is measured, allow for distortion 20 dB down, which the idle bins miss.
constexpr float guessed_distortion = 0.01F;

constexpr float least_share = 1e-5F; //!< of the grid's level: no SNR is over 50 dB

//! The belief that a pulse is as strong in the band as outside is worth this many pilots.
constexpr float white_pulse_prior = 4;
constexpr float largest_pulse_ratio = 10;

//! Of the noise. The rest allows for the error in the blur of a symbol that has little.
constexpr float most_blur_share = 0.8F;

constexpr float loud_row_sigmas = 3.3F;
constexpr float rise_sigmas = 5;
constexpr float least_rise = 0.9F;    //!< in nepers of power: 4 dB
constexpr float lasting_share = 0.8F; //!< of the rows after it that must show it
constexpr float level_sigmas = 3.3F;
constexpr std::array<size_t, 7> level_reaches{ 0, 1, 3, 7, 15, 39, carriers };

//! By the number of pilots: the true level lies between their mean times these two.
const auto& confidence_factors()
{
    static const auto table = [] {
        std::array<std::pair<float, float>, 1024> factors{};
        for (size_t i = 1; i < factors.size(); ++i) {
            factors[i] = { 1 / power_quantile(static_cast<float>(i), level_sigmas),
                           1 / power_quantile(static_cast<float>(i), -level_sigmas) };
        }
        return factors;
    }();
    return table;
}

} // namespace

void noise_map::guess(const grid& cells)
{
    d_grid = &cells;
    d_scratch = cells.idle;
    const float usual = quantile_of(d_scratch, 0.25) / idle_quartile;
    const float level = usual + guessed_distortion * cells.level;
    d_levels.fill(level);
    d_excess.resize(cells.rows);
    d_factors.resize(cells.rows);
    for (size_t row = 0; row < cells.rows; ++row) {
        const float idle = cells.idle[row];
        d_excess[row] = idle > clear_excess * usual ? idle - usual : 0;
        d_factors[row] = 1 + d_excess[row] / level;
    }
}

void noise_map::measure(const pilot_set& pilots,
                        const std::vector<sample>& residuals,
                        float freedom,
                        const std::vector<float>& blur)
{
    const auto count = static_cast<float>(residuals.size());
    d_powers.resize(residuals.size());
    for (size_t i = 0; i < residuals.size(); ++i) {
        d_powers[i] = std::norm(residuals[i]) * (count / (count - freedom));
    }
    const float quiet = measure_quiet_level(pilots);
    d_levels.fill(quiet);
    follow_blur(blur, quiet);
    follow_idle_bins(pilots, quiet);
    find_loud_rows(pilots);
    measure_levels(pilots);
}

//! The median over the rows whose idle bins are quiet, as a quarter or more are.
float noise_map::measure_quiet_level(const pilot_set& pilots)
{
    d_scratch.clear();
    for (size_t row = 0; row < pilots.rows(); ++row) {
        if (d_excess[row] == 0) {
            float sum = 0;
            pilots.for_each(row, [&](size_t i, size_t) { sum += d_powers[i]; });
            const auto count = static_cast<float>(pilots.combs[row].count());
            d_scratch.push_back(sum / count / power_quantile(count, 0));
        }
    }
    const float median = d_scratch.empty() ? d_grid->level : quantile_of(d_scratch, 0.5);
    return std::max(median, least_share * d_grid->level);
}

//! The \p quiet level includes the blur of a typical quiet row. Others have more or less.
void noise_map::follow_blur(const std::vector<float>& blur, float quiet)
{
    d_blur_factors.assign(d_factors.size(), 1);
    d_scratch.clear();
    for (size_t row = 0; row < blur.size(); ++row) {
        if (d_excess[row] == 0) {
            d_scratch.push_back(blur[row]);
        }
    }
    const float typical = d_scratch.empty() ? 0 : quantile_of(d_scratch, 0.5);
    const float total = std::max(quiet, typical / most_blur_share);
    for (size_t row = 0; row < blur.size(); ++row) {
        d_blur_factors[row] += (blur[row] - typical) / total;
    }
}

//! Finds how much of what the idle bins show is also in the band.
void noise_map::follow_idle_bins(const pilot_set& pilots, float quiet)
{
    float sum = white_pulse_prior;
    float total = white_pulse_prior;
    for (size_t row = 0; row < pilots.rows(); ++row) {
        if (const float excess = d_excess[row]; excess > 0) {
            pilots.for_each(row, [&](size_t i, size_t k) {
                const float rest = quiet * d_blur_factors[row] + added(row, k);
                const float share = excess / (excess + rest);
                sum += share * (d_powers[i] - rest) / (excess + rest);
                total += share * share;
            });
        }
    }
    const float ratio = std::clamp(sum / total, 0.0F, largest_pulse_ratio);
    for (size_t row = 0; row < pilots.rows(); ++row) {
        d_factors[row] = d_blur_factors[row] + ratio * d_excess[row] / quiet;
    }
}

//! Finds what only the pilots show, such as another burst, in a row or a run of rows.
void noise_map::find_loud_rows(const pilot_set& pilots)
{
    // A row's loudest pilot is left out, since it may lie on a loud carrier. That takes
    // about 1 + ln(n) / 2 pilots' worth of power from n.
    const size_t rows = pilots.rows();
    d_scratch.assign(2 * rows, 0);
    float* const sums = d_scratch.data();
    float* const counts = sums + rows;
    for (size_t row = 0; row < rows; ++row) {
        float loudest = 0;
        pilots.for_each(row, [&](size_t i, size_t k) {
            const float ratio = d_powers[i] / at(row, k);
            sums[row] += ratio;
            loudest = std::max(loudest, ratio);
        });
        const auto count = static_cast<float>(pilots.combs[row].count());
        sums[row] -= loudest;
        counts[row] = count - 0.6F - std::log(count);
    }
    for (size_t row = 0; row < rows; ++row) {
        for (const size_t reach : { 0, 2 }) {
            float sum = 0, count = 0;
            for (size_t i = row - std::min(row, reach); i <= row + reach && i < rows;
                 ++i) {
                const bool borrowed = i != row && sums[i] > 4 * counts[i];
                sum += borrowed ? 4 * counts[i] : sums[i];
                count += counts[i];
            }
            if (sum > count * power_quantile(count, loud_row_sigmas)) {
                d_factors[row] *= sum / count;
                break;
            }
        }
    }
}

void noise_map::measure_levels(const pilot_set& pilots)
{
    // Running totals over the carriers. A pilot counts as far as the level is its noise.
    std::array<double, carriers + 1> sums{}, counts{};
    for (size_t row = 0; row < pilots.rows(); ++row) {
        pilots.for_each(row, [&](size_t i, size_t k) {
            const float share = d_levels[k] * d_factors[row] / at(row, k);
            sums[k + 1] += share * share * (d_powers[i] - added(row, k)) / d_factors[row];
            counts[k + 1] += share * share;
        });
    }
    for (size_t k = 0; k < carriers; ++k) {
        sums[k + 1] += sums[k];
        counts[k + 1] += counts[k];
    }
    const auto& confidence = confidence_factors();
    const float least = std::max(least_share * d_grid->level, 0.02F * d_levels[0]);
    for (size_t k = 0; k < carriers; ++k) {
        float low = 0, high = HUGE_VALF;
        for (const size_t reach : level_reaches) {
            const size_t first = k - std::min(k, reach);
            const size_t end = std::min(carriers, k + reach + 1);
            const auto count = static_cast<float>(counts[end] - counts[first]);
            if (count < 0.9F) {
                continue;
            }
            const float mean =
                std::max(least, static_cast<float>(sums[end] - sums[first]) / count);
            if (mean < low || mean > high) {
                break;
            }
            d_levels[k] = mean;
            const auto& [down, up] = confidence[std::clamp(
                static_cast<int>(count), 1, static_cast<int>(confidence.size()) - 1)];
            low = std::max(low, mean * down);
            high = std::min(high, mean * up);
        }
    }
}

std::optional<size_t> noise_map::lasting_rise(const pilot_set& pilots,
                                              size_t margin) const
{
    // In logarithms a pulse weighs little, and a row of n pilots has a variance of 1 / n.
    const size_t rows = pilots.rows();
    per_row<float> logs;
    float total = 0;
    for (size_t row = 0; row < rows; ++row) {
        float sum = least_share * d_grid->level;
        pilots.for_each(row, [&](size_t i, size_t) { sum += d_powers[i]; });
        total += logs[row] = std::log(
            sum / static_cast<float>(pilots.combs[row].count()) / d_blur_factors[row]);
    }
    float best =
        rise_sigmas * rise_sigmas / static_cast<float>(pilots.combs.back().count());
    float head = 0, middle = 0;
    size_t split = 0;
    for (size_t row = 1; row + margin <= rows; ++row) {
        head += logs[row - 1];
        const auto before = static_cast<float>(row);
        const auto after = static_cast<float>(rows - row);
        const float rise = (total - head) / after - head / before;
        const float score = rise * rise * before * after / (before + after);
        if (row >= margin && rise > least_rise && score > best) {
            best = score;
            split = row;
            middle = head / before + rise / 2;
        }
    }
    const auto high = std::count_if(
        logs.begin() + split, logs.begin() + rows, [=](float x) { return x > middle; });
    if (split == 0 ||
        static_cast<float>(high) < lasting_share * static_cast<float>(rows - split)) {
        return std::nullopt;
    }
    return split;
}

void noise_map::fill(size_t row, per_carrier<float>& out) const
{
    const float factor = d_factors[row];
    const float blanked = d_grid->blanked[row];
    for (size_t k = 0; k < carriers; ++k) {
        out[k] = d_levels[k] * factor + blanked;
    }
    for (size_t k = 0; k < carriers && !d_grid->excised.empty(); ++k) {
        out[k] += d_grid->excised[row * carriers + k];
    }
}

bool noise_map::weigh(pilot_set& pilots) const
{
    // With old weights w and new ones v, the old fit's error is too large by the factor
    // sum(w^2 / v) sum(v) / sum(w)^2.
    constexpr double worth_a_fit = 1.3;
    double spread = 0, old_total = 0, new_total = 0;
    for (size_t row = 0; row < pilots.rows(); ++row) {
        pilots.for_each(row, [&](size_t i, size_t k) {
            const float noise = at(row, k) / d_grid->level;
            spread += pilots.weights[i] * pilots.weights[i] * noise;
            old_total += pilots.weights[i];
            new_total += pilots.weights[i] = 1 / noise;
        });
    }
    return spread * new_total > worth_a_fit * old_total * old_total;
}

} // namespace gr::kite::ofdm
