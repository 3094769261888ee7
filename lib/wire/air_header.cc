// SPDX-License-Identifier: GPL-3.0-or-later

#include "wire/air_header.h"

#include "util/number_fields.h"

#include <algorithm>
#include <cmath>

// docs/protocol.md gives both layouts.

namespace gr::kite {
namespace {

size_t symbols_on_air(const increment_header& h) { return h.is_poll() ? 0 : h.symbols(); }

//! One bit if it is 0, which it mostly is.
void put_rare(field_writer& out, uint32_t value, size_t width)
{
    put_flag(out, value != 0);
    out.put(value, value != 0 ? width : 0);
}

uint32_t get_rare(field_reader& in, size_t width)
{
    return get_flag(in) ? in.get(width) : 0;
}

void put_feedback(field_writer& out, const std::vector<uint8_t>& feedback)
{
    put_rare(out, feedback.size(), 11);
    for (const uint8_t byte : feedback) {
        out.put(byte, 8);
    }
}

bool get_feedback(field_reader& in, std::vector<uint8_t>& feedback)
{
    feedback.resize(get_rare(in, 11));
    for (uint8_t& byte : feedback) {
        byte = in.get(8);
    }
    return feedback.size() <= max_feedback_bytes;
}

bool append(air_header& header, const increment_header& h)
{
    if (!header.can_take(h)) {
        return false;
    }
    header.increments.push_back(h);
    return true;
}

namespace first {

void write(field_writer& out, const air_header& header)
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
        out.put(symbols_on_air(h), 18);
        put_rare(out, h.offset, 32);
        last = &h;
    }
    put_feedback(out, header.feedback);
}

bool read(field_reader& in, air_header& header)
{
    header.node = in.get(16);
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

} // namespace first

namespace second {

constexpr uint32_t version = 2;
constexpr size_t spare_flags = 3;
constexpr size_t modulation_bits = 5;
constexpr float least_db = -20;
constexpr float steps_per_db = 2;

// The orders of the exponential-Golomb codes, which suit the default code.
constexpr size_t count_order = 3;
constexpr size_t symbols_order = 7;
constexpr size_t offset_order = 13;

void put_optional(field_writer& out, std::optional<uint64_t> value, size_t width)
{
    put_flag(out, value.has_value());
    put_wide(out, value.value_or(0), value ? width : 0);
}

std::optional<uint64_t> get_optional(field_reader& in, size_t width)
{
    return get_flag(in) ? std::optional(get_wide(in, width)) : std::nullopt;
}

void write_increments(field_writer& out, const std::vector<increment_header>& list)
{
    put_small(out, list.size(), count_order);
    if (list.empty()) {
        return;
    }
    increment_header last = list.front();
    out.put(last.epoch, 32);
    out.put(last.code_id, 16);
    put_counter(out, last.serial);
    put_counter(out, last.base);
    last.frame = last.base - 1;
    last.mod = modulation::bpsk;
    last.length = 0;
    last.offset = 0;
    for (const increment_header& h : list) {
        put_small(out, h.base - last.base, 0);
        put_change(out, static_cast<int64_t>(h.frame - last.frame - 1), 0);
        put_flag(out, h.mod != last.mod);
        out.put(static_cast<uint32_t>(h.mod), h.mod != last.mod ? modulation_bits : 0);
        put_flag(out, symbols_on_air(h) != symbols_on_air(last));
        if (symbols_on_air(h) != symbols_on_air(last)) {
            put_small(out, symbols_on_air(h), symbols_order);
        }
        const bool has_offset = h.offset != (h.loop ? last.offset : 0);
        put_flag(out, has_offset);
        if (has_offset) {
            put_small(out, h.offset, offset_order);
        }
        last = h;
    }
}

bool read_increments(field_reader& in, bool loop, air_header& header)
{
    uint64_t left = get_small(in, count_order);
    if (left == 0) {
        return !loop;
    }
    increment_header h;
    h.format = version;
    h.loop = loop;
    h.keying = header.key ? header.key->keying : frame_keying{};
    h.epoch = in.get(32);
    h.code_id = in.get(16);
    h.serial = get_counter(in);
    h.base = get_counter(in);
    h.frame = h.base - 1;
    for (uint64_t symbols = 0; left != 0; --left, ++h.serial) {
        h.base += get_small(in, 0);
        h.frame += 1 + get_change(in, 0);
        h.mod = get_flag(in) ? static_cast<modulation>(in.get(modulation_bits)) : h.mod;
        symbols = get_flag(in) ? get_small(in, symbols_order) : symbols;
        const uint64_t usual = loop ? h.offset : 0;
        const uint64_t offset = get_flag(in) ? get_small(in, offset_order) : usual;
        h.length = symbols * bits_per_symbol(h.mod);
        h.offset = offset;
        if (symbols > max_increment_symbols || offset > UINT32_MAX ||
            !append(header, h)) {
            return false;
        }
    }
    return true;
}

void write(field_writer& out, const air_header& header)
{
    out.put(version, 4);
    out.put(0, spare_flags);
    put_flag(out, !header.increments.empty() && header.increments.front().loop);
    out.put(static_cast<uint32_t>(header.next), 2);
    put_flag(out, header.more);
    put_flag(out, header.last);
    out.put(header.node, 16);
    put_rare(out, header.destination, 16);
    put_rare(out, header.link, 32);
    put_flag(out, header.hears.has_value());
    if (const auto& hears = header.hears) {
        const float steps = std::floor((hears->esn0_db - least_db) * steps_per_db);
        out.put(static_cast<uint32_t>(steps > 0 ? std::min(steps, 127.0F) : 0), 7);
        put_optional(out, hears->advice, 6);
    }
    put_flag(out, header.key.has_value());
    if (const auto& key = header.key) {
        put_flag(out, key->keying.encrypted);
        put_wide(out, key->keying.salt, 64);
        put_counter(out, key->count);
        put_optional(out, key->challenge, 64);
        put_optional(out, key->proof, 64);
    }
    write_increments(out, header.increments);
    put_feedback(out, header.feedback);
}

bool read(field_reader& in, air_header& header)
{
    if (in.get(4) != version || in.get(spare_flags) != 0) {
        return false;
    }
    const bool loop = get_flag(in);
    header.next = static_cast<turn>(in.get(2));
    header.more = get_flag(in);
    header.last = get_flag(in);
    header.node = in.get(16);
    header.destination = get_rare(in, 16);
    header.link = get_rare(in, 32);
    if (get_flag(in)) {
        header.hears = { least_db + static_cast<float>(in.get(7)) / steps_per_db };
        header.hears->advice = get_optional(in, 6);
    }
    if (get_flag(in)) {
        key_fields& key = header.key.emplace();
        key.keying.encrypted = get_flag(in);
        key.keying.salt = get_wide(in, 64);
        key.count = get_counter(in);
        key.challenge = get_optional(in, 64);
        key.proof = get_optional(in, 64);
    }
    if (!read_increments(in, loop, header) || !get_feedback(in, header.feedback)) {
        return false;
    }
    for (size_t i = 0; header.key && i < header.key->tag.size(); ++i) {
        header.key->tag[i] = in.get(8);
    }
    return true;
}

} // namespace second
} // namespace

size_t air_header::payload_symbols() const
{
    size_t total = 0;
    for (const increment_header& h : increments) {
        total += symbols_on_air(h);
    }
    return total;
}

bool air_header::can_take(const increment_header& h) const
{
    // In format 2 the limit only keeps the numbers in a header short.
    const uint64_t reach = format == 1 ? UINT8_MAX : UINT32_MAX;
    const auto within_reach = [&](uint64_t from, uint64_t to) {
        return ((to - from) & (format == 1 ? UINT16_MAX : UINT64_MAX)) <= reach;
    };
    if (!h.well_formed() || h.format != format || !within_reach(h.base, h.frame)) {
        return false;
    }
    if (increments.empty()) {
        return true;
    }
    const increment_header& before = increments.back();
    const uint64_t serial = (before.serial + 1) & (format == 1 ? UINT32_MAX : UINT64_MAX);
    return increments.size() < max_increments(format) && h.epoch == before.epoch &&
           h.code_id == before.code_id && h.keying == before.keying &&
           h.loop == before.loop && h.serial == serial &&
           within_reach(before.base, h.base) &&
           payload_symbols() + symbols_on_air(h) <= max_increment_symbols;
}

std::vector<uint8_t> serialise(const air_header& header)
{
    field_writer out;
    header.format == 1 ? first::write(out, header) : second::write(out, header);
    for (size_t i = 0; header.key && i < header.key->tag.size(); ++i) {
        out.put(header.key->tag[i], 8);
    }
    return out.seal();
}

std::vector<uint8_t> tagged_part(const air_header& header)
{
    field_writer out;
    second::write(out, header);
    return out.seal();
}

std::optional<air_header>
parse_air_header(int format, const uint8_t* bytes, size_t count, size_t* used)
{
    field_reader in(bytes, count);
    air_header header;
    header.format = format;
    if (!(format == 1 ? first::read(in, header) : second::read(in, header)) ||
        !in.sealed()) {
        return std::nullopt;
    }
    if (used != nullptr) {
        *used = in.bytes_read();
    }
    return header;
}

} // namespace gr::kite
