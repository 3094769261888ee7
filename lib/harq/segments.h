// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <vector>

// A frame's body is a run of segments, then zeros. A segment is 16 bits (first of its
// payload, last of its payload, 14 bits of length) and that many bytes.

namespace gr::kite {

using bytes = std::vector<uint8_t>;

constexpr size_t max_payload_bytes = 65535;

//! The most payload that a body holds.
constexpr size_t segment_bytes(size_t body_bytes) { return body_bytes - 2; }

//! Whether the first segment of \p body is the first of its payload, or the last.
bool starts_payload(const bytes& body);
bool ends_payload(const bytes& body);

//! What went into one frame.
struct frame_contents {
    size_t payload_bytes = 0;
    size_t payloads_ended = 0;
    bool begins_within = false; //!< a payload that an earlier frame started
    bool ends_within = false;   //!< one that a later frame must finish
    double deadline = HUGE_VAL; //!< the earliest of its payloads'
};

//! Cuts and packs payloads into frame bodies.
class segmenter
{
public:
    explicit segmenter(size_t body_bytes) : d_body_bytes(body_bytes) {}

    void push_payload(const uint8_t* data, size_t count, double deadline = HUGE_VAL);

    //! Stream bytes have no boundaries: each segment of them is a payload of its own.
    void push_stream(const uint8_t* data, size_t count);

    bool empty() const { return d_queue.empty(); }
    size_t queued_payloads() const { return d_queue.size(); }
    size_t queued_bytes() const { return d_queued_bytes; }
    bool fills_a_frame() const;

    //! Whether part of a payload has gone into a frame, and the rest has not.
    bool within_payload() const
    {
        return !empty() && !d_queue.front().stream && d_queue.front().taken != 0;
    }

    //! Drops the payloads at the front that are past their deadline. Returns how many.
    size_t drop_expired(double now);

    //! Makes a body, without its padding, of payloads that are due at about the same
    //! time. Unless \p may_split, it begins no further payload that it cannot finish.
    frame_contents pop_body(bytes& body, double now = 0, bool may_split = true);

private:
    struct entry {
        bytes data;
        bool stream;
        double deadline = HUGE_VAL;
        size_t taken = 0;
    };

    size_t d_body_bytes;
    std::deque<entry> d_queue;
    size_t d_queued_bytes = 0;
};

//! Puts payloads together again from bodies in order.
class reassembler
{
public:
    //! Appends the payloads that \p body completes. False if it is malformed.
    bool push_body(const bytes& body, std::vector<bytes>& payloads);

    //! A frame is missing, so the payload under way cannot be completed.
    void skip() { d_open = false; }

private:
    bytes d_partial;
    bool d_open = false;
};

} // namespace gr::kite
