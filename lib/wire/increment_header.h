// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "modem/constellations.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace gr::kite {

constexpr size_t max_increment_symbols = (1 << 18) - 1;

//! Between blocks a poll has this many symbols, so that its tag has items to sit on.
constexpr size_t poll_symbols = 8;

//! Where the SNR changes along a burst, it is given for each run of this many symbols.
constexpr size_t reliability_step = 32;

constexpr size_t max_frames_in_flight = 16384;

//! Each stream has its own frame numbers and its own order. A higher one goes first.
constexpr size_t max_streams = 4;

//! The streams from this one up are sent so as to arrive soon, at a cost in air time.
constexpr uint8_t first_urgent_stream = 2;

//! A lifetime goes on the air as a number of steps from 1 to 255, rounded up.
constexpr double longest_lifetime_s = 2000;
inline double lifetime_s(uint8_t steps)
{
    return steps != 0 ? 1e-3 * std::exp2(steps / 12.0) : HUGE_VAL;
}
inline uint8_t lifetime_steps(double seconds)
{
    return seconds == HUGE_VAL
               ? 0
               : static_cast<uint8_t>(
                     std::clamp(std::ceil(12 * std::log2(std::max(1e3 * seconds, 1.0))),
                                1.0,
                                255.0));
}

//! The most frames in a loop: 64 MiB of them, and fewer if they are short.
constexpr size_t max_loop_frames(size_t k)
{
    return std::min<size_t>((size_t{ 1 } << 29) / k, 1 << 17);
}

//! Frames and increments are counted up to this, which no link will reach.
constexpr uint64_t max_counter = uint64_t{ 1 } << 62;

//! How a sender with a key protects its frames.
struct frame_keying {
    uint64_t salt = 0; //!< part of every nonce, drawn anew at each start; 0: no key
    bool encrypted = false;

    bool operator==(const frame_keying& other) const
    {
        return salt == other.salt && encrypted == other.encrypted;
    }
};

/*!
 * What goes with each run of coded bits. A poll has none, and only asks for a report.
 * A format may keep only the low bits of the counters; see wire_format.
 */
struct increment_header {
    uint32_t epoch = 0;   //!< drawn anew whenever a sender starts
    uint16_t code_id = 0; //!< from the code's fingerprint
    uint64_t serial = 0;  //!< counts increments, which shows losses and duplicates
    uint64_t base = 0;    //!< the oldest frame that the sender still holds
    uint64_t frame = 0;
    uint32_t offset = 0; //!< of the first coded bit
    uint32_t length = 0; //!< in coded bits, a whole number of symbols; 0 for a poll
    modulation mod = modulation::bpsk;
    uint8_t format = 1;
    frame_keying keying{};
    bool loop = false; //!< the sender goes round its frames; see loop_sender
    uint8_t stream = 0;
    uint8_t size_class = 0; //!< 0: a frame of the link's own code; else see short_code()
    uint8_t lifetime = 0;   //!< how long the frame is still of use; 0: for ever

    bool is_poll() const { return length == 0; }
    bool is_urgent() const { return stream >= first_urgent_stream; }
    size_t symbols() const
    {
        return is_poll() ? poll_symbols : length / bits_per_symbol(mod);
    }
    size_t bits() const { return symbols() * bits_per_symbol(mod); }
    size_t symbols_on_air() const { return is_poll() ? 0 : symbols(); }

    //! Whether its format exists and can express it.
    bool well_formed() const;
};

//! Whether serial \p a comes after \p b, allowing for wrap-around.
constexpr bool later(uint64_t a, uint64_t b) { return static_cast<int64_t>(a - b) > 0; }

} // namespace gr::kite
