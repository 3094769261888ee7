// SPDX-License-Identifier: GPL-3.0-or-later

#include "radio/band_watch.h"
#include <gnuradio/fft/window.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::kite::radio {
namespace {

//! Frames last twice this, so bins are 31 Hz apart.
constexpr double step_s = 0.016;

// In frames.
constexpr size_t level_frames = 64;
constexpr size_t judged_every = 16;
constexpr size_t pause_frames = 125; //!< 2 s, which bridges the turns of others
constexpr size_t deaf_frames = 20;   //!< a receiver's gain recovers

constexpr size_t remembered_levels = 235; //!< a minute

// In bins, to each side.
constexpr size_t neighbours = 20;
constexpr size_t carrier_reach = 3;
constexpr size_t mistuning = 5;

constexpr double upper_quantile = 0.7, lower_quantile = 0.2;
//! Of the lower quantile to the upper. Noise has 0.19.
constexpr float steady_ratio = 0.4F;

// Ratios of power, each beyond what noise reaches.
constexpr float carrier_over_neighbours = 4;
constexpr float traffic_over_neighbours = 10;
constexpr float traffic_over_quietest = 2.5F;
constexpr float morse_over_band = 12;

//! A mark is judged against the last, so that its edges do not depend on its strength.
constexpr float morse_of_peak = 0.125F, peak_kept = 0.985F;

//! Per sample: a few steps of a 16-bit card, below which nothing counts.
constexpr float least_power = 1e-8F;

constexpr size_t most_callsigns = 16;

//! Reorders \p values.
float quantile(std::vector<float>& values, double share)
{
    const auto at = values.begin() +
                    static_cast<ptrdiff_t>(share * static_cast<double>(values.size()));
    std::nth_element(values.begin(), at, values.end());
    return *at;
}

//! The indices within \p reach of \p centre, and below \p count.
std::pair<ptrdiff_t, ptrdiff_t> around(size_t centre, size_t reach, size_t count)
{
    return { centre - std::min(centre, reach), std::min(count, centre + reach + 1) };
}

} // namespace

band_watch::band_watch(double rate, double low_hz, double high_hz)
    : d_size(2 * std::lround(step_s * rate)),
      d_first_bin(std::lround(low_hz * static_cast<double>(d_size) / rate)),
      d_bins(std::lround(high_hz * static_cast<double>(d_size) / rate) + 1 - d_first_bin),
      d_window(gr::fft::window::hann(static_cast<int>(d_size))),
      d_fft(static_cast<int>(d_size)),
      d_frames(level_frames, std::vector<float>(d_bins)),
      d_levels(d_bins),
      d_deaf_frames(deaf_frames),
      d_morse(step_s)
{
}

void band_watch::hear(const std::vector<float>& samples)
{
    for (const float x : samples) {
        d_samples.push_back(x);
        if (d_samples.size() == d_size) {
            take_frame();
            d_samples.erase(d_samples.begin(),
                            d_samples.begin() + static_cast<ptrdiff_t>(d_size / 2));
        }
    }
}

void band_watch::take_frame()
{
    d_deaf_frames = d_sending ? deaf_frames : d_deaf_frames;
    if (d_deaf_frames != 0) {
        --d_deaf_frames;
        return;
    }
    std::transform(d_samples.begin(),
                   d_samples.end(),
                   d_window.begin(),
                   d_fft.get_inbuf(),
                   std::multiplies<>());
    d_fft.execute();
    std::vector<float>& powers = d_frames[d_count++ % level_frames];
    for (size_t bin = 0; bin < d_bins; ++bin) {
        powers[bin] =
            std::norm(d_fft.get_outbuf()[d_first_bin + bin]) / static_cast<float>(d_size);
    }
    read_morse(powers);
    if (d_count >= level_frames && d_count % judged_every == 0) {
        d_clear_at = has_traffic() ? d_count + pause_frames : d_clear_at;
        d_busy = d_count < d_clear_at;
        d_ready = true;
    }
}

void band_watch::read_morse(const std::vector<float>& powers)
{
    const auto [first, last] = around(d_bins / 2, mistuning, d_bins);
    const float tone = *std::max_element(powers.begin() + first, powers.begin() + last);
    d_scratch = powers;
    const float band = quantile(d_scratch, 0.5) + least_power;
    const bool is_tone = tone > morse_over_band * band;
    d_tone_peak = std::max(peak_kept * d_tone_peak, is_tone ? tone : 0);
    std::string callsign = d_morse.step(is_tone && tone > morse_of_peak * d_tone_peak);
    const std::lock_guard lock(d_mutex);
    if (!callsign.empty() && d_callsigns.size() < most_callsigns) {
        d_callsigns.push_back(std::move(callsign));
    }
}

bool band_watch::has_traffic()
{
    std::vector<bool> is_steady(d_bins), is_carrier(d_bins);
    for (size_t bin = 0; bin < d_bins; ++bin) {
        d_scratch.clear();
        for (const std::vector<float>& frame : d_frames) {
            d_scratch.push_back(frame[bin]);
        }
        d_levels[bin] = quantile(d_scratch, upper_quantile) + least_power;
        is_steady[bin] =
            quantile(d_scratch, lower_quantile) > steady_ratio * d_levels[bin];
    }
    std::vector<float> usual(d_bins);
    for (size_t bin = 0; bin < d_bins; ++bin) {
        const auto [first, last] = around(bin, neighbours, d_bins);
        d_scratch.assign(d_levels.begin() + first, d_levels.begin() + last);
        usual[bin] = quantile(d_scratch, 0.5);
        if (is_steady[bin] && d_levels[bin] > carrier_over_neighbours * usual[bin]) {
            const auto [from, to] = around(bin, carrier_reach, d_bins);
            std::fill(is_carrier.begin() + from, is_carrier.begin() + to, true);
        }
    }
    bool stands_out = false;
    float band = 0;
    for (size_t bin = 0; bin < d_bins; ++bin) {
        const float level = is_carrier[bin] ? usual[bin] : d_levels[bin];
        stands_out = stands_out || level > traffic_over_neighbours * usual[bin];
        band += level;
    }
    d_band_levels.push_back(band);
    if (d_band_levels.size() > remembered_levels) {
        d_band_levels.pop_front();
    }
    const float quietest = *std::min_element(d_band_levels.begin(), d_band_levels.end());
    return stands_out || band > traffic_over_quietest * quietest;
}

std::vector<std::string> band_watch::take_callsigns()
{
    const std::lock_guard lock(d_mutex);
    return std::exchange(d_callsigns, {});
}

} // namespace gr::kite::radio
