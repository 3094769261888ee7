// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "radio/morse.h"
#include <gnuradio/fft/fft.h>

#include <atomic>
#include <deque>
#include <mutex>

namespace gr::kite::radio {

/*!
 * Listens to a band of sound for other people's traffic, and for call signs.
 *
 * A bin's level is a quantile over the last second, which static crashes do not move.
 * Bins whose power hardly varies hold a carrier, and are left out. The rest is traffic if
 * it stands well above its neighbours, or if the whole band is louder than it was at some
 * time in the last minute. So a signal that fills the band and has never paused passes
 * for noise.
 *
 * One thread calls hear(), and any may call the rest.
 */
class band_watch
{
public:
    band_watch(double rate, double low_hz, double high_hz);

    void hear(const std::vector<float>& samples);

    //! While this station sends, and a little after, it hears nothing.
    void set_sending(bool sending) { d_sending = sending; }

    //! Whether it has listened for long enough to judge.
    bool ready() const { return d_ready; }
    bool busy() const { return d_busy; }

    std::vector<std::string> take_callsigns();

private:
    void take_frame();
    void read_morse(const std::vector<float>& powers);
    bool has_traffic();

    const size_t d_size;
    const size_t d_first_bin, d_bins;
    const std::vector<float> d_window;
    gr::fft::fft_real_fwd d_fft;
    std::vector<float> d_samples;
    std::vector<std::vector<float>> d_frames; //!< a ring of powers, by bin
    std::vector<float> d_scratch, d_levels;
    std::deque<float> d_band_levels;
    size_t d_count = 0; //!< of frames
    size_t d_deaf_frames;
    size_t d_clear_at = 0;
    float d_tone_peak = 0;
    morse_reader d_morse;

    std::atomic<bool> d_sending{ false }, d_ready{ false }, d_busy{ false };
    std::mutex d_mutex;
    std::vector<std::string> d_callsigns;
};

} // namespace gr::kite::radio
