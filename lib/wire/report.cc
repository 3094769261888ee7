// SPDX-License-Identifier: GPL-3.0-or-later

#include "wire/report.h"

#include "util/number_fields.h"
#include "wire/increment_header.h"

#include <algorithm>
#include <cmath>

// docs/protocol.md gives both layouts.

namespace gr::kite {
namespace {

//! A real number as a whole one.
struct scale {
    float least;
    float step;
    size_t bits;

    uint32_t pack(float value) const
    {
        const auto most = static_cast<float>((1U << bits) - 1);
        return std::lround(std::clamp((value - least) / step, 0.0F, most));
    }
    float unpack(uint32_t steps) const
    {
        return least + step * static_cast<float>(steps);
    }
    void put(field_writer& out, float value) const { out.put(pack(value), bits); }
    float get(field_reader& in) const { return unpack(in.get(bits)); }

    //! With 0 for NaN.
    void put_if_known(field_writer& out, float value) const
    {
        out.put(std::isnan(value) ? 0 : std::max(1U, pack(value)), bits);
    }
    float get_if_known(field_reader& in) const
    {
        const uint32_t steps = in.get(bits);
        return steps == 0 ? NAN : unpack(steps);
    }
};

namespace first {

constexpr scale decibels{ -128, 1.0F / 256, 16 };
constexpr scale margins{ -4, 1.0F / 8192, 16 };
constexpr scale shortfalls{ 0, 1.0F / 8192, 16 };

void write(field_writer& out, const report& r)
{
    out.put(r.serial, 32);
    out.put(r.next, 16);
    decibels.put_if_known(out, r.esn0_db);
    margins.put(out, r.margin);
    const size_t count = std::min(r.frames.size(), max_window(1));
    out.put(count, 8);
    for (size_t i = 0; i < count; ++i) {
        const frame_report& frame = r.frames[i];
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

bool read(field_reader& in, report& r)
{
    r.serial = in.get(32);
    r.next = in.get(16);
    r.esn0_db = decibels.get_if_known(in);
    r.margin = margins.get(in);
    r.frames.resize(in.get(8));
    for (frame_report& frame : r.frames) {
        frame.decoded = get_flag(in);
        if (!frame.decoded && get_flag(in)) {
            frame.have = in.get(32);
            frame.missing = shortfalls.get(in);
        }
    }
    return true;
}

} // namespace first

namespace second {

constexpr scale decibels{ -64, 1.0F / 32, 12 };
constexpr scale margins{ -0.5, 1.0F / 2048, 12 };
constexpr scale yields{ 0.25, 1.0F / 256, 8 };

// These two go as square roots, which makes the steps fine where the value is small.
constexpr scale shortfalls{ 0, 1.0F / 128, 8 };
constexpr scale variations{ 0, 1.0F / 32, 5 };

constexpr size_t spare_flags = 3;
constexpr size_t have_order = 8;
constexpr size_t closing_bytes = 32; //!< room for one more entry, the end and the CRC

float squared(float x) { return x * x; }

void write_frames(field_writer& out, const report& r)
{
    auto at = r.frames.begin();
    const auto run = [&](bool decoded) {
        const auto from = at;
        at = std::find_if(at, r.frames.end(), [decoded](const frame_report& f) {
            return f.decoded != decoded || (!decoded && f.have != 0);
        });
        return at - from;
    };
    for (int64_t have = 0;;) {
        put_small(out, run(true), 1);
        if (at == r.frames.end() || out.size() + closing_bytes > max_report_bytes) {
            out.put(3, 2);
            put_flag(out, r.cut_short || at != r.frames.end());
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

bool read_frames(field_reader& in, report& r)
{
    const auto append = [&](uint64_t count, const frame_report& state) {
        if (!in.good() || r.frames.size() + count > max_window(2)) {
            return false;
        }
        r.frames.insert(r.frames.end(), count, state);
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
            r.cut_short = get_flag(in);
            return true;
        } else if (!append(get_small(in, 2) + 1, {})) {
            return false;
        }
    }
    return false;
}

void write(field_writer& out, const report& r)
{
    const channel_detail& c = r.channel;
    const bool has_yields = std::any_of(c.yields.begin(), c.yields.end(), [](float y) {
        return yields.pack(y) != yields.pack(1);
    });
    put_counter(out, r.serial);
    put_counter(out, r.next);
    put_flag(out, r.paused);
    put_flag(out, c.advice.has_value());
    put_flag(out, has_yields);
    out.put(0, spare_flags);
    decibels.put_if_known(out, r.esn0_db);
    margins.put(out, r.margin);
    variations.put(out, std::sqrt(std::max(0.0F, c.variation)));
    out.put(c.advice.value_or(0), c.advice ? 6 : 0);
    for (size_t i = 0; has_yields && i < c.yields.size(); ++i) {
        yields.put(out, c.yields[i]);
    }
    write_frames(out, r);
}

bool read(field_reader& in, report& r)
{
    channel_detail& c = r.channel;
    r.serial = get_counter(in);
    r.next = get_counter(in);
    r.paused = get_flag(in);
    const bool has_advice = get_flag(in);
    const bool has_yields = get_flag(in);
    in.get(spare_flags);
    r.esn0_db = decibels.get_if_known(in);
    r.margin = margins.get(in);
    c.variation = squared(variations.get(in));
    if (has_advice) {
        c.advice = in.get(6);
    }
    for (size_t i = 0; has_yields && i < c.yields.size(); ++i) {
        c.yields[i] = yields.get(in);
    }
    return r.serial < max_counter && r.next < max_counter && read_frames(in, r);
}

} // namespace second
} // namespace

std::vector<uint8_t> serialise(const report& r)
{
    field_writer out;
    out.put(r.format, 8);
    out.put(r.epoch, 32);
    out.put(r.receiver, 16);
    r.format == 1 ? first::write(out, r) : second::write(out, r);
    return out.seal();
}

std::optional<report> parse_report(const uint8_t* bytes, size_t count)
{
    field_reader in(bytes, count);
    report r;
    r.format = in.get(8);
    r.epoch = in.get(32);
    r.receiver = in.get(16);
    const bool read =
        r.format == 1 ? first::read(in, r) : r.format == 2 && second::read(in, r);
    if (!read || !in.sealed() || in.bytes_read() != count) {
        return std::nullopt;
    }
    return r;
}

} // namespace gr::kite
