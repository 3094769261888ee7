// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "wire/increment_header.h"

#include <optional>

namespace gr::kite {

constexpr size_t max_feedback_bytes = 1700; //!< the longest report has 1616
constexpr size_t short_header_bytes = 64; //!< one with a key's fields, or a short report

//! Who may use the air after a burst, in half duplex.
enum class turn : uint8_t {
    free,      //!< anyone; also every burst in full duplex
    continues, //!< the same node, at once
    over,      //!< the other node, whose answer is awaited
    yields     //!< the other node for one report, and then anyone
};

//! How well one node hears the other.
struct link_quality {
    float esn0_db = 0;
    std::optional<uint8_t> advice{}; //!< as path_reading::advice
};

//! The part of a header that a key adds.
struct key_fields {
    using tag_type = std::array<uint8_t, 16>;

    frame_keying keying;
    uint64_t count = 0;                  //!< of this node's bursts under this salt
    std::optional<uint64_t> challenge{}; //!< which the other node must send back
    std::optional<uint64_t> proof{};     //!< the other node's challenge
    tag_type tag{};                      //!< over all of the header before it
};

//! The header of one burst on the air.
struct air_header {
    uint16_t node = 0; //!< lets a node know its own bursts; 0 if it has no need to
    std::vector<increment_header> increments;
    std::vector<uint8_t> feedback;
    uint8_t format = 1;

    // The control fields, which not every format has.
    uint32_t link = 0;        //!< from the link's name; 0 if it has none
    uint16_t destination = 0; //!< a node; 0 for any
    turn next = turn::free;
    bool more = false; //!< this node has data left to send
    bool last = false; //!< nothing follows for now, so any report should come at once
    std::optional<link_quality> hears{};
    std::optional<key_fields> key{};

    //! A poll takes none.
    size_t payload_symbols() const;

    //! Whether \p next can be the next increment: the header holds only what changes.
    bool can_take(const increment_header& next) const;
};

std::vector<uint8_t> serialise(const air_header& header);

//! What a key's tag covers: the header up to the tag.
std::vector<uint8_t> tagged_part(const air_header& header);

//! Reads a header from a waveform whose first format is \p format.
//! Bytes after the header's CRC are padding. \p used is set to how many come before it.
std::optional<air_header>
parse_air_header(int format, const uint8_t* bytes, size_t count, size_t* used = nullptr);

} // namespace gr::kite
