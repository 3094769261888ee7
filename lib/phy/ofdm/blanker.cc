// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/ofdm/blanker.h"

#include "phy/ofdm/statistics.h"

#include <volk/volk.h>
#include <numeric>

namespace gr::kite::ofdm {
namespace {

constexpr size_t run = 16;
constexpr size_t runs = fft_size / run;

// All over the signal's mean power.
constexpr float worth_a_look = 2.2F; //!< of a run; one window in 50 has such a run
constexpr float hit_run = 4.5F;
constexpr float hit_sample = 18;    //!< the signal gets there once in 10^8 samples
constexpr float hit_near_a_run = 7; //!< the edge of a pulse is likelier than that

//! From a run to those two to four runs away. Away from its nulls, fading of 0.001 cycles
//! per sample changes the power by under 2 in that time.
constexpr float abrupt_step = 3.5F;

using per_run = std::array<float, runs>;

//! Whether the power steps up to run \p edge from the \p count runs on one side of it,
//! which lie at multiples of \p outwards. The nearest may hold part of the pulse.
bool steps_up(const float* edge, ptrdiff_t outwards, size_t count)
{
    const auto farthest = static_cast<ptrdiff_t>(std::min<size_t>(count, 4));
    float sum = 0;
    float terms = 0;
    for (ptrdiff_t i = farthest > 1 ? 2 : 1; i <= farthest; ++i, ++terms) {
        sum += edge[i * outwards];
    }
    return *edge * terms > abrupt_step * sum;
}

//! Clears each stretch of \p hit runs that has no abrupt edge. Returns if any is left.
bool keep_abrupt(const per_run& means, std::array<bool, runs>& hit)
{
    bool any = false;
    for (size_t first = 0, end = 0; first < runs; first = end + 1) {
        end = std::find(hit.begin() + first, hit.end(), false) - hit.begin();
        const bool abrupt = end != first && (steps_up(&means[first], -1, first) ||
                                             steps_up(&means[end - 1], 1, runs - end));
        std::fill(hit.begin() + first, hit.begin() + end, abrupt);
        any = any || abrupt;
    }
    return any;
}

//! The median of the five runs about one, which follows fading and passes over impulses.
float local_power(const per_run& means, size_t at)
{
    std::array<float, 5> near{};
    for (size_t i = 0; i < near.size(); ++i) {
        near[i] = means[std::clamp<size_t>(at + i, 2, runs + 1) - 2];
    }
    near[2] = at == 0 ? means[1] : at == runs - 1 ? means[at - 1] : near[2];
    return quantile_of(near, 0.5);
}

} // namespace

float blank_pulses(sample* window, float quiet)
{
    alignas(64) std::array<float, fft_size> powers;
    volk_32fc_magnitude_squared_32f(powers.data(), window, fft_size);
    per_run means{};
    for (size_t i = 0; i < runs; ++i) {
        means[i] = std::reduce(&powers[i * run], &powers[i * run] + run) / run;
    }
    if (*std::max_element(means.begin(), means.end()) <= worth_a_look * quiet) {
        return 0;
    }
    // Pulses may have hit the neighbours as well. The factor allows for the median's
    // own scatter.
    per_run sorted = means;
    const float signal = std::min(quiet, 1.2F * quantile_of(sorted, 0.5));

    std::array<bool, runs> hit{};
    for (size_t i = 0; i < runs; ++i) {
        const float peak = *std::max_element(&powers[i * run], &powers[i * run] + run);
        hit[i] = means[i] - peak / run > hit_run * signal;
    }
    const bool pulse = keep_abrupt(means, hit);
    size_t kept = 0;
    float energy = 0;
    for (size_t i = 0; i < runs; ++i) {
        const float limit = pulse ? hit_near_a_run * signal
                                  : hit_sample * std::max(signal, local_power(means, i));
        for (size_t at = i * run; at < (i + 1) * run; ++at) {
            if (hit[i] || powers[at] > limit) {
                window[at] = 0;
            } else {
                energy += powers[at];
                ++kept;
            }
        }
    }
    if (kept == fft_size) {
        return 0;
    }
    const float count = std::max(0.25F, static_cast<float>(kept));
    const float gain = fft_size / count;
    for (size_t i = 0; i < fft_size; ++i) {
        window[i] *= gain;
    }
    return (gain - 1) * std::max(quiet, energy / count);
}

} // namespace gr::kite::ofdm
