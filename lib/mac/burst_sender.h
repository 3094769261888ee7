// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/sender.h"
#include "mac/burst_assembler.h"
#include "mac/gate.h"
#include "mac/medium_access.h"
#include "mac/pacer.h"
#include "mac/peer.h"
#include "mac/report_scheduler.h"

namespace gr::kite {

struct transmit_settings {
    int64_t samples_per_symbol = 2;
    double sample_rate = 0; //!< 0: no clock, as in a simulation or a recording
    bool idle_fill = false;
    bool half_duplex = false;
    int64_t node = 0;
    double lead_s = 0.02;     //!< how far output may run ahead of the clock
    bool shared_clock = true; //!< the receive stream keeps the transmitter's time

    //! What makes a burst's samples; null for the waveforms, as IQ.
    std::shared_ptr<waveform_writer> port{};

    //! Throws on any setting out of range.
    const transmit_settings& checked() const;

    double symbol_rate() const
    {
        return sample_rate / static_cast<double>(samples_per_symbol);
    }
};


//! What a node tells its burst sender of the link. A lone modulator knows none of it.
struct burst_owner {
    gate* door = nullptr;
    std::string waveform = "ofdm"; //!< with any but the default, it answers in that alone
    bool short_bursts = false;     //!< delay matters more than the last per cent
};

//! Puts increments and reports on the air, with the time passed in. It joins the parts
//! that say what goes into a burst, how robust it is, and when it may leave.
class burst_sender
{
public:
    burst_sender(const transmit_settings& settings,
                 uint64_t seed,
                 burst_owner owner = {});

    //! Gives room for the increment's symbols on the air, or null, and drops it, if no
    //! air header can describe it.
    sample*
    push(const increment_header& header, burst_style style, uint32_t link, double now);

    //! See burst_assembler.
    void close(bool more) { d_assembler.close(more); }
    bool full() const { return d_assembler.full(); }

    //! Replaces any report still waiting. False if it is empty or too long.
    bool push_feedback(const uint8_t* bytes, size_t count, double now);

    void heard(const heard_burst& burst, double now);

    //! The burst last heard has been read and decoded.
    void measured(const link_quality& quality, double now);

    //! See pacer::follow().
    void follow_clock(uint64_t samples, double now);

    //! Whether there is nothing that must be sent.
    bool empty() const { return d_assembler.empty() && !answer_due(); }

    //! When the next burst could be made, and whether it has room for urgent frames
    //! alone.
    double open_at() const;

    //! When data could next have a burst made for it.
    double data_at() const { return std::max(open_at(), d_rests_until); }
    bool only_urgent() const { return d_medium->report_only() && answer_due(); }

    enum class output { nothing, burst, silence };

    //! Replaces \p samples with the burst that is due, or with zeros to keep a radio fed.
    output next(double now, std::vector<sample>& samples);

    //! When next() may have something although nothing else has happened.
    double deadline() const;

    //! When the last burst will have left the air.
    double sent_until() const { return d_burst_ends; }

    //! For a sender whose bursts have this style, and whose reports are so long.
    air_timing timing(const burst_style& style, size_t report_bytes) const;

    void write_stats(link_stats& stats) const;

private:
    double seconds(size_t samples) const;
    size_t burst_symbols(const burst_style& style) const;
    bool answer_due() const;
    void note_traffic(bool urgent, double now);
    double burst_time() const;
    burst_style fill(air_header& header);
    void send_burst(double now, std::vector<sample>& samples);

    const transmit_settings d_settings;
    const burst_owner d_owner;
    const std::shared_ptr<waveform_writer> d_port;
    const double d_reply_s; //!< the air time of a short burst at its most robust
    const std::unique_ptr<medium_access> d_medium;
    burst_assembler d_assembler;
    report_scheduler d_reports;
    peer d_peer;
    pacer d_pacer;

    std::vector<sample> d_payload;
    uint32_t d_link; //!< that of the last increment
    double d_burst_ends = -HUGE_VAL;
    double d_rests_until = -HUGE_VAL;
    double d_hurried_until = -HUGE_VAL;
    bool d_hurried = false;       //!< either node has lately sent something urgent
    double d_longest_burst_s = 0; //!< lately

    struct {
        uint64_t bursts, samples, report_samples;
    } d_counts{};
};

} // namespace gr::kite
