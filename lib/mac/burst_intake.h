// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/path_meter.h"
#include "mac/gate.h"
#include "mac/heard_burst.h"
#include "phy/air_receiver.h"

#include <deque>

namespace gr::kite {

//! One increment of a burst. The pointers last for the call that is given it.
struct received_increment {
    increment_header header;
    waveform kind;
    uint32_t link;
    const sample* symbols; //!< at unit gain; null for a poll
    increment_path path;   //!< its esn0_db is that of the whole burst
};

//! Reads the headers of bursts, screens them, and cuts their payloads into increments.
class burst_intake : public burst_handler
{
public:
    burst_intake(int64_t samples_per_symbol, std::shared_ptr<gate> door)
        : d_gate(std::move(door)), d_air(samples_per_symbol)
    {
    }

    void push(const sample* samples, size_t count, double now);

    //! Takes a burst that came by no waveform, with its header apart.
    void
    push_burst(waveform kind, const bytes& header, received_payload& got, double now);

    //! The stream has ended.
    void finish() { d_air.finish(*this); }

    uint64_t samples() const { return d_samples; }

    void write_stats(link_stats& stats) const;

protected:
    //! \p proved says that a key has just shown its sender to be live.
    virtual void on_header(const heard_burst& heard, bool proved) = 0;

    //! A report that may be for this node; its epoch decides.
    virtual void on_feedback(const bytes& report) = 0;

    virtual void on_increment(const received_increment& increment) = 0;

    //! The end of a burst that was taken. It has a \p quality if it was the peer's.
    virtual void on_burst_end(const std::optional<link_quality>&, const received_payload&)
    {
    }

    const std::shared_ptr<gate> d_gate;
    double d_now = 0;

private:
    struct accepted {
        bytes serialised;
        air_header header;
        bool from_peer;
    };

    std::optional<burst_layout>
    parse(waveform kind, const uint8_t* bytes, size_t count) const final;
    bool header(waveform kind, const burst_layout& layout, size_t symbols_left) final;
    void payload(waveform kind, const burst_layout& layout, received_payload& got) final;

    void measure_input(const sample* samples, size_t count);

    air_receiver d_air;
    std::deque<accepted> d_accepted; //!< whose payloads are to come
    path_reading d_path;
    std::optional<link_quality> d_quality;
    uint64_t d_samples = 0;
    double d_input_power = 0;
    uint8_t d_format = 0;

    struct {
        uint64_t bursts, increments_lost, samples_clipped;
    } d_counts{};
};

} // namespace gr::kite
