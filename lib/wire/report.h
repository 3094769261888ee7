// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "modem/symbol_information.h"

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::kite {

//! A report lists no more frames than fit in this.
constexpr size_t max_report_bytes = 1600;

struct frame_report {
    bool decoded = false;
    uint32_t have = 0; //!< coded bits [0, have) have arrived; not 0 makes this a NACK
    float missing = 0; //!< information still wanted, as a fraction of k
};

//! What a receiver has of one stream.
struct stream_report {
    uint8_t stream = 0;
    uint64_t next = 0;                  //!< all frames before this one are done with
    std::vector<frame_report> frames{}; //!< from \p next on
    bool cut_short = false;             //!< it says nothing of the frames after those
};

using by_modulation = std::array<float, automatic_modulations.size()>;

//! What a report may say of the channel besides its Es/N0, since the report before.
struct channel_detail {
    //! The information per symbol, over that of a steady, flat channel at that Es/N0.
    by_modulation yields{ 1, 1, 1, 1, 1 };

    float variation = 0; //!< its relative standard deviation between increments
    std::optional<uint8_t> advice{}; //!< for the sender's waveform, 6 bits
};

/*!
 * The receiver's whole state, so that any report makes up for all lost before it.
 *
 * It covers every increment up to \p serial. One in that span which left no mark here was
 * lost, so the sender learns of most losses without waiting for a timer.
 */
struct report {
    uint32_t epoch = 0;
    uint16_t receiver = 0; //!< drawn anew whenever a receiver starts
    uint64_t serial = 0;
    float esn0_db = 0; //!< NaN until something has measured it
    float margin = 0;  //!< what the decoder has learnt to need over decoding_threshold()

    //! Those of which anything has come, highest first. A format with no streams has 0.
    std::vector<stream_report> streams = std::vector<stream_report>(1);
    uint8_t format = 1;
    bool paused = false; //!< the reader is behind, so no new frame should start
    channel_detail channel{};
    uint8_t newest_format = 0; //!< that the receiver invites; 0 if it does not say
};

std::vector<uint8_t> serialise(const report& r);
std::optional<report> parse_report(const uint8_t* bytes, size_t count);

} // namespace gr::kite
