// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/snr_floor.h"
#include "mac/half_duplex.h"
#include "mac/key_guard.h"
#include "mac/pacer.h"
#include "phy/burst_builder.h"

#include <deque>

namespace gr::kite {

struct transmit_settings {
    int64_t samples_per_symbol = 2;
    double sample_rate = 0; //!< 0: no clock, as in a simulation or a recording
    bool idle_fill = false;
    bool half_duplex = false;
    int64_t node = 0;
    double lead_s = 0.02;     //!< how far output may run ahead of the clock
    bool shared_clock = true; //!< the receive stream keeps the transmitter's time

    //! Throws on any setting out of range.
    const transmit_settings& checked() const;

    double symbol_rate() const
    {
        return sample_rate / static_cast<double>(samples_per_symbol);
    }
};

//! What a queue knows of its link; a lone modulator knows none of it.
struct queue_owner {
    uint32_t link = 0;
    std::shared_ptr<key_guard> guard{};
    bool short_bursts = false;        //!< delay matters more than the last per cent
    bool single_carrier_only = false; //!< even in answer to OFDM
};

/*!
 * Decides what goes into each burst and when it leaves, with the time passed in.
 *
 * Increments wait a moment to share a preamble. A report rides with them if any are
 * going. Alone, it is as robust as the other node says it must be, and it goes when the
 * other node has stopped or has sent a dozen times its length.
 */
class burst_sender
{
public:
    burst_sender(const transmit_settings& settings,
                 uint64_t seed,
                 queue_owner owner = {});

    //! Gives room for the increment's symbols on the air, or null, and drops it, if no
    //! air header can describe it. A poll has none.
    sample* push(const increment_header& header,
                 const burst_style& style,
                 uint32_t link,
                 double now);

    //! Nothing more is coming for now, or \p more is.
    void close(bool more);

    //! Replaces any report still waiting. False if it is empty or too long.
    bool push_feedback(const uint8_t* bytes, size_t count, double now);

    void heard(const heard_burst& burst, double now);

    //! The burst last heard has been read to its end, and came by \p path.
    void measured(const link_quality& path, double now);

    //! See pacer::follow().
    void follow_clock(uint64_t samples, double now);

    //! Whether a burst's worth is waiting, so that more input should wait upstream.
    bool full() const;

    //! Whether there is nothing that must be sent.
    bool empty() const { return d_waiting.empty() && !answer_due(); }

    //! When a burst with increments could next be made.
    double open_at() const;

    //! Puts the next burst in \p samples. False if none is due.
    bool next_burst(double now, std::vector<sample>& samples);

    //! How many zeros to send now, to keep a radio without bursts fed.
    size_t idle_samples(double now);

    //! When either of those may have something although nothing else has happened.
    double deadline() const;

    //! When the last burst will have left the air.
    double sent_until() const { return d_burst_ends; }

    //! How long bursts and turns may hold back the report on an increment.
    double patience_s() const;

    //! How far apart the other node may space reports of \p bytes.
    double report_gap_s(size_t bytes) const;

    //! The air time of a short burst at its most robust.
    double reply_s() const { return seconds(d_robust_samples); }

    uint64_t report_samples() const { return d_report_samples; }

private:
    struct increment {
        increment_header header;
        burst_style style;
        uint32_t link;
    };

    double seconds(size_t samples) const;
    size_t burst_symbols(int format) const;
    bool enough(int format, size_t increments, size_t symbols) const;
    bool answer_due() const;
    bool answers_in_format_1() const;
    double air_clear_at() const;
    double burst_time() const;
    burst_style answer_style() const;
    burst_style take_increments(air_header& header);

    const transmit_settings d_settings;
    const queue_owner d_owner;
    burst_builder d_builder;
    const size_t d_robust_samples;
    pacer d_pacer;
    half_duplex d_turns;

    std::deque<increment> d_waiting;
    std::vector<sample> d_waiting_symbols;
    std::vector<sample> d_payload;
    double d_gather_until = 0;
    std::optional<bool> d_more; //!< as close() said
    uint32_t d_link;
    bool d_loops = false;
    double d_burst_ends = -HUGE_VAL;
    double d_longest_burst_s = 0; //!< lately

    std::vector<uint8_t> d_feedback;
    bool d_feedback_is_format_1 = false;
    bool d_feedback_due = false;
    double d_feedback_awaited_until = -HUGE_VAL;
    size_t d_symbols_owed = 0; //!< to be heard before the next report goes alone
    uint64_t d_report_samples = 0;

    std::optional<heard_burst> d_heard;     //!< the last from the other node
    std::optional<link_quality> d_path;     //!< how this node hears that one
    snr_floor d_way_in;                     //!< likewise, over time
    snr_floor d_way_out;                    //!< how that node hears this one
    std::optional<link_quality> d_heard_as; //!< the latest; none if it has lost touch
    size_t d_answers_unheard = 0;
};

} // namespace gr::kite
