// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/ofdm/path_search.h"

#include "phy/dsp.h"
#include "phy/ofdm/statistics.h"

namespace gr::kite::ofdm {
namespace {

constexpr float threshold_sigmas = 3.7F;

//! A run is as many rows as it takes the pilots to cover the band, within these limits.
//! A path that turns by 0.03 cycles per symbol loses 4 dB over the longest.
constexpr size_t shortest_run = 4;
constexpr size_t longest_run = 16;

//! The sidelobes of the strongest peak reach 0.05 of it.
constexpr float least_share_of_top = 0.08F;

} // namespace

//! Returns the number of runs. Both profiles have the scale of the weighted powers.
size_t path_search::sum_profiles(const pilot_set& pilots,
                                 const std::vector<sample>& values,
                                 size_t length)
{
    const size_t runs = std::max<size_t>(1, (pilots.rows() + length / 2) / length);
    std::array<sample, size> sum{};
    float all_weight = 0;
    d_fading.fill(0);
    for (size_t run = 0, row = 0; run < runs; ++run) {
        std::fill_n(d_transform.input(), size, 0);
        float weight = 1e-30F;
        for (; row < (run + 1) * pilots.rows() / runs; ++row) {
            pilots.for_each(row, [&](size_t i, size_t k) {
                d_transform.at(-bin_of(k)) += pilots.weights[i] * values[i];
                weight += pilots.weights[i];
            });
        }
        all_weight += weight;
        const sample* const delays = d_transform.run();
        const float scale = 1 / (weight * static_cast<float>(runs));
        for (size_t i = 0; i < size; ++i) {
            sum[i] += delays[i];
            d_fading[i] += scale * std::norm(delays[i]);
        }
    }
    for (size_t i = 0; i < size; ++i) {
        d_steady[i] = std::norm(sum[i]) * (1 / all_weight);
    }
    return runs;
}

void path_search::add_peaks(const profile& powers, float threshold, delay_range range)
{
    const auto at = [&](long i) { return powers[static_cast<size_t>(i) % size]; };
    const long last = std::lround(steps * std::min(range.latest, any_delay.latest));
    long i = std::lround(steps * std::max(range.earliest, any_delay.earliest));
    for (; i <= last; ++i) {
        if (at(i) > threshold && at(i) > at(i - 1) && at(i) >= at(i + 1)) {
            const double fraction = parabola_peak(
                std::sqrt(at(i - 1)), std::sqrt(at(i)), std::sqrt(at(i + 1)));
            d_peaks.push_back(
                { (static_cast<double>(i) + fraction) / steps, at(i) / threshold });
        }
    }
}

const std::vector<path_search::peak>& path_search::find(const pilot_set& pilots,
                                                        const std::vector<sample>& values,
                                                        delay_range range,
                                                        float& noise,
                                                        bool fast)
{
    const size_t length =
        pilots.dense() ? 1
        : fast         ? 2
                       : std::clamp(pilots.combs.back().step, shortest_run, longest_run);
    const auto runs = static_cast<float>(sum_profiles(pilots, values, length));

    // Paths fill well under three quarters of all delays. The factor of 2 is for the
    // scatter of a quartile.
    std::array<float, size / 8> some{};
    for (size_t i = 0; i < some.size(); ++i) {
        some[i] = d_fading[8 * i];
    }
    const float floor = quantile_of(some, 0.25) / power_quantile(runs, -0.67F);
    noise = std::clamp(2 * floor, 0.01F * noise, noise);

    d_peaks.clear();
    add_peaks(d_steady, noise * power_quantile(1, threshold_sigmas), range);
    if (runs > 1) {
        add_peaks(d_fading, noise * power_quantile(runs, threshold_sigmas), range);
    }
    std::sort(d_peaks.begin(), d_peaks.end(), [](const peak& a, const peak& b) {
        return a.score > b.score;
    });

    // The two profiles show many paths twice.
    auto kept = d_peaks.begin();
    for (const peak p : d_peaks) {
        const bool again = std::any_of(d_peaks.begin(), kept, [&](const peak& other) {
            return std::abs(other.delay - p.delay) < 1;
        });
        if (!again && p.score >= least_share_of_top * d_peaks.front().score) {
            *kept++ = p;
        }
    }
    d_peaks.erase(kept, d_peaks.end());
    return d_peaks;
}

} // namespace gr::kite::ofdm
