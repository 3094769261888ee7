// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "wire/report.h"

#include <cmath>

namespace gr::kite {

//! What is known of the channel that one increment came through.
struct increment_path {
    float esn0_db = NAN;
    const float* snrs = nullptr; //!< of each symbol; null if all are at \p esn0_db
    std::optional<uint8_t> advice{};
};

/*!
 * Sums up the channel from one report to the next.
 *
 * Through echoes or fading, one SNR does not say what each constellation would carry: a
 * small one wastes the peaks, and a large one the troughs. So the meter keeps a histogram
 * of the symbols' SNRs and averages each constellation's capacity over it. It then scales
 * them all by what the LLRs really held over what the histogram promised, which takes out
 * any bias of the noise estimate.
 */
class path_meter
{
public:
    void add_poll(const increment_path& path);

    //! The increment's LLRs held \p information bits.
    void
    add(const increment_path& path, modulation mod, size_t symbols, double information);

    //! Fills in the report's Es/N0 and channel, and starts afresh. If nothing has come
    //! since the last time, they are the same again.
    void read(report& r);

    //! That of the last increment; NaN before any.
    float esn0_db() const { return d_latest_db; }

private:
    struct bin {
        double symbols = 0;
        double snr_sum = 0;
    };

    //! Half an octave each from -42 dB, so close that a bin's mean can stand for it.
    static constexpr size_t bins = 60;
    using histogram = std::array<bin, bins>;

    static size_t bin_of(float snr);
    static double mean_information(const histogram& h, modulation mod);
    void summarise();

    histogram d_histogram{};
    double d_symbols = 0;
    double d_information = 0;
    double d_squares = 0; //!< of the information per symbol, summed over symbols
    double d_promised = 0;
    bool d_polled = false;
    float d_latest_db = NAN;
    float d_esn0_db = NAN;
    channel_detail d_detail;
};

} // namespace gr::kite
