// SPDX-License-Identifier: GPL-3.0-or-later

// Air format 3, as docs/protocol.md specifies it.

#include "wire/sections.h"

#include <utility>

namespace gr::kite {
namespace {

constexpr size_t spare_flags = 1;
constexpr size_t stream_bits = 2;
constexpr size_t size_class_bits = 5;
constexpr size_t report_length_order = 4;
static_assert(max_streams == 1 << stream_bits);

//! That of the default code, which needs no place in a header.
constexpr uint16_t usual_code_id = 0xbfb1;

//! One bit if \p value is the \p usual one.
void put_unless(field_writer& out, uint32_t value, uint32_t usual, size_t width)
{
    put_flag(out, value != usual);
    out.put(value, value != usual ? width : 0);
}

uint32_t get_unless(field_reader& in, uint32_t usual, size_t width)
{
    return get_flag(in) ? in.get(width) : usual;
}

// A report of this format starts with its number and the epoch, whose low half is mostly
// the header's destination, and ends with a CRC. A header need repeat none of those.
constexpr size_t number_and_epoch_bytes = 5;
constexpr size_t crc_bytes = 4;

std::vector<uint8_t> sealed_report(uint32_t epoch, field_reader& rest, size_t count)
{
    field_writer out;
    out.put(format_3.number, 8);
    out.put(epoch, 32);
    for (size_t i = 0; i < count; ++i) {
        out.put(rest.get(8), 8);
    }
    return out.seal();
}

void write_feedback(field_writer& out, const air_header& header)
{
    const std::vector<uint8_t>& bytes = header.feedback;
    const size_t count =
        bytes.size() - std::min(bytes.size(), number_and_epoch_bytes + crc_bytes);
    field_reader in(bytes.data(), bytes.size());
    in.get(8);
    const uint32_t epoch = in.get(32);
    field_reader rest = in;
    const bool bare = sealed_report(epoch, rest, count) == bytes;
    put_flag(out, bare);
    if (!bare) {
        put_feedback(out, bytes);
        return;
    }
    out.put(epoch >> 16, 16);
    put_unless(out, epoch & UINT16_MAX, header.destination, 16);
    put_small(out, count, report_length_order);
    for (size_t i = 0; i < count; ++i) {
        out.put(in.get(8), 8);
    }
}

bool read_feedback(field_reader& in, air_header& header)
{
    if (!get_flag(in)) {
        return get_feedback(in, header.feedback);
    }
    const uint32_t high = in.get(16);
    const uint32_t epoch = high << 16 | get_unless(in, header.destination, 16);
    const uint64_t count = get_small(in, report_length_order);
    if (count > max_feedback_bytes - number_and_epoch_bytes - crc_bytes) {
        return false;
    }
    header.feedback = sealed_report(epoch, in, count);
    return true;
}

//! The increment before, in each stream that a header has listed so far.
using by_stream = std::array<std::optional<increment_header>, max_streams>;

void write_header(field_writer& out, const air_header& header)
{
    out.put(format_3.number, 4);
    out.put(0, spare_flags);
    write_control(out, header);
    put_small(out, header.increments.size(), 1);
    by_stream before;
    uint8_t stream = 0;
    for (const increment_header& h : header.increments) {
        if (&h == &header.increments.front()) {
            out.put(h.epoch >> 16, 16);
            put_unless(out, h.epoch & UINT16_MAX, header.node, 16);
            put_unless(out, h.code_id, usual_code_id, 16);
            put_counter(out, h.serial);
        }
        put_unless(out, h.stream, std::exchange(stream, h.stream), stream_bits);
        if (!before[stream]) {
            put_counter(out, h.base);
            before[stream] = increment_header{ 0, 0, 0, h.base, h.base - 1 };
        }
        const increment_header last = std::exchange(before[stream].value(), h);
        put_small(out, h.base - last.base, 0);
        put_change(out, static_cast<int64_t>(h.frame - last.frame - 1), 0);
        write_bits(out, h, last);
        const bool same = h.size_class == last.size_class && h.lifetime == last.lifetime;
        put_flag(out, !same);
        if (!same) {
            put_unless(out, h.size_class, last.size_class, size_class_bits);
            put_unless(out, h.lifetime, last.lifetime, 8);
        }
    }
    write_feedback(out, header);
}

bool read_header(field_reader& in, air_header& header)
{
    increment_header common;
    common.format = in.get(4);
    const bool known = in.get(spare_flags) == 0;
    common.loop = read_control(in, header);
    common.keying = header.key ? header.key->keying : frame_keying{};
    by_stream before;
    for (uint64_t left = get_small(in, 1); left != 0; --left, ++common.serial) {
        if (header.increments.empty()) {
            common.epoch = in.get(16) << 16;
            common.epoch |= get_unless(in, header.node, 16);
            common.code_id = get_unless(in, usual_code_id, 16);
            common.serial = get_counter(in);
        }
        common.stream = get_unless(in, common.stream, stream_bits);
        if (!before[common.stream]) {
            common.base = get_counter(in);
            common.frame = common.base - 1;
            before[common.stream] = common;
        }
        increment_header& h = before[common.stream].value();
        h.serial = common.serial;
        h.base += get_small(in, 0);
        h.frame += 1 + get_change(in, 0);
        const bool in_range = read_bits(in, h);
        if (get_flag(in)) {
            h.size_class = get_unless(in, h.size_class, size_class_bits);
            h.lifetime = get_unless(in, h.lifetime, 8);
        }
        if (!in_range || !append(header, h)) {
            return false;
        }
    }
    const bool fits = read_feedback(in, header);
    read_tag(in, header);
    return known && fits && !(common.loop && header.increments.empty());
}

void write_report(field_writer& out, const report& r)
{
    out.put(r.epoch, 32);
    out.put(r.receiver, 16);
    put_counter(out, r.serial);
    write_channel(out, r);
    uint32_t listed = 0;
    for (const stream_report& s : r.streams) {
        listed |= 1U << s.stream;
    }
    out.put(listed, max_streams);
    for (const stream_report& s : r.streams) {
        put_counter(out, s.next);
        write_frames(out, s);
    }
}

bool read_report(field_reader& in, report& r)
{
    r.epoch = in.get(32);
    r.receiver = in.get(16);
    r.serial = get_counter(in);
    read_channel(in, r);
    r.streams.clear();
    for (uint8_t stream = max_streams; stream-- != 0;) {
        if (get_flag(in)) {
            r.streams.push_back({ stream });
        }
    }
    for (stream_report& s : r.streams) {
        s.next = get_counter(in);
        if (!format_3.holds(r.serial, s.next) || !read_frames(in, s)) {
            return false;
        }
    }
    return !r.streams.empty();
}

} // namespace

const wire_format format_3 = [] {
    wire_format f{ 3, write_header, read_header, write_report, read_report };
    f.has_streams = true;
    return f;
}();

} // namespace gr::kite
