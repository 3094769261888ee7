// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/acquisition/detector.h"
#include "phy/dsp.h"

#include <list>

namespace gr::kite {

//! Takes what an air_receiver finds, in order.
class burst_handler
{
public:
    virtual ~burst_handler() = default;

    //! As a header_parser.
    virtual std::optional<burst_layout>
    parse(waveform kind, const uint8_t* bytes, size_t count) const = 0;

    //! A header has been read, and the burst lasts \p symbols_left past the samples
    //! pushed so far. Returns whether payload() should follow.
    virtual bool
    header(waveform kind, const burst_layout& layout, size_t symbols_left) = 0;

    virtual void
    payload(waveform kind, const burst_layout& layout, received_payload& got) = 0;
};

/*!
 * From a stream of samples to headers and payloads.
 *
 * The detector never pauses, so a burst cut short by dropped samples does not hide the
 * next. Each step runs when the last sample that it needs arrives and sees none later,
 * so the output does not depend on how the input is cut up.
 *
 * More than two samples per symbol are filtered and decimated first. Each preamble then
 * starts a reading of its own, and a good header ends every earlier one. Only the
 * header's CRC decides what is a burst. At most 32 readings wait at once, which bounds
 * the memory that false preambles can take.
 */
class air_receiver
{
public:
    struct counts {
        uint64_t preambles, headers_failed, samples_not_finite;
    };

    explicit air_receiver(int64_t samples_per_symbol);

    void push(const sample* samples, size_t count, burst_handler& handler);

    //! The stream has ended: reads whatever has begun as far as it goes.
    void finish(burst_handler& handler);

    const counts& totals() const { return d_counts; }
    size_t samples_held() const { return d_buffer.size(); }

private:
    struct pending {
        detection found;
        std::unique_ptr<burst_reading> burst;
        int64_t needs = 0;
        bool has_header = false;
    };

    void append(const sample* samples, size_t count);
    void run(burst_handler& handler);
    void begin(const detection& found);
    bool advance(std::list<pending>::iterator it, burst_handler& handler);
    bool accept_header(std::list<pending>::iterator it, burst_handler& handler);
    void deliver(const pending& p, int64_t end, burst_handler& handler);
    int64_t end() const { return d_first + static_cast<int64_t>(d_buffer.size()); }
    sample_window window_for(const pending& p, int64_t end);

    const size_t d_decimation;
    real_taps d_low_pass;
    std::vector<sample> d_undecimated;
    detector d_detector;
    std::vector<std::unique_ptr<waveform_reader>> d_readers; //!< by waveform
    received_payload d_payload;
    std::vector<sample> d_buffer;  //!< two per symbol
    std::vector<sample> d_upright; //!< part of those, conjugated for an inverted burst
    int64_t d_first = 0;
    std::list<pending> d_pending; //!< earliest first
    counts d_counts{};
};

} // namespace gr::kite
