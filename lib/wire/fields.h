// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "util/number_fields.h"
#include "wire/formats.h"

#include <cmath>

// The kinds of field that more than one air format has.

namespace gr::kite {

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

//! One bit if it is 0, which it mostly is.
inline void put_rare(field_writer& out, uint32_t value, size_t width)
{
    put_flag(out, value != 0);
    out.put(value, value != 0 ? width : 0);
}

inline uint32_t get_rare(field_reader& in, size_t width)
{
    return get_flag(in) ? in.get(width) : 0;
}

inline void put_feedback(field_writer& out, const std::vector<uint8_t>& feedback)
{
    put_rare(out, feedback.size(), 11);
    for (const uint8_t byte : feedback) {
        out.put(byte, 8);
    }
}

inline bool get_feedback(field_reader& in, std::vector<uint8_t>& feedback)
{
    feedback.resize(get_rare(in, 11));
    for (uint8_t& byte : feedback) {
        byte = in.get(8);
    }
    return feedback.size() <= max_feedback_bytes;
}

inline bool append(air_header& header, const increment_header& h)
{
    if (!header.can_take(h)) {
        return false;
    }
    header.increments.push_back(h);
    return true;
}

} // namespace gr::kite
