// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/path_meter.h"
#include "mac/heard_burst.h"
#include "mac/key_guard.h"
#include "phy/air_receiver.h"
#include <gnuradio/kite/link_config.h>

namespace gr::kite {

//! One increment of a burst. The pointers last for the call that is given it.
struct received_increment {
    increment_header header;
    uint32_t link;
    const sample* symbols; //!< at unit gain; null for a poll
    increment_path path;   //!< its esn0_db is that of the whole burst
};

//! Which bursts are this node's to take.
struct burst_filter {
    uint16_t node = 0;                  //!< its own bursts are ignored, unless this is 0
    std::optional<uint32_t> link{};     //!< none: those of any name
    std::shared_ptr<key_guard> guard{}; //!< null: only those with no key
};

//! Reads the headers of bursts, screens them, and cuts their payloads into increments.
class burst_intake : public burst_handler
{
public:
    burst_intake(int64_t samples_per_symbol, burst_filter filter);

    void push(const sample* samples, size_t count);

    //! The stream has ended.
    void finish() { d_air.finish(*this); }

    uint64_t samples() const { return d_samples; }
    const path_reading& path() const { return d_path; }

    void write_stats(link_stats& stats) const;

protected:
    //! \p proved says that a key has just shown its sender to be live.
    virtual void on_header(const air_header& header, heard_burst heard, bool proved) = 0;

    //! A report that may be for this node; its epoch decides.
    virtual void on_feedback(const air_header& header) = 0;

    virtual void on_increment(const received_increment& increment) = 0;

    //! The end of a burst whose header was not a stranger's.
    virtual void on_burst_end(const air_header& header,
                              const link_quality& path,
                              const received_payload& payload) = 0;

private:
    enum class standing { ours, proved, unproven, foreign, own };

    std::optional<burst_layout>
    parse(waveform kind, const uint8_t* bytes, size_t count) const final;
    bool header(waveform kind, const burst_layout& layout, size_t symbols_left) final;
    void payload(waveform kind, const burst_layout& layout, received_payload& got) final;

    standing screen(const air_header& header);
    void measure_input(const sample* samples, size_t count);

    const burst_filter d_filter;
    air_receiver d_air;
    std::vector<std::vector<uint8_t>>
        d_unproven; //!< headers whose payloads are not taken
    path_reading d_path;
    std::optional<link_quality> d_quality;
    uint64_t d_samples = 0;
    double d_input_power = 0;
    uint8_t d_format = 0;

    struct {
        uint64_t bursts, own_bursts, increments_lost, samples_clipped, bursts_other_link,
            bursts_without_key, bursts_keyed, bursts_unauthentic;
    } d_counts{};
};

} // namespace gr::kite
