// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"
#include <gnuradio/kite/radio_channel.h>

namespace gr::kite::bindings {
namespace {

template <class T>
struct setting {
    const char* name;
    T channel_config::*member;
    const char* doc;
};

template <class T>
setting(const char*, T channel_config::*, const char*) -> setting<T>;

//! Makes each setting a keyword of the constructor and a read-only attribute.
template <class... T>
void bind_settings(py::class_<channel_config>& type, setting<T>... settings)
{
    const channel_config defaults;
    type.def(py::init([=](const T&... values) {
                 channel_config config;
                 ((config.*settings.member = values), ...);
                 return config.checked();
             }),
             py::kw_only(),
             py::arg_v(settings.name, defaults.*settings.member)...);
    (type.def_readonly(settings.name, settings.member, settings.doc), ...);
}

} // namespace

void bind_channels(py::module_& m)
{
    using c = channel_config;
    py::class_<c> config(m, "channel_config", "What lies between two radios, one way.");
    bind_settings(
        config,
        setting{ "sample_rate", &c::sample_rate, "Samples per second." },
        setting{ "samples_per_symbol",
                 &c::samples_per_symbol,
                 "Es/N0 is counted over this many samples." },
        setting{ "signal_power",
                 &c::signal_power,
                 "The mean that is sent; a burst's is 0.125." },
        setting{ "esn0_db", &c::esn0_db, "The mean over any fading." },
        setting{
            "profile", &c::profile, "One of profiles(), or paths as NS:DB/NS:DB/..." },
        setting{ "delay_scale", &c::delay_scale, "Multiplies the delays of the paths." },
        setting{ "doppler_hz",
                 &c::doppler_hz,
                 "The greatest shift, or an HF spread; 0: the profile's." },
        setting{ "offset_hz", &c::offset_hz, "Of the carrier." },
        setting{ "drift_hz_per_s", &c::drift_hz_per_s, "Of the carrier offset." },
        setting{
            "clock_ppm", &c::clock_ppm, "By which the sender's sample clock is faster." },
        setting{ "inverted", &c::inverted, "I and Q exchanged in the receiver." },
        setting{ "tone_db", &c::tone_db, "A carrier, relative to the signal." },
        setting{ "tone_hz", &c::tone_hz, "None: 0.22 of the symbol rate." },
        setting{ "pulse_db", &c::pulse_db, "Noise pulses, relative to the signal." },
        setting{ "pulse_s", &c::pulse_s, "The length of a pulse." },
        setting{
            "pulse_duty", &c::pulse_duty, "The share of the time that pulses take." },
        setting{ "outage_at_s", &c::outage_at_s, "When the outage starts." },
        setting{ "outage_s", &c::outage_s, "For this long no signal arrives." },
        setting{ "saturation_db",
                 &c::saturation_db,
                 "The amplifier's limit, over the signal." },
        setting{
            "image_rejection_db", &c::image_rejection_db, "IQ imbalance in each radio." },
        setting{ "dc_db", &c::dc_db, "In the receiver, relative to the signal." },
        setting{ "linewidth_hz",
                 &c::linewidth_hz,
                 "Phase noise of both oscillators together." },
        setting{ "adc_bits", &c::adc_bits, "Of the receiver's converter; 0: none." },
        setting{ "gain_step_db",
                 &c::gain_step_db,
                 "The receiver's gain jumps between 0 dB and this." },
        setting{ "gain_steps_per_s", &c::gain_steps_per_s, "How often, on average." },
        setting{
            "drop_samples", &c::drop_samples, "The receiver loses this many in a row." },
        setting{ "drops_per_s", &c::drops_per_s, "How often, on average." },
        setting{ "seed", &c::seed, "Of everything random." },
        setting{ "echo_db", &c::echo_db, "A copy of each path, 1.5 symbols later." },
        setting{ "delay_s", &c::delay_s, "Added to the delay of each path." },
        setting{ "gain_db", &c::gain_db, "Of all that is received, the noise too." },
        setting{ "phase_deg", &c::phase_deg, "Of all that is received." });
    config.def_static("profiles", &c::profiles, "The named channels.")
        .def(
            "reversed", &c::reversed, "The way back: opposite offsets, and another seed.")
        .def("band_capacity_bits",
             &c::band_capacity_bits,
             "seconds"_a,
             py::call_guard<py::gil_scoped_release>(),
             "What the first seconds can carry, over the band that a burst occupies.");

    py::class_<radio_channel, gr::block, gr::basic_block, radio_channel::sptr>(
        m,
        "radio_channel",
        "Radio Channel: echoes, fading, noise, interference and radio faults.")
        .def(py::init([](const std::optional<c>& channel) {
                 return radio_channel::make(channel.value_or(c{}));
             }),
             "channel"_a = py::none())
        .def("set_esn0_db",
             &radio_channel::set_esn0_db,
             "esn0_db"_a,
             "The mean SNR per symbol.")
        .def("set_profile",
             &radio_channel::set_profile,
             "profile"_a,
             "doppler_hz"_a = 0.0,
             "Other paths, as in channel_config. The fading starts again from the seed.")
        .def("set_tone_db",
             &radio_channel::set_tone_db,
             "tone_db"_a,
             "The tone's level, or None. The fading starts again from the seed.")
        .def("set_latency_s",
             &radio_channel::set_latency_s,
             "latency_s"_a,
             "Delays the whole signal, by up to 10 s or 2^24 samples.")
        .def("stats",
             &radio_channel::stats,
             "Counters and readings by name; safe to call while running.");
}

} // namespace gr::kite::bindings
