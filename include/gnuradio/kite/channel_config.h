// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/kite/api.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace gr::kite {

/*!
 * What lies between two radios, one way. A level in dB is relative to the mean power of
 * the signal, and an impairment without a value is absent. docs/channels.md gives the
 * models and the limits.
 */
struct KITE_API channel_config {
    double sample_rate = 1e6;
    double samples_per_symbol = 2;
    double signal_power = 0.125; //!< the mean that is sent; this is a burst's
    double esn0_db = 20;         //!< the mean over any fading

    //! A name from profiles(), or paths as "NS:DB/NS:DB/...", whose powers are scaled to
    //! add up to 1. A path given as "NS:DB:DEGREES" has that phase and does not fade.
    std::string profile = "flat";
    double delay_scale = 1; //!< as if the sample rate were this many times higher

    //! The greatest Doppler shift or, for an HF profile, the frequency spread. 0 selects
    //! the profile's own; without one, each path keeps its power and a random phase.
    double doppler_hz = 0;

    double offset_hz = 0;      //!< of the carrier
    double drift_hz_per_s = 0; //!< of that offset
    double clock_ppm = 0;      //!< by which the sender's sample clock is faster
    bool inverted = false;     //!< I and Q exchanged in the receiver

    std::optional<double> tone_db;
    std::optional<double> tone_hz; //!< none: 0.22 of the symbol rate

    std::optional<double> pulse_db; //!< of periodic pulses of white noise, while on
    double pulse_s = 0.002;
    double pulse_duty = 0.1;

    double outage_at_s = 0; //!< from the first sample
    double outage_s = 0;    //!< for this long no signal arrives

    std::optional<double> saturation_db;      //!< the sending amplifier's limit
    std::optional<double> image_rejection_db; //!< IQ imbalance, in each of the radios
    std::optional<double> dc_db;              //!< in the receiver
    double linewidth_hz = 0; //!< phase noise of both oscillators together
    int64_t adc_bits = 0;    //!< with full scale 15 dB over the signal; 0: no converter

    //! At random times the receiver's gain jumps between 0 dB and this.
    double gain_step_db = 0;
    double gain_steps_per_s = 1;

    //! At random times the receiver loses this many samples in a row.
    int64_t drop_samples = 0;
    double drops_per_s = 1;

    int64_t seed = 1;

    std::optional<double> echo_db; //!< a copy of each path, 1.5 symbols later
    double delay_s = 0;            //!< added to that of each path
    double gain_db = 0;            //!< of all that is received, the noise too
    double phase_deg = 0;          //!< likewise

    static std::vector<std::string> profiles();

    //! A copy. Throws on any setting out of range.
    channel_config checked() const;

    //! The way back: opposite offsets, and fading and noise of its own.
    channel_config reversed() const;

    //! The bits that the first \p seconds can carry, by Shannon's formula over the band
    //! that a burst occupies, with this seed's fading. Every share of capacity is of
    //! this.
    double band_capacity_bits(double seconds) const;
};

} // namespace gr::kite
