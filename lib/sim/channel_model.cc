// SPDX-License-Identifier: GPL-3.0-or-later

#include "sim/channel_model.h"

#include "util/require.h"

#include <algorithm>
#include <cmath>

namespace gr::kite {
namespace {

// Samples. With these the working set stays in the first two caches.
constexpr size_t longest_segment = 1024;
constexpr size_t input_run = 4096;

constexpr double drift_error_cycles = 1e-4; // from holding a segment's frequency: -64 dB
constexpr double default_tone = 0.22;       // of the symbol rate: in band, off any grid
constexpr double adc_headroom_db = 15;

// Each random part has its own stream, so that adding one impairment changes no other.
enum stream : uint64_t { paths_stream = 1, other_stream, step_stream, drop_stream };

size_t segment_for_drift(const channel_config& config)
{
    if (config.drift_hz_per_s == 0) {
        return longest_segment;
    }
    const double seconds =
        std::sqrt(8 * drift_error_cycles / std::abs(config.drift_hz_per_s));
    return static_cast<size_t>(
        std::clamp<double>(seconds * config.sample_rate, 1, longest_segment));
}

double power_ratio(double db) { return std::pow(10, db / 10); }

uint32_t phase_of(double cycles)
{
    return static_cast<uint32_t>(std::llround((cycles - std::round(cycles)) * 0x1p32));
}

//! Returns the phase that would come next.
uint32_t fill_ramp(uint32_t phase, uint32_t step, std::vector<uint32_t>& phases)
{
    for (uint32_t& each : phases) {
        each = phase;
        phase += step;
    }
    return phase;
}

} // namespace

channel_model::channel_model(const channel_config& config)
    : d_config(config.checked()),
      d_paths(
          config, segment_for_drift(config), random_source(config.seed, paths_stream)),
      d_random(config.seed, other_stream),
      d_step_times(config.seed, step_stream),
      d_drop_times(config.seed, drop_stream),
      d_noise(d_random),
      d_phase_noise(d_random),
      d_real(d_paths.taps().back().lag + 1),
      d_imag(d_real.size()),
      d_read(d_real.size())
{
    const auto at_random_phase = [&](double power) {
        return sample(std::polar(std::sqrt(power), 2 * M_PI * d_random.uniform()));
    };
    const double image =
        config.image_rejection_db ? power_ratio(-*config.image_rejection_db) : 0;
    d_sender_image = at_random_phase(image);
    d_receiver_image = at_random_phase(image);
    d_dc = at_random_phase(config.dc_db ? power_of(*config.dc_db) : 0);
    d_gain = std::polar(power_ratio(config.gain_db / 2), config.phase_deg * M_PI / 180);

    const double rate = config.sample_rate;
    if (config.outage_s > 0) {
        d_outage = { std::llround(config.outage_at_s * rate),
                     std::llround((config.outage_at_s + config.outage_s) * rate) };
    }
    if (config.pulse_db) {
        // The first renewal adds a period.
        d_pulse_start =
            -(1 + d_random.uniform()) * config.pulse_s / config.pulse_duty * rate;
        d_pulse = { 0, 0 };
    }
    if (config.gain_step_db != 0) {
        d_gain_step = { 0, 0 };
    }
    if (config.drop_samples != 0) {
        d_drop = { 0, 0 };
    }
    if (config.offset_hz != 0 || config.drift_hz_per_s != 0 || config.linewidth_hz != 0) {
        d_phases.resize(d_paths.segment());
        d_scratch.resize((d_paths.segment() + 1) / 2);
    }
    if (config.tone_db) {
        d_tone.resize(d_paths.segment());
        d_tone_phases.resize(d_paths.segment());
    }
    set_esn0_db(config.esn0_db);
    begin_segment();
}

float channel_model::power_of(double db) const
{
    return static_cast<float>(d_config.signal_power * power_ratio(db));
}

void channel_model::set_esn0_db(double esn0_db)
{
    d_config.esn0_db = require_range("esn0_db", esn0_db, -60, 100);
    d_noise_power = power_of(-esn0_db) * static_cast<float>(d_config.samples_per_symbol);
    d_bits = capacity_bits();
    d_clear_samples = 0;
    d_bits_per_sample =
        d_paths.bits_per_symbol(power_ratio(esn0_db)) / d_config.samples_per_symbol;
}

double channel_model::capacity_bits() const
{
    return d_bits + d_clear_samples * d_bits_per_sample;
}

double channel_config::band_capacity_bits(double seconds) const
{
    // The same channel, as seen by symbols that fill the band.
    channel_config wide = checked();
    wide.samples_per_symbol = std::max(1.0, samples_per_symbol / occupied_band);
    channel_model model(wide);
    const double noise = power_ratio(-esn0_db) * samples_per_symbol;
    const double pulse = pulse_db ? power_ratio(*pulse_db) : 0;
    const int64_t end =
        std::llround(require_range("seconds", seconds, 0, 1e7) * sample_rate);
    std::optional<double> known[2]; // bits per symbol between pulses and in one
    double bits = 0;
    for (int64_t& now = model.d_now; now < end;) {
        const size_t run = model.steady_run(end - now);
        const bool pulsing = model.d_pulse.on(now);
        if (!known[pulsing]) {
            known[pulsing] = model.d_paths.bits_per_symbol(
                wide.samples_per_symbol / (pulsing ? noise + pulse : noise));
        }
        bits += model.d_outage.on(now) ? 0 : run * *known[pulsing];
        now += run;
        model.d_step = (model.d_step + run) % model.d_paths.segment();
        if (model.d_step == 0 && model.d_paths.fading()) {
            model.d_paths.advance();
            known[0] = known[1] = std::nullopt;
        }
    }
    return bits / wide.samples_per_symbol;
}

std::vector<channel_model::sample> channel_model::pass(const std::vector<sample>& in)
{
    std::vector<sample> out;
    out.reserve(in.size());
    pass(in.data(), in.size(), out);
    return out;
}

void channel_model::pass(const sample* in, size_t count, std::vector<sample>& out)
{
    for (size_t sent = 0; sent < count; sent += input_run) {
        send(in ? in + sent : nullptr, std::min(input_run, count - sent));
        while (d_read < d_real.size()) {
            const size_t run = steady_run(d_real.size() - d_read);
            const size_t first = out.size();
            out.resize(first + run);
            propagate(run, &out[first]);
            interfere(run, &out[first]);
            receive(run, &out[first]);
            if (d_drop.on(d_now)) {
                out.resize(first);
            }
            d_clear_samples += d_outage.on(d_now) || d_pulse.on(d_now) ? 0 : run;
            d_now += run;
            d_read += run;
            d_step += run;
            if (d_step == d_paths.segment()) {
                d_read += d_paths.advance();
                begin_segment();
            }
        }
    }
}

void channel_model::send(const sample* in, size_t count)
{
    // One more than the taps reach, since a slow clock steps back.
    const size_t history = d_paths.taps().back().lag + 1;
    if (d_read > 2 * history + input_run) {
        const size_t spent = d_read - history - 1;
        d_real.erase(d_real.begin(), d_real.begin() + spent);
        d_imag.erase(d_imag.begin(), d_imag.begin() + spent);
        d_read -= spent;
    }
    const size_t first = d_real.size();
    d_real.resize(first + count);
    d_imag.resize(first + count);
    if (!in) {
        return;
    }
    float* real = &d_real[first];
    float* imag = &d_imag[first];
    const float a = d_sender_image.real();
    const float b = d_sender_image.imag();
    for (size_t i = 0; i < count; ++i) {
        real[i] = (1 + a) * in[i].real() + b * in[i].imag();
        imag[i] = (1 - a) * in[i].imag() + b * in[i].real();
    }
    if (d_config.saturation_db) {
        saturate_samples(power_of(*d_config.saturation_db), count, real, imag);
    }
}

void channel_model::begin_segment()
{
    d_step = 0;
    const double rate = d_config.sample_rate;
    if (d_paths.fading()) {
        set_esn0_db(d_config.esn0_db);
    }
    if (!d_phases.empty()) {
        const double middle_s = (d_now + d_phases.size() / 2.0) / rate;
        const double hz = d_config.offset_hz + d_config.drift_hz_per_s * middle_s;
        d_carrier_phase = fill_ramp(d_carrier_phase, phase_of(hz / rate), d_phases);
    }
    if (d_config.linewidth_hz != 0) {
        // A Lorentzian line of this width is a random walk in phase. Each part of a
        // complex draw is one step.
        const double variance = d_config.linewidth_hz / rate / (2 * M_PI) * 0x1p64;
        std::fill(d_scratch.begin(), d_scratch.end(), 0);
        d_phase_noise.add(d_scratch.data(),
                          d_scratch.size(),
                          static_cast<float>(2 * variance),
                          d_scratch.data());
        const auto* steps = reinterpret_cast<const float*>(d_scratch.data());
        uint32_t walk = 0;
        for (uint32_t& phase : d_phases) {
            walk += static_cast<int32_t>(*steps++);
            phase += walk;
        }
        d_carrier_phase += walk;
    }
    if (d_config.tone_db) {
        const double cycles = d_config.tone_hz
                                  ? *d_config.tone_hz / rate
                                  : default_tone / d_config.samples_per_symbol;
        d_tone_phase = fill_ramp(d_tone_phase, phase_of(cycles), d_tone_phases);
        std::fill(d_tone.begin(), d_tone.end(), std::sqrt(power_of(*d_config.tone_db)));
        turn_samples(d_tone_phases.data(), d_tone.size(), d_tone.data());
    }
}

int64_t channel_model::random_wait(double per_second, random_source& random) const
{
    const double seconds = -std::log(1 - random.uniform()) / per_second;
    return 1 + static_cast<int64_t>(seconds * d_config.sample_rate);
}

void channel_model::renew_spells()
{
    if (d_now >= d_outage.until) {
        d_outage = {};
    }
    while (d_now >= d_pulse.until) {
        const double length = d_config.pulse_s * d_config.sample_rate;
        d_pulse_start += length / d_config.pulse_duty;
        d_pulse = { std::llround(d_pulse_start), std::llround(d_pulse_start + length) };
    }
    if (d_now >= d_gain_step.until) {
        const double often = d_config.gain_steps_per_s;
        d_gain_step.from = d_now + random_wait(often, d_step_times);
        d_gain_step.until = d_gain_step.from + random_wait(often, d_step_times);
    }
    if (d_now >= d_drop.until) {
        d_drop.from = d_now + random_wait(d_config.drops_per_s, d_drop_times);
        d_drop.until = d_drop.from + d_config.drop_samples;
    }
}

//! The samples from now, up to \p most, within one segment and one state of each spell.
size_t channel_model::steady_run(size_t most)
{
    renew_spells();
    size_t run = std::min(most, d_paths.segment() - d_step);
    for (const spell& each : { d_outage, d_pulse, d_gain_step, d_drop }) {
        run = std::min<size_t>(run, each.next_change(d_now) - d_now);
    }
    return run;
}

void channel_model::propagate(size_t count, sample* out)
{
    if (d_outage.on(d_now)) {
        return;
    }
    filter_moving(d_paths.taps(),
                  d_paths.moving(),
                  d_step,
                  &d_real[d_read],
                  &d_imag[d_read],
                  count,
                  out);
    if (!d_phases.empty()) {
        turn_samples(&d_phases[d_step], count, out);
    }
}

void channel_model::interfere(size_t count, sample* out)
{
    const bool pulsing = d_config.pulse_db && d_pulse.on(d_now);
    const float pulse_power = pulsing ? power_of(*d_config.pulse_db) : 0;
    d_noise.add(out, count, d_noise_power + pulse_power, out);
    if (!d_tone.empty()) {
        std::transform(out, out + count, &d_tone[d_step], out, std::plus());
    }
}

void channel_model::receive(size_t count, sample* out) const
{
    auto* values = reinterpret_cast<float*>(out);
    if (d_gain_step.on(d_now) || d_config.image_rejection_db || d_config.dc_db) {
        const auto gain = static_cast<float>(
            d_gain_step.on(d_now) ? power_ratio(d_config.gain_step_db / 2) : 1);
        const float keep_real = gain * (1 + d_receiver_image.real());
        const float keep_imag = gain * (1 - d_receiver_image.real());
        const float cross = gain * d_receiver_image.imag();
        const sample dc = d_dc;
        for (size_t i = 0; i < 2 * count; i += 2) {
            const float real = values[i];
            const float imag = values[i + 1];
            values[i] = keep_real * real + cross * imag + dc.real();
            values[i + 1] = keep_imag * imag + cross * real + dc.imag();
        }
    }
    if (d_config.adc_bits != 0) {
        const auto levels = static_cast<float>(1 << (d_config.adc_bits - 1));
        const float full_scale = std::sqrt(power_of(adc_headroom_db));
        quantise_values(full_scale / levels, levels, 2 * count, values);
    }
    if (d_config.inverted) {
        for (size_t i = 0; i < 2 * count; i += 2) {
            std::swap(values[i], values[i + 1]);
        }
    }
    if (d_gain != sample(1)) {
        std::for_each(out, out + count, [gain = d_gain](sample& x) { x *= gain; });
    }
}

} // namespace gr::kite
