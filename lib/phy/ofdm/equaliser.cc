// SPDX-License-Identifier: GPL-3.0-or-later

#include "phy/ofdm/equaliser.h"

#include "phy/ofdm/statistics.h"

namespace gr::kite::ofdm {
namespace {

//! An image must explain this many pilots' noise, which chance does once in 10^5 tries,
//! and this share of all the noise.
constexpr float clear_image = 12;
constexpr float least_image_share = 0.03F;

//! Most senders have none, so a few of the pilots are asked first.
constexpr size_t pilots_for_a_glance = 250;
constexpr float hint_of_image = 3;

//! Power beyond these multiples of the signal's and the noise's counts as noise of that
//! cell alone. A corner of 1024QAM has 2.8 times the mean power.
constexpr float most_signal = 4;
constexpr float most_noise = 16;

} // namespace

void equaliser::estimate(grid& cells,
                         const symbol_plan& plan,
                         delay_range range,
                         const std::vector<echo>& known)
{
    d_grid = &cells;
    d_pilots.gather(cells, plan);
    d_noise.guess(cells);
    d_noise.weigh(d_pilots);
    fit_channel(range, known);
    measure_noise(plan);
    if (d_noise.weigh(d_pilots)) {
        d_fits[d_chosen].refine();
        measure_noise(plan);
    }
    build_responses();
    if (remove_image(plan)) {
        d_pilots.gather(cells, plan);
        d_fits[d_chosen].refine();
        measure_noise(plan);
        build_responses();
    }
}

void equaliser::fit_channel(delay_range range, const std::vector<echo>& known)
{
    auto& [slow, fast] = d_fits;
    slow.fit(d_pilots, range);
    d_chosen = 0;
    if (!known.empty() && slow.strained(known)) {
        fast.fit_fast(d_pilots, range, known);
        d_chosen = fast.beats(slow) ? 1 : 0;
    }
}

void equaliser::measure_noise(const symbol_plan& plan)
{
    // A gain that changes by d across the FFT's window blurs a power of d^2 / 12. The
    // geometric mean of the changes on both sides of a row passes over a lone jump.
    const size_t rows = d_grid->rows;
    const auto blur_before = [&](size_t row) {
        const float share =
            fft_size / static_cast<float>(fft_size + plan.guard(d_grid->first + row));
        return channel().change(row) * share * share / 12;
    };
    d_blur.assign(rows, 0);
    float before = rows > 1 ? blur_before(1) : 0;
    for (size_t row = 0; row < rows; ++row) {
        const float after = row + 1 < rows ? blur_before(row + 1) : before;
        d_blur[row] = std::sqrt(before) * std::sqrt(after);
        before = after;
    }
    d_noise.measure(d_pilots, channel().residuals(), channel().freedom(), d_blur);
}

void equaliser::build_responses()
{
    grow(d_responses, d_grid->rows * carriers);
    for (size_t row = 0; row < d_grid->rows; ++row) {
        channel().response(row, &d_responses[row * carriers]);
    }
}

//! What an image of strength 1 would add to a cell.
sample equaliser::image_at(const symbol_plan& plan, size_t row, size_t carrier) const
{
    const size_t opposite = carriers - 1 - carrier;
    const sample* const turns = plan.turns(d_grid->first + row);
    const sample* const h = response(row);
    const sample sent = d_grid->row(row)[opposite] * std::conj(h[opposite]) /
                        (std::norm(h[opposite]) + d_noise.at(row, opposite));
    return h[carrier] * std::conj(sent * turns[opposite] * turns[carrier]);
}

//! The image, if it explains \p clear pilots' noise and matters. It looks at one row
//! in \p step.
std::optional<sample>
equaliser::find_image(const symbol_plan& plan, size_t step, float clear) const
{
    sample match;
    float energy = 1e-20F;
    float noise = 0;
    size_t count = 0;
    for (size_t row = 0; row < d_grid->rows; row += step) {
        d_pilots.for_each(row, [&](size_t i, size_t k) {
            const sample image = image_at(plan, row, k);
            const sample residual = d_pilots.values[i] - response(row)[k];
            match += d_pilots.weights[i] * std::conj(image) * residual;
            energy += d_pilots.weights[i] * std::norm(image);
            noise += d_pilots.weights[i] * std::norm(residual);
            ++count;
        });
    }
    const sample strength = match / energy;
    const float share =
        std::max(least_image_share, clear_image / static_cast<float>(count));
    if (std::norm(strength) * energy > clear / clear_image * share * noise) {
        return strength;
    }
    return std::nullopt;
}

bool equaliser::remove_image(const symbol_plan& plan)
{
    const size_t step = d_pilots.values.size() / pilots_for_a_glance;
    if (step > 1 && !find_image(plan, step, hint_of_image)) {
        return false;
    }
    const auto strength = find_image(plan, 1, clear_image);
    if (!strength) {
        return false;
    }
    per_carrier<sample> images;
    for (size_t row = 0; row < d_grid->rows; ++row) {
        for (size_t k = 0; k < carriers; ++k) {
            images[k] = image_at(plan, row, k);
        }
        for (size_t k = 0; k < carriers; ++k) {
            d_grid->row(row)[k] -= *strength * images[k];
        }
    }
    return true;
}

std::optional<size_t> equaliser::jump(size_t margin) const
{
    const auto found = channel().jump(margin);
    return found ? found : d_noise.lasting_rise(d_pilots, margin);
}

float equaliser::snr() const
{
    std::array<float, 15> noises{}; // along the grid's diagonal
    for (size_t i = 0; i < noises.size(); ++i) {
        noises[i] = d_noise.at((2 * i + 1) * d_grid->rows / (2 * noises.size()),
                               (2 * i + 1) * carriers / (2 * noises.size()));
    }
    return channel().power() / quantile_of(noises, 0.5);
}

float equaliser::ripple() const
{
    const size_t row = d_grid->rows - 1;
    per_carrier<float> powers;
    d_noise.fill(row, powers);
    const float noise = quantile_of(powers, 0.5);
    for (size_t k = 0; k < carriers; ++k) {
        powers[k] = std::norm(response(row)[k]) + noise;
    }
    const float highest = *std::max_element(powers.begin(), powers.end());
    return highest / quantile_of(powers, 0.5);
}

void equaliser::equalise(const symbol_plan& plan,
                         soft_cells& out,
                         per_carrier<float>& snrs) const
{
    per_carrier<float> noise, row_snrs;
    per_carrier<sample> values;
    const float tiny = 1e-12F * d_grid->level;
    for (size_t row = 0; row < d_grid->rows; ++row) {
        d_noise.fill(row, noise);
        const float error = channel().error(row);
        const sample* const h = response(row);
        const sample* const y = d_grid->row(row);
        for (size_t k = 0; k < carriers; ++k) {
            const float signal = std::norm(h[k]);
            const float power = std::norm(y[k]);
            const float usual = noise[k] + error;
            const float unexplained = power - most_signal * signal - most_noise * usual;
            const float extra = (unexplained + std::abs(unexplained)) / 2;
            row_snrs[k] = signal / (usual + extra);
            values[k] = y[k] * std::conj(h[k]) * (1 / (signal + tiny));
            snrs[k] += row_snrs[k];
        }
        plan.for_each_data_run(d_grid->first + row, [&](size_t first, size_t count) {
            out.values.insert(
                out.values.end(), values.data() + first, values.data() + first + count);
            out.snrs.insert(
                out.snrs.end(), row_snrs.data() + first, row_snrs.data() + first + count);
        });
    }
}

} // namespace gr::kite::ofdm
