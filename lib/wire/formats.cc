// SPDX-License-Identifier: GPL-3.0-or-later

#include "wire/formats.h"

#include "code/short_codes.h"

namespace gr::kite {

const wire_format* find_format(int number)
{
    for (const wire_format* format : { &format_1, &format_2, &format_3 }) {
        if (format->number == number) {
            return format;
        }
    }
    return nullptr;
}

bool increment_header::well_formed() const
{
    const wire_format* f = find_format(format);
    const bool plain = stream == 0 && size_class == 0 && lifetime == 0;
    return f != nullptr &&
           (plain || (f->has_streams && !loop && stream < max_streams &&
                      size_class <= short_classes)) &&
           f->holds(serial, std::max(base, frame)) &&
           ((frame - base) & f->frame_mask) < max_counter && (f->has_control || !loop) &&
           in_air_format(mod, format) && length % bits_per_symbol(mod) == 0 &&
           symbols() <= max_increment_symbols && offset <= UINT32_MAX - length;
}

size_t air_header::payload_symbols() const
{
    size_t total = 0;
    for (const increment_header& h : increments) {
        total += h.symbols_on_air();
    }
    return total;
}

bool air_header::can_take(const increment_header& h) const
{
    const wire_format& f = format_of(format);
    const auto within_reach = [&f](uint64_t from, uint64_t to) {
        return ((to - from) & f.frame_mask) <= f.reach;
    };
    if (!h.well_formed() || h.format != format || !within_reach(h.base, h.frame)) {
        return false;
    }
    if (increments.empty()) {
        return true;
    }
    const increment_header& before = increments.back();
    const auto sibling = std::find_if(increments.rbegin(),
                                      increments.rend(),
                                      [&h](auto& i) { return i.stream == h.stream; });
    return increments.size() < f.max_increments && h.epoch == before.epoch &&
           h.code_id == before.code_id && h.keying == before.keying &&
           h.loop == before.loop && h.serial == ((before.serial + 1) & f.serial_mask) &&
           (sibling == increments.rend() || within_reach(sibling->base, h.base)) &&
           payload_symbols() + h.symbols_on_air() <= max_increment_symbols;
}

std::vector<uint8_t> serialise(const air_header& header)
{
    field_writer out;
    format_of(header.format).write_header(out, header);
    for (size_t i = 0; header.key && i < header.key->tag.size(); ++i) {
        out.put(header.key->tag[i], 8);
    }
    return out.seal();
}

std::vector<uint8_t> tagged_part(const air_header& header)
{
    field_writer out;
    format_of(header.format).write_header(out, header);
    return out.seal();
}

std::optional<air_header>
parse_air_header(int format, const uint8_t* bytes, size_t count, size_t* used)
{
    field_reader in(bytes, count);
    air_header header;
    // A header with control fields starts with its format's number.
    header.format = format_of(format).has_control && count != 0 ? bytes[0] >> 4 : format;
    const wire_format* found =
        header.format >= format ? find_format(header.format) : nullptr;
    if (found == nullptr || !found->read_header(in, header) || !in.sealed()) {
        return std::nullopt;
    }
    if (used != nullptr) {
        *used = in.bytes_read();
    }
    return header;
}

std::vector<uint8_t> serialise(const report& r)
{
    field_writer out;
    out.put(r.format, 8);
    format_of(r.format).write_report(out, r);
    return out.seal();
}

std::optional<report> parse_report(const uint8_t* bytes, size_t count)
{
    field_reader in(bytes, count);
    report r;
    r.format = in.get(8);
    const wire_format* format = find_format(r.format);
    if (format == nullptr || !format->read_report(in, r) || !in.sealed() ||
        in.bytes_read() != count) {
        return std::nullopt;
    }
    return r;
}

} // namespace gr::kite
