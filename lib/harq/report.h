// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::kite {

struct frame_report {
    bool decoded = false;
    uint32_t have = 0; //!< coded bits [0, have) have arrived; not 0 makes this a NACK
    float missing = 0; //!< information still wanted, as a fraction of k
};

/*!
 * The receiver's whole state, so that any report makes up for all lost before it.
 *
 * It covers every burst up to \p serial. A burst in that span which left no mark here
 * was lost, so the sender learns of most losses without waiting for a timer.
 */
struct report {
    uint32_t epoch = 0;
    uint16_t receiver = 0; //!< drawn anew whenever a receiver starts
    uint32_t serial = 0;
    uint16_t next = 0; //!< all frames before this one are done with
    float esn0_db = 0; //!< NaN until something has measured it
    float margin = 0;  //!< what the decoder has learnt to need over decoding_threshold()
    std::vector<frame_report> frames; //!< from \p next on, at most 255
};

std::vector<uint8_t> serialise(const report& r);
std::optional<report> parse_report(const uint8_t* bytes, size_t count);

} // namespace gr::kite
