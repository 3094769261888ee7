// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/segments.h"
#include "wire/increment_header.h"
#include <gnuradio/kite/code.h>

// A frame's k data bits are its body, a CRC-32, and zeros up to k. Body and CRC are
// whitened by a sequence drawn from the epoch, stream and frame number. So any payload
// gives even use of the constellation, and a frame taken for another fails its CRC.

namespace gr::kite {

struct frame_id {
    uint32_t epoch;
    uint64_t frame; //!< with its stream in the top two bits
};

constexpr frame_id id_of(uint32_t epoch, uint8_t stream, uint64_t frame)
{
    return { epoch, frame + stream * max_counter };
}

//! What stands for a code on the air.
inline uint16_t code_id_of(const code& c)
{
    return static_cast<uint16_t>(c.fingerprint());
}

constexpr size_t body_bytes(size_t k) { return k / 8 - 4; }

//! Writes the \p k data bits of a frame, one per byte.
void seal_frame(frame_id id, const bytes& body, size_t k, uint8_t* bits);

//! Recovers the body. False if the CRC fails.
bool open_frame(frame_id id, const uint8_t* bits, size_t k, bytes& body);

//! Protects frames' bodies with a key. Any thread may call it.
class frame_cipher
{
public:
    static constexpr size_t tag_bytes = 16;

    virtual ~frame_cipher() = default;

    //! Appends the tag.
    virtual void protect(frame_keying keying, frame_id id, bytes& body) const = 0;

    //! Removes the tag. False if the body is not what the key's holder sent as \p id.
    virtual bool verify(frame_keying keying, frame_id id, bytes& body) const = 0;
};

} // namespace gr::kite
