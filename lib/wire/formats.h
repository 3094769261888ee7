// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "util/bit_fields.h"
#include "wire/air_header.h"
#include "wire/report.h"

namespace gr::kite {

/*!
 * One air format: its readers and writers, and what they can express. The rest of the
 * link asks for a limit here, and never which format it has.
 */
struct wire_format {
    uint8_t number;

    // These leave out the CRC, and a report's first byte, which is the format's number.
    // write_header also leaves out a key's tag, which covers what it writes.
    void (*write_header)(field_writer&, const air_header&);
    bool (*read_header)(field_reader&, air_header&);
    void (*write_report)(field_writer&, const report&);
    bool (*read_report)(field_reader&, report&);

    // The bits of each counter that go on the air.
    uint64_t serial_mask = UINT64_MAX;
    uint64_t frame_mask = UINT64_MAX;

    uint64_t reach = UINT32_MAX; //!< how far a header's frames may be from its base
    size_t max_window = max_frames_in_flight;
    size_t usual_window = max_frames_in_flight; //!< unless the link sets one
    size_t max_increments = 255;                //!< in a header

    //! However far apart they are, so many fit in a header beside a usual report, and in
    //! the usual window beside the burst before.
    size_t usual_increments = 80;

    //! Whether it has a header's control fields, loops, and a report's `paused`. Without
    //! them every burst reads as the last of its turn.
    bool has_control = true;

    //! Whether it has streams but the first, short frames and lifetimes.
    bool has_streams = false;

    //! Whether both counters can go on the air whole.
    bool holds(uint64_t serial, uint64_t frame) const
    {
        return serial <= serial_mask && frame <= frame_mask && serial < max_counter &&
               frame < max_counter;
    }
};

extern const wire_format format_1, format_2, format_3;

//! Null if there is none of that number.
const wire_format* find_format(int number);

//! \p number must be that of a format.
inline const wire_format& format_of(int number) { return *find_format(number); }

//! What a link starts in. With an \p air_format of 0, it moves on when its peer invites
//! it.
inline const wire_format& first_format(int64_t air_format)
{
    return air_format != 0 ? format_of(static_cast<int>(air_format)) : format_2;
}

//! The number nearest to \p near whose bits under \p mask are those of \p narrow.
constexpr uint64_t unwrap(uint64_t narrow, uint64_t near, uint64_t mask)
{
    const uint64_t ahead = (narrow - near) & mask;
    return near + ahead - (ahead > mask / 2 ? mask + 1 : 0);
}

} // namespace gr::kite
