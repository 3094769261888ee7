// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "wire/fields.h"

namespace gr::kite {

// The parts of headers and reports that air formats 2 and 3 share.

//! From a header's `loop` to its key's fields. Reading gives `loop`.
void write_control(field_writer& out, const air_header& header);
bool read_control(field_reader& in, air_header& header);

void read_tag(field_reader& in, air_header& header);

//! An increment's modulation, symbols and offset, against those of the \p last.
void write_bits(field_writer& out,
                const increment_header& h,
                const increment_header& last);

//! \p h starts as the increment before. False if a number is too large.
bool read_bits(field_reader& in, increment_header& h);

//! From a report's `paused` to its `yields`.
void write_channel(field_writer& out, const report& r);
void read_channel(field_reader& in, report& r);

//! As many as fit in max_report_bytes.
void write_frames(field_writer& out, const stream_report& s);
bool read_frames(field_reader& in, stream_report& s);

} // namespace gr::kite
