// SPDX-License-Identifier: GPL-3.0-or-later

// Air format 1, as docs/protocol.md specifies it.

#include "wire/fields.h"

namespace gr::kite {
namespace {

void write_header(field_writer& out, const air_header& header)
{
    out.put(header.node, 16);
    out.put(header.increments.size(), 6);
    const increment_header* last = nullptr;
    for (const increment_header& h : header.increments) {
        if (last == nullptr) {
            out.put(h.epoch, 32);
            out.put(h.code_id, 16);
            out.put(h.serial, 32);
            out.put(h.base, 16);
        } else {
            put_rare(out, static_cast<uint16_t>(h.base - last->base), 8);
        }
        out.put(static_cast<uint16_t>(h.frame - h.base), 8);
        out.put(static_cast<uint32_t>(h.mod), 4);
        out.put(h.symbols_on_air(), 18);
        put_rare(out, h.offset, 32);
        last = &h;
    }
    put_feedback(out, header.feedback);
}

bool read_header(field_reader& in, air_header& header)
{
    header.node = in.get(16);
    header.next = turn::over;
    header.last = true;
    increment_header h;
    for (size_t left = in.get(6); left != 0; --left) {
        if (header.increments.empty()) {
            h.epoch = in.get(32);
            h.code_id = in.get(16);
            h.serial = in.get(32);
            h.base = in.get(16);
        } else {
            h.serial = (h.serial + 1) & UINT32_MAX;
            h.base = (h.base + get_rare(in, 8)) & UINT16_MAX;
        }
        h.frame = (h.base + in.get(8)) & UINT16_MAX;
        h.mod = static_cast<modulation>(in.get(4));
        h.length = in.get(18) * bits_per_symbol(h.mod);
        h.offset = get_rare(in, 32);
        if (!append(header, h)) {
            return false;
        }
    }
    return get_feedback(in, header.feedback);
}

constexpr scale decibels{ -128, 1.0F / 256, 16 };
constexpr scale margins{ -4, 1.0F / 8192, 16 };
constexpr scale shortfalls{ 0, 1.0F / 8192, 16 };

void write_report(field_writer& out, const report& r)
{
    out.put(r.epoch, 32);
    out.put(r.receiver, 16);
    out.put(r.serial, 32);
    const stream_report& s = r.streams.at(0);
    out.put(s.next, 16);
    decibels.put_if_known(out, r.esn0_db);
    margins.put(out, r.margin);
    const size_t count = std::min(s.frames.size(), format_1.max_window);
    out.put(count, 8);
    for (size_t i = 0; i < count; ++i) {
        const frame_report& frame = s.frames[i];
        put_flag(out, frame.decoded);
        if (!frame.decoded) {
            put_flag(out, frame.have != 0);
        }
        if (!frame.decoded && frame.have != 0) {
            out.put(frame.have, 32);
            shortfalls.put(out, frame.missing);
        }
    }
}

bool read_report(field_reader& in, report& r)
{
    r.epoch = in.get(32);
    r.receiver = in.get(16);
    r.serial = in.get(32);
    r.streams[0].next = in.get(16);
    r.esn0_db = decibels.get_if_known(in);
    r.margin = margins.get(in);
    r.streams[0].frames.resize(in.get(8));
    for (frame_report& frame : r.streams[0].frames) {
        frame.decoded = get_flag(in);
        if (!frame.decoded && get_flag(in)) {
            frame.have = in.get(32);
            frame.missing = shortfalls.get(in);
        }
    }
    return true;
}

} // namespace

const wire_format format_1 = [] {
    wire_format f{ 1, write_header, read_header, write_report, read_report };
    f.serial_mask = UINT32_MAX;
    f.frame_mask = UINT16_MAX;
    f.reach = f.max_window = 255;
    f.usual_window = 32;
    f.max_increments = 63;
    f.usual_increments = 24;
    f.has_control = false;
    return f;
}();

} // namespace gr::kite
