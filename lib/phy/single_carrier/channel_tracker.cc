// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/single_carrier/channel_tracker.h"

#include "phy/dsp.h"
#include "util/aligned.h"

#include <numeric>

namespace gr::kite {
namespace {

constexpr int fft_size = 1024;
//! Cycles per symbol, after the detector: five times its worst rms error.
constexpr double max_residual_frequency = 1.5e-3;
constexpr size_t widest_reach = 512;  //!< cells; more would gain under 0.05 dB
constexpr size_t longest_group = 160; //!< symbols; the largest residual turns it by 1/4
constexpr float max_snr = 1e5F;

//! Cells. A wider average that predicts best shows a gain too steady to need a spline.
constexpr size_t widest_reach_for_splines = 8;

//! The splines tried have these agilities, per cell cubed. The first smooths about as
//! much as that reach, and the last passes through every point.
constexpr double least_agility = 1e-3;
constexpr double agility_step = 4;
constexpr int agility_steps = 10;

constexpr float least_count_for_a_slope = 8;

// Drift is searched in cycles per burst, per burst. Half a step bends the phase by 0.6
// radians at the ends, which the smoothing then follows.
constexpr double drift_step = 1.5;
constexpr int drift_steps = 16;
constexpr float least_drift_gain = 1.2F; //!< in the power of the carrier's line
constexpr size_t least_drift_symbols = 2048;

//! Takes out a carrier that starts at \p frequency and rises by \p drift per symbol.
void remove_sweep(std::vector<sample>& symbols, double frequency, double drift)
{
    constexpr size_t run = 64;
    for (size_t first = 0; first < symbols.size(); first += run) {
        const auto t = static_cast<double>(first);
        sample phase(std::polar(1.0, -2 * M_PI * t * (frequency + drift * t / 2)));
        const sample turn(
            std::polar(1.0, -2 * M_PI * (frequency + drift * (t + run / 2.0))));
        for (size_t i = first; i < std::min(first + run, symbols.size()); ++i) {
            symbols[i] *= phase;
            phase *= turn;
        }
    }
}

//! Each item becomes the sum of those within \p reach of it.
template <class T>
void moving_sum(std::vector<T>& items, size_t reach)
{
    std::vector<T> sums(items.size() + 1);
    std::partial_sum(items.begin(), items.end(), sums.begin() + 1);
    for (size_t i = 0; i < items.size(); ++i) {
        items[i] =
            sums[std::min(items.size(), i + reach + 1)] - sums[i - std::min(i, reach)];
    }
}

} // namespace

channel_tracker::channel_tracker() : d_fft(fft_size) {}

void channel_tracker::fill_cells(const std::vector<sample>& symbols,
                                 const std::vector<sample>& known)
{
    d_cells.assign(ceil_div(known.size(), d_spacing), {});
    auto next = d_known_at.begin();
    for (size_t index = 0, first = 0; index < d_cells.size();
         ++index, first += d_spacing) {
        cell& c = d_cells[index];
        float times = 0, squares = 0;
        sample moment;
        for (; next != d_known_at.end() && *next < first + d_spacing; ++next) {
            const sample gain = symbols[*next] * std::conj(known[*next]);
            const auto t = static_cast<float>(*next - first);
            c.sum += gain;
            c.count += 1;
            c.energy += std::norm(symbols[*next]);
            times += t;
            squares += t * t;
            moment += t * gain;
        }
        const float mean = times / std::max(1.0F, c.count);
        c.time = static_cast<double>(first) + mean;
        if (c.count >= least_count_for_a_slope) { // which also takes one symbol's noise
            const float level = std::norm(c.sum) / c.count;
            const float slope =
                std::norm(moment - mean * c.sum) / (squares - mean * times);
            c.energy = level + (c.energy - level - slope) * (c.count - 1) / (c.count - 2);
        }
    }
}

//! Takes out of \p symbols the carrier that fits the cells best. With \p drifting, it
//! does so only if a drift fits clearly better than none. Returns whether it did.
bool channel_tracker::remove_carrier(std::vector<sample>& symbols, bool drifting)
{
    // A long burst is summed in groups of cells; of a very long one the start will do.
    const size_t group = std::clamp<size_t>(
        ceil_div(d_cells.size(), fft_size / 4), 1, longest_group / d_spacing);
    const size_t cells = std::min(d_cells.size(), group * fft_size / 4);
    std::array<sample, fft_size / 4> sums{};
    for (size_t i = 0; i < cells; ++i) {
        sums[i / group] += d_cells[i].sum;
    }
    const auto bins_per_cycle = static_cast<double>(fft_size * group * d_spacing);
    const auto span = static_cast<double>(cells * d_spacing);
    const auto groups = static_cast<double>(cells) / static_cast<double>(group);
    const auto line_with = [&](double sweep) {
        std::complex<double> phase = 1;
        std::complex<double> turn =
            std::polar(1.0, -2 * M_PI * sweep / (groups * groups));
        const std::complex<double> bend = turn;
        sample* in = d_fft.get_inbuf();
        for (const sample sum : sums) {
            *in++ = sum * sample(phase);
            phase *= turn;
            turn *= bend;
        }
        std::fill(in, d_fft.get_inbuf() + fft_size, 0);
        d_fft.execute();
        return strongest_line(d_fft.get_outbuf(),
                              fft_size,
                              static_cast<int>(max_residual_frequency * bins_per_cycle));
    };

    spectral_line best = line_with(0);
    if (!drifting) {
        remove_frequency(symbols, best.bin / bins_per_cycle);
        return true;
    }
    best.power *= least_drift_gain;
    double best_sweep = 0;
    for (int step = -drift_steps; step <= drift_steps; ++step) {
        if (const spectral_line line = line_with(step * drift_step);
            line.power > best.power) {
            best = line;
            best_sweep = step * drift_step;
        }
    }
    if (best_sweep != 0) {
        remove_sweep(symbols, best.bin / bins_per_cycle, best_sweep / (span * span));
    }
    return best_sweep != 0;
}

//! By a triangular window.
void channel_tracker::average(size_t reach, smoothed_gains& out) const
{
    const size_t size = d_cells.size();
    std::vector<std::complex<double>> sums(size);
    std::vector<double> counts(size);
    for (size_t i = 0; i < size; ++i) {
        sums[i] = d_cells[i].sum;
        counts[i] = d_cells[i].count;
    }
    for (int pass = 0; pass < 2; ++pass) {
        moving_sum(sums, reach);
        moving_sum(counts, reach);
    }
    out.values.resize(size);
    out.from_others.resize(size);
    for (size_t i = 0; i < size; ++i) {
        const cell& c = d_cells[i];
        const auto own_weight =
            static_cast<double>(std::min(size - 1 - i, reach) + std::min(i, reach) + 1);
        const std::complex<double> own(c.sum);
        out.values[i] = sums[i] / counts[i];
        out.from_others[i] =
            (sums[i] - own_weight * own) / (counts[i] - own_weight * c.count);
    }
}

//! Sets the \p errors of predicting each cell from the others, and returns their total.
double channel_tracker::score(const smoothed_gains& gains,
                              std::vector<float>& errors) const
{
    errors.resize(d_cells.size());
    double total = 0;
    for (size_t i = 0; i < d_cells.size(); ++i) {
        const cell& c = d_cells[i];
        const std::complex<double> own(c.sum);
        const std::complex<double> guess(gains.from_others[i]);
        errors[i] = static_cast<float>(std::max(
            0.0,
            c.energy - 2 * (own * std::conj(guess)).real() + c.count * std::norm(guess)));
        total += errors[i] / c.count; // a cell counts once, or the preamble would decide
    }
    return total;
}

void channel_tracker::fit(std::vector<sample>& symbols,
                          const std::vector<sample>& known,
                          size_t spacing)
{
    d_spacing = spacing;
    d_known_at.clear();
    for (size_t i = 0; i < known.size(); ++i) {
        if (known[i] != sample()) {
            d_known_at.push_back(i);
        }
    }
    fill_cells(symbols, known);
    remove_carrier(symbols, false);
    fill_cells(symbols, known);
    std::vector<float> errors;
    const size_t reach = choose_smoothing(errors);
    // A window much shorter than the burst shows that the phase wanders.
    if (known.size() >= least_drift_symbols &&
        8 * reach <= std::min(d_cells.size(), 2 * widest_reach) &&
        remove_carrier(symbols, true)) {
        fill_cells(symbols, known);
        choose_smoothing(errors);
    }
    d_gains.resize(symbols.size());
    interpolate(d_points, d_gains);
    measure_noise(errors);
    find_early_end();
    fill_snrs();
}

//! Sets d_points and \p errors by what predicts best. Returns the best window's reach.
size_t channel_tracker::choose_smoothing(std::vector<float>& errors)
{
    double least = HUGE_VAL;
    smoothed_gains trial;
    std::vector<float> trial_errors;
    std::vector<sample> gains(d_cells.size());
    errors.assign(d_cells.size(), 0);
    const auto keep_if_best = [&] {
        const double total = score(trial, trial_errors);
        if (!(total < least)) {
            return false;
        }
        least = total;
        gains.swap(trial.values);
        errors.swap(trial_errors);
        return true;
    };
    size_t best = 0;
    for (size_t reach = std::min(widest_reach, d_cells.size()); reach != 0; reach /= 2) {
        average(reach, trial);
        best = keep_if_best() ? reach : best;
    }
    d_points.clear();
    for (const cell& c : d_cells) {
        d_points.push_back({ c.time, c.sum / c.count, c.count });
    }
    double agility = least_agility / std::pow(d_spacing, 3);
    for (int i = 0; i < agility_steps && best <= widest_reach_for_splines; ++i) {
        smooth_by_spline(d_points, agility, trial);
        keep_if_best();
        agility *= agility_step;
    }
    for (size_t i = 0; i < gains.size(); ++i) {
        d_points[i].value = gains[i];
    }
    return best;
}

void channel_tracker::measure_noise(const std::vector<float>& errors)
{
    // The noise near each cell, to spot where samples were dropped or another signal
    // came. A mean of nine exponentials is this far over its median once in 10^5.
    constexpr size_t reach = 4;
    constexpr double unusual = 3.5;
    std::vector<double> local(d_cells.size());
    std::vector<double> counts(d_cells.size(), 1);
    for (size_t i = 0; i < local.size(); ++i) {
        local[i] = errors[i] / d_cells[i].count;
    }
    moving_sum(local, reach);
    moving_sum(counts, reach);
    std::transform(
        local.begin(), local.end(), counts.begin(), local.begin(), std::divides<>());
    std::vector<double> sorted = local;
    const auto median = sorted.begin() + static_cast<ptrdiff_t>(sorted.size() / 2);
    std::nth_element(sorted.begin(), median, sorted.end());
    const double limit = unusual * std::min(*median, unusual * local[reach]);

    // Dense cells are tracked better than the payload will be, so they count for less.
    double sum = 0;
    double weight = 1e-9;
    for (size_t i = 0; i < local.size(); ++i) {
        const double share = local[i] <= limit ? std::sqrt(d_cells[i].count) : 0;
        sum += share * errors[i] / d_cells[i].count;
        weight += share;
    }
    const double mean = sum / weight + 1e-30;

    // Noise alone scatters a mean of nine by a variance of 1/9. Half as much again allows
    // for the scatter of that figure.
    double scatter = 1e-9;
    for (const double level : local) {
        scatter += level <= limit ? std::pow(level / mean - 1, 2) : 0;
    }
    const double chance = 1.5 * static_cast<double>(local.size()) / (2 * reach + 1);
    const double belief = std::max(0.0, 1 - chance / scatter);

    d_precisions.resize(local.size());
    for (size_t i = 0; i < local.size(); ++i) {
        const bool usual = local[i] <= limit;
        const double noise = usual ? mean + belief * (local[i] - mean) : local[i];
        d_precisions[i] = usual || std::norm(d_points[i].value) > noise
                              ? static_cast<float>(1 / (noise + 1e-30))
                              : 0;
    }
}

//! After dropped samples the pilots are no longer in their places. At low SNR that shows
//! not as more noise but as a gain that falls away for good. This is a CUSUM test from
//! the end: the burst is gone where it stays 6 dB under its start, and under -5 dB, for 8
//! cells or more. No cell counts for more than two against that.
void channel_tracker::find_early_end()
{
    const auto snr = [this](size_t i) {
        return std::norm(d_points[i].value) * d_precisions[i];
    };
    const float gone = std::min(0.3F, snr(0) / 4);
    size_t end = d_precisions.size();
    float evidence = 0;
    float most = 8 * gone;
    for (size_t i = d_precisions.size(); i-- != 0;) {
        evidence += gone - std::min(snr(i), 3 * gone);
        if (evidence > most) {
            most = evidence;
            end = i;
        }
    }
    d_precisions.resize(end);
}

void channel_tracker::fill_snrs()
{
    d_snrs.resize(std::min(end(), d_gains.size()));
    for (size_t index = 0, first = 0; first < d_snrs.size();
         ++index, first += d_spacing) {
        const float precision = d_precisions[index];
        const size_t last = std::min(d_snrs.size(), first + d_spacing);
        for (size_t i = first; i < last; ++i) {
            const float snr = std::norm(d_gains[i]) * precision;
            d_snrs[i] = snr < max_snr ? snr : max_snr;
        }
    }
}

void channel_tracker::correct(const std::vector<sample>& symbols,
                              std::vector<sample>& out) const
{
    out.resize(symbols.size());
    for (size_t i = 0; i < out.size(); ++i) {
        const float scale = 1 / (std::norm(d_gains[i]) + 1e-30F);
        out[i] = { scale * d_gains[i].real(), -scale * d_gains[i].imag() };
    }
    volk_32fc_x2_multiply_32fc(out.data(), out.data(), symbols.data(), out.size());
}

} // namespace gr::kite
