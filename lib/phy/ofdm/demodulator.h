// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/ofdm/adviser.h"
#include "phy/ofdm/synchroniser.h"

namespace gr::kite::ofdm {

//! What outlasts a burst.
struct experience {
    clock_tracker clock;
    adviser advice;
    sample image_sum;        //!< the front end's estimates, times their samples
    float image_samples = 0; //!< both fade

    void add_image(sample image, size_t samples);

    //! 0 unless it is clear of its own error.
    sample image() const;
};

//! The buffers and FFT plans, which all bursts share. Nothing in them outlasts a call.
struct workspace {
    front_end front;
    grid cells;
    equaliser equalised;
    path_search search;
};

/*!
 * Follows one burst from its lead to its end, and gives the data cells.
 *
 * The body is read in segments of up to max_rows symbols, each with its own estimates of
 * channel and noise. What a segment shows of the carrier, the clock and the timing tunes
 * the next, and the same one again if it was far out. A segment ends early where the
 * channel jumps, as at a gain step. Samples may have been dropped there, so the burst
 * is then looked for afresh.
 *
 * A segment is read again if its tuning added over a tenth to the noise, which is 0.4 dB,
 * or let the timing slide by half a sample. A jump between two segments shows as the
 * signal's share of the power halving. There may be 4 breaks, and one more per 24
 * symbols, so no input can make the work grow faster than the burst. The receiver's image
 * is used once it has 9 times the power of its error, as chance gives once in 8000.
 */
class demodulator
{
public:
    //! \p start is where the lead begins on the strongest path, in samples, and
    //! \p frequency is in cycles per sample.
    demodulator(workspace& shared,
                const experience& past,
                double start,
                double frequency);

    //! The sample after the last that the first \p symbols need.
    int64_t end_of(size_t symbols) const;

    //! Gives the format if the lead has this length.
    std::optional<format>
    read_lead(const sample_window& samples, size_t lead_class, bool sure = false);

    //! Extends \p out, which holds the data cells so far, up to symbol \p end or as
    //! far as \p samples go.
    void read_body(const sample_window& samples, size_t end, soft_cells& out);


    const tuning& tuned() const { return d_tuned; }
    const experience& learnt() const { return d_learnt; }

    //! The mean over the symbols read.
    std::vector<float> snrs_by_carrier() const;

private:
    void estimate(const sample_window& samples, size_t rows);
    void add_lead_cells(const sample_window& samples,
                        size_t first,
                        size_t rows,
                        soft_cells& out);
    std::optional<size_t>
    read_word_by_symbol(const sample_window& samples, size_t lead_class, bool sure);
    void tune_frequency(const sample_window& samples, size_t rows);
    void move_window(double delay);
    void back_up(size_t end, soft_cells& out);
    bool retune();
    void resume(const sample_window& samples, size_t end, soft_cells& out);
    float snr_with(const sample_window& samples,
                   const tuning& tried,
                   size_t first,
                   size_t rows);
    size_t symbols_in(const sample_window& samples, size_t end) const;
    float signal_share() const;
    bool may_break() const;
    void finish_segment(const sample_window& samples, size_t rows, soft_cells& out);

    workspace& d_shared;
    experience d_learnt;
    tuning d_tuned;
    symbol_plan d_plan;
    format d_format;
    delay_range d_range{};
    std::vector<echo> d_echoes;                 //!< as last estimated
    double d_strongest = 0;                     //!< the delay of that path
    std::optional<per_carrier<sample>> d_rough; //!< a response to find the frequency by
    size_t d_next = 0;                          //!< symbol
    size_t d_unbroken = 0;                      //!< the first symbol since the last jump
    size_t d_breaks = 0;
    size_t d_searches = 0;    //!< that are left, while the burst is lost after a jump
    float d_power = 0;        //!< of the samples of the last segment
    float d_signal_share = 0; //!< of the power in the last segment
    per_carrier<float> d_snr_sums{};
    size_t d_rows_summed = 0;
};

} // namespace gr::kite::ofdm
