// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "sim/channel_paths.h"
#include "sim/gaussian_source.h"

namespace gr::kite {

//! In symbol rates: OFDM's 160 carriers and the gap at DC, of 128 to a symbol rate. The
//! single carrier, with its roll-off of 0.25, is within 1 % of that.
constexpr double occupied_band = 1.26;

/*!
 * One direction between two radios, as a stream. In order, the signal meets:
 *  - the sender's IQ imbalance and amplifier;
 *  - echoes, fading and the clock offset;
 *  - the carrier offset and phase noise, and the outage;
 *  - noise, the tone and the pulses;
 *  - the receiver's gain steps, IQ imbalance, DC, converter, inversion, gain and drops.
 *
 * The output is fixed by the configuration and the input, however that is cut into calls.
 * Time is counted in samples received.
 */
class channel_model
{
public:
    using sample = std::complex<float>;

    //! Throws on any setting out of range.
    explicit channel_model(const channel_config& config);

    //! Appends to \p out what is received meanwhile: \p count samples, but for the clock
    //! offset and drops. A null \p in is silence.
    void pass(const sample* in, size_t count, std::vector<sample>& out);

    //! The same, for one whole signal.
    std::vector<sample> pass(const std::vector<sample>& in);

    void set_esn0_db(double esn0_db);

    //! The samples by which a path of no delay is late: 8 if anything is interpolated,
    //! else 0.
    size_t latency() const { return d_paths.latency(); }

    double seconds() const { return d_now / d_config.sample_rate; }

    /*!
     * The bits that the time so far could have carried: log2(1 + SNR) per symbol,
     * averaged over the symbol-rate band, and nothing in an outage or a pulse. The tone
     * and the radios' faults do not lower it.
     */
    double capacity_bits() const;

private:
    friend channel_config; //!< whose band_capacity_bits() replays the fading and spells

    //! Something that is on for a while, again and again. Times are in samples.
    struct spell {
        int64_t from = INT64_MAX;
        int64_t until = INT64_MAX;

        bool on(int64_t now) const { return now >= from; }
        int64_t next_change(int64_t now) const { return on(now) ? until : from; }
    };

    void send(const sample* in, size_t count);
    void begin_segment();
    void renew_spells();
    size_t steady_run(size_t most);
    int64_t random_wait(double per_second, random_source& random) const;
    void propagate(size_t count, sample* out);
    void interfere(size_t count, sample* out);
    void receive(size_t count, sample* out) const;
    float power_of(double db) const;

    channel_config d_config;
    channel_paths d_paths;
    random_source d_random;
    random_source d_step_times;
    random_source d_drop_times;
    gaussian_source d_noise;
    gaussian_source d_phase_noise;

    std::vector<float> d_real; //!< what was sent, as far back as the taps reach
    std::vector<float> d_imag;
    size_t d_read; //!< where in them the next output's lag 0 is

    int64_t d_now = 0;
    size_t d_step = 0; //!< within the segment
    uint32_t d_carrier_phase = 0;
    std::vector<uint32_t> d_phases; //!< the carrier's, over the segment; may be empty
    std::vector<sample> d_tone;     //!< over the segment; may be empty
    std::vector<sample> d_scratch;
    std::vector<uint32_t> d_tone_phases;
    uint32_t d_tone_phase = 0;

    spell d_outage, d_pulse, d_gain_step, d_drop;
    double d_pulse_start = 0;
    sample d_sender_image, d_receiver_image, d_dc, d_gain;
    float d_noise_power = 0;

    double d_bits = 0; //!< up to the last change of d_bits_per_sample
    double d_bits_per_sample = 0;
    int64_t d_clear_samples = 0; //!< since then
};

} // namespace gr::kite
