// SPDX-License-Identifier: GPL-3.0-or-later

#include "wire/sections.h"

namespace gr::kite {
namespace {

constexpr size_t modulation_bits = 5;
constexpr float least_db = -20;
constexpr float steps_per_db = 2;

// The orders of the exponential-Golomb codes, which suit the default code.
constexpr size_t symbols_order = 7;
constexpr size_t offset_order = 13;

constexpr scale decibels{ -64, 1.0F / 32, 12 };
constexpr scale margins{ -0.5, 1.0F / 2048, 12 };
constexpr scale yields{ 0.25, 1.0F / 256, 8 };

// These two go as square roots, which makes the steps fine where the value is small.
constexpr scale shortfalls{ 0, 1.0F / 128, 8 };
constexpr scale variations{ 0, 1.0F / 32, 5 };

constexpr size_t have_order = 8;
constexpr size_t closing_bytes = 32; //!< room for one more entry, the end and the CRC

float squared(float x) { return x * x; }

void put_optional(field_writer& out, std::optional<uint64_t> value, size_t width)
{
    put_flag(out, value.has_value());
    put_wide(out, value.value_or(0), value ? width : 0);
}

std::optional<uint64_t> get_optional(field_reader& in, size_t width)
{
    return get_flag(in) ? std::optional(get_wide(in, width)) : std::nullopt;
}

} // namespace

void write_control(field_writer& out, const air_header& header)
{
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
}

bool read_control(field_reader& in, air_header& header)
{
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
    return loop;
}

void read_tag(field_reader& in, air_header& header)
{
    for (size_t i = 0; header.key && i < header.key->tag.size(); ++i) {
        header.key->tag[i] = in.get(8);
    }
}

void write_bits(field_writer& out,
                const increment_header& h,
                const increment_header& last)
{
    put_flag(out, h.mod != last.mod);
    out.put(static_cast<uint32_t>(h.mod), h.mod != last.mod ? modulation_bits : 0);
    put_flag(out, h.symbols_on_air() != last.symbols_on_air());
    if (h.symbols_on_air() != last.symbols_on_air()) {
        put_small(out, h.symbols_on_air(), symbols_order);
    }
    const bool has_offset = h.offset != (h.loop ? last.offset : 0);
    put_flag(out, has_offset);
    if (has_offset) {
        put_small(out, h.offset, offset_order);
    }
}

bool read_bits(field_reader& in, increment_header& h)
{
    const uint64_t symbols_before = h.symbols_on_air();
    h.mod = get_flag(in) ? static_cast<modulation>(in.get(modulation_bits)) : h.mod;
    const uint64_t symbols = get_flag(in) ? get_small(in, symbols_order) : symbols_before;
    const uint64_t usual = h.loop ? h.offset : 0;
    const uint64_t offset = get_flag(in) ? get_small(in, offset_order) : usual;
    h.length = symbols * bits_per_symbol(h.mod);
    h.offset = offset;
    return symbols <= max_increment_symbols && offset <= UINT32_MAX;
}

void write_channel(field_writer& out, const report& r)
{
    const channel_detail& c = r.channel;
    const bool has_yields = std::any_of(c.yields.begin(), c.yields.end(), [](float y) {
        return yields.pack(y) != yields.pack(1);
    });
    put_flag(out, r.paused);
    put_flag(out, c.advice.has_value());
    put_flag(out, has_yields);
    out.put(r.newest_format > format_2.number ? r.newest_format - format_2.number : 0, 3);
    decibels.put_if_known(out, r.esn0_db);
    margins.put(out, r.margin);
    variations.put(out, std::sqrt(std::max(0.0F, c.variation)));
    out.put(c.advice.value_or(0), c.advice ? 6 : 0);
    for (size_t i = 0; has_yields && i < c.yields.size(); ++i) {
        yields.put(out, c.yields[i]);
    }
}

void read_channel(field_reader& in, report& r)
{
    channel_detail& c = r.channel;
    r.paused = get_flag(in);
    const bool has_advice = get_flag(in);
    const bool has_yields = get_flag(in);
    r.newest_format = format_2.number + in.get(3);
    r.esn0_db = decibels.get_if_known(in);
    r.margin = margins.get(in);
    c.variation = squared(variations.get(in));
    if (has_advice) {
        c.advice = in.get(6);
    }
    for (size_t i = 0; has_yields && i < c.yields.size(); ++i) {
        c.yields[i] = yields.get(in);
    }
}

void write_frames(field_writer& out, const stream_report& s)
{
    auto at = s.frames.begin();
    const auto run = [&](bool decoded) {
        const auto from = at;
        at = std::find_if(at, s.frames.end(), [decoded](const frame_report& f) {
            return f.decoded != decoded || (!decoded && f.have != 0);
        });
        return at - from;
    };
    for (int64_t have = 0;;) {
        put_small(out, run(true), 1);
        if (at == s.frames.end() || out.size() + closing_bytes > max_report_bytes) {
            out.put(3, 2);
            put_flag(out, s.cut_short || at != s.frames.end());
            return;
        }
        if (at->have == 0) {
            out.put(2, 2);
            put_small(out, run(false) - 1, 2);
            continue;
        }
        out.put(0, 1);
        put_change(out, at->have - have, have_order);
        shortfalls.put(out, std::sqrt(std::max(0.0F, at->missing)));
        have = at++->have;
    }
}

bool read_frames(field_reader& in, stream_report& s)
{
    const auto append = [&](uint64_t count, const frame_report& state) {
        if (!in.good() || s.frames.size() + count > max_frames_in_flight) {
            return false;
        }
        s.frames.insert(s.frames.end(), count, state);
        return true;
    };
    for (int64_t have = 0; append(get_small(in, 1), { true });) {
        if (!get_flag(in)) {
            have += get_change(in, have_order);
            const float missing = squared(shortfalls.get(in));
            if (have <= 0 || have > UINT32_MAX ||
                !append(1, { false, static_cast<uint32_t>(have), missing })) {
                return false;
            }
        } else if (get_flag(in)) {
            s.cut_short = get_flag(in);
            return true;
        } else if (!append(get_small(in, 2) + 1, {})) {
            return false;
        }
    }
    return false;
}

} // namespace gr::kite
