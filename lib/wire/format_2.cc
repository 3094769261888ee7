// SPDX-License-Identifier: GPL-3.0-or-later

// Air format 2, as docs/protocol.md specifies it.

#include "wire/sections.h"

namespace gr::kite {
namespace {

constexpr size_t spare_flags = 3;
constexpr size_t count_order = 3;

void write_header(field_writer& out, const air_header& header)
{
    out.put(format_2.number, 4);
    out.put(0, spare_flags);
    write_control(out, header);
    put_small(out, header.increments.size(), count_order);
    increment_header last;
    for (const increment_header& h : header.increments) {
        if (&h == &header.increments.front()) {
            out.put(h.epoch, 32);
            out.put(h.code_id, 16);
            put_counter(out, h.serial);
            put_counter(out, last.base = h.base);
            last.frame = h.base - 1;
        }
        put_small(out, h.base - last.base, 0);
        put_change(out, static_cast<int64_t>(h.frame - last.frame - 1), 0);
        write_bits(out, h, last);
        last = h;
    }
    put_feedback(out, header.feedback);
}

bool read_header(field_reader& in, air_header& header)
{
    increment_header h;
    h.format = in.get(4);
    const bool known = in.get(spare_flags) == 0;
    h.loop = read_control(in, header);
    h.keying = header.key ? header.key->keying : frame_keying{};
    for (uint64_t left = get_small(in, count_order); left != 0; --left, ++h.serial) {
        if (header.increments.empty()) {
            h.epoch = in.get(32);
            h.code_id = in.get(16);
            h.serial = get_counter(in);
            h.base = get_counter(in);
            h.frame = h.base - 1;
        }
        h.base += get_small(in, 0);
        h.frame += 1 + get_change(in, 0);
        if (!read_bits(in, h) || !append(header, h)) {
            return false;
        }
    }
    const bool fits = get_feedback(in, header.feedback);
    read_tag(in, header);
    return known && fits && !(h.loop && header.increments.empty());
}

void write_report(field_writer& out, const report& r)
{
    out.put(r.epoch, 32);
    out.put(r.receiver, 16);
    put_counter(out, r.serial);
    put_counter(out, r.streams.at(0).next);
    write_channel(out, r);
    write_frames(out, r.streams[0]);
}

bool read_report(field_reader& in, report& r)
{
    r.epoch = in.get(32);
    r.receiver = in.get(16);
    r.serial = get_counter(in);
    r.streams[0].next = get_counter(in);
    read_channel(in, r);
    return format_2.holds(r.serial, r.streams[0].next) && read_frames(in, r.streams[0]);
}

} // namespace

const wire_format format_2{ 2, write_header, read_header, write_report, read_report };

} // namespace gr::kite
