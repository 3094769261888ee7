// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/header_codec.h"
#include "phy/single_carrier/channel_tracker.h"
#include "phy/single_carrier/clock_estimator.h"

namespace gr::kite {

//! What is known of a burst so far.
struct burst_progress {
    detection found{};
    air::format format;
    double noise_power = 0; //!< over the signal's; roughly, from the preamble
    bool distorted = false; //!< the header could only be read through an equaliser
    burst_layout layout;
    std::vector<sample> header_symbols;

    size_t body_symbols() const
    {
        return format.header_symbols() + layout.payload_symbols();
    }
};

/*!
 * Reads single-carrier bursts of both formats.
 *
 * It works on a whole burst at a time, so there are no loops to lock and every estimate
 * uses what comes after a symbol as well as what came before. It reads the format word,
 * then the header, and then starts again with the header as further known symbols. Each
 * pass takes out DC and the carrier offset, estimates the clock, runs the matched filter
 * at the symbol times, and tracks gain and phase. Only the clock offset is carried from
 * one burst to the next.
 *
 * The preamble's SNR chooses the methods. Under -5 dB the band edges give mostly noise
 * times noise, so clock_estimator is left out. Under 0 dB the known symbols refine the
 * timing, until it moves by less than 0.05 symbols. The payload's equaliser is tried from
 * 3 dB up, since below that a mild echo is lost in the noise.
 */
class demodulator final : public waveform_reader
{
public:
    std::unique_ptr<burst_reading> begin(const detection& found) override;

    //! The first sample needed.
    static int64_t start_of(const detection& found);

    //! One past the last sample needed for the first \p symbols of a burst.
    static int64_t end_of(const detection& found, size_t symbols);

    //! Refines the timing on the preamble and looks for the format word in the first
    //! \p symbols. False if that takes more of them.
    bool read_format(const sample_window& samples, size_t symbols, burst_progress& burst);

    bool read_header(const sample_window& samples,
                     burst_progress& burst,
                     const header_parser& parse);

    void read_payload(const sample_window& samples,
                      const burst_progress& burst,
                      received_payload& out);

private:
    double load(const sample_window& samples, const detection& found, size_t symbols);
    kite::clock_offset track(const sample_window& samples, const burst_progress& burst);
    double equivalent_snr(air::format f, float scale) const;
    float equalise(const burst_progress& burst);
    void
    fill_snrs(air::format f, size_t first, float scale, std::vector<float>& snrs) const;

    clock_estimator d_clock_estimator;
    channel_tracker d_tracker;
    header_codec d_codec;
    kite::clock_offset d_clock;

    // Of the burst in hand.
    std::vector<sample> d_samples;
    std::vector<sample> d_known;     //!< as sent, or 0
    std::vector<sample> d_symbols;   //!< out of the matched filter
    std::vector<sample> d_corrected; //!< at unit gain
};

} // namespace gr::kite
