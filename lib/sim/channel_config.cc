// SPDX-License-Identifier: GPL-3.0-or-later

#include <gnuradio/kite/channel_config.h>

#include "sim/channel_profile.h"
#include "util/random.h"
#include "util/require.h"

namespace gr::kite {
namespace {

void require_if_set(const char* name,
                    const std::optional<double>& value,
                    double low,
                    double high)
{
    if (value) {
        require_range(name, *value, low, high);
    }
}

} // namespace

channel_config channel_config::checked() const
{
    require_range("sample_rate", sample_rate, 100, 1e9);
    require_range("samples_per_symbol", samples_per_symbol, 1, 1024);
    require_range("signal_power", signal_power, 1e-12, 1e12);
    require_range("esn0_db", esn0_db, -60, 100);
    require_range("delay_scale", delay_scale, 0.001, 1000);
    require_if_set("echo_db", echo_db, -100, 0);
    require_range("delay_s", delay_s, 0, 1e8 / sample_rate);
    channel_profile::of(*this);

    const double nyquist = sample_rate / 2;
    require_range("offset_hz", offset_hz, -nyquist, nyquist);
    require_range("drift_hz_per_s", drift_hz_per_s, -sample_rate, sample_rate);
    require_range("clock_ppm", clock_ppm, -1000, 1000);

    require_if_set("tone_db", tone_db, -100, 60);
    require_if_set("tone_hz", tone_hz, -nyquist, nyquist);
    require_if_set("pulse_db", pulse_db, -100, 60);
    if (pulse_db) {
        require_range("pulse_s", pulse_s, 1 / sample_rate, 1000);
        require_range("pulse_duty", pulse_duty, 1e-6, 1);
    }
    require_range("outage_at_s", outage_at_s, 0, 1e6);
    require_range("outage_s", outage_s, 0, 1e6);

    require_if_set("saturation_db", saturation_db, -20, 60);
    require_if_set("image_rejection_db", image_rejection_db, 6, 120);
    require_if_set("dc_db", dc_db, -100, 60);
    require_range("linewidth_hz", linewidth_hz, 0, sample_rate / 100);
    require_range("adc_bits", adc_bits, 0, 16);
    require_range("gain_step_db", gain_step_db, -60, 60);
    require_range("gain_steps_per_s", gain_steps_per_s, 0.001, sample_rate / 10);
    require_range("drop_samples", drop_samples, 0, 1 << 30);
    require_range("drops_per_s", drops_per_s, 1e-6, sample_rate / 10);
    require_range("gain_db", gain_db, -120, 80);
    require_range("phase_deg", phase_deg, -360, 360);
    require_range("seed", seed, 0, UINT32_MAX);
    return *this;
}

channel_config channel_config::reversed() const
{
    channel_config back = *this;
    back.offset_hz = -offset_hz;
    back.drift_hz_per_s = -drift_hz_per_s;
    back.clock_ppm = -clock_ppm;
    back.seed = static_cast<int64_t>(random_source(seed).next() >> 32);
    return back;
}

} // namespace gr::kite
