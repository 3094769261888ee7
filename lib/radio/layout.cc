// SPDX-License-Identifier: GPL-3.0-or-later

#include "radio/recording.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>

namespace gr::kite::radio {
namespace {

constexpr char foreign_order = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '>' : '<';

struct packed_24 {
    explicit operator double() const
    {
        return bytes[0] + 256 * (bytes[1] + 256 * static_cast<int8_t>(bytes[2]));
    }

    std::array<uint8_t, 3> bytes;
};

template <class Number>
Number reversed(Number number)
{
    auto* bytes = reinterpret_cast<uint8_t*>(&number);
    std::reverse(bytes, bytes + sizeof number);
    return number;
}

} // namespace

layout::layout(const std::string& type, double scale, double zero, bool is_real)
    : d_kind(type.at(type.size() - 2)),
      d_bytes(type.back() - '0'),
      d_parts(is_real ? 1 : 2),
      d_swapped(type[0] == foreign_order && d_bytes != sizeof(packed_24)),
      d_scale(scale),
      d_zero(zero)
{
    with_type([](auto) {});
}

template <class Action>
void layout::with_type(Action action) const
{
    const auto is = [&](char kind, auto number) {
        const bool matches = d_kind == kind && d_bytes == sizeof number;
        if (matches) {
            action(number);
        }
        return matches;
    };
    if (!(is('f', float()) || is('f', double()) || is('i', int8_t()) ||
          is('i', int16_t()) || is('i', packed_24()) || is('i', int32_t()) ||
          is('u', uint8_t()) || is('u', uint16_t()) || is('u', uint32_t()))) {
        throw std::invalid_argument("no such layout of samples");
    }
}

void layout::decode(const uint8_t* bytes, size_t stride, size_t count, sample* out) const
{
    with_type([&](auto number) {
        const double gain = 1 / d_scale;
        const auto part = [&](const uint8_t* at) {
            std::memcpy(&number, at, sizeof number);
            const auto value = static_cast<double>(d_swapped ? reversed(number) : number);
            return static_cast<float>((value - d_zero) * gain);
        };
        for (size_t i = 0; i < count; ++i, bytes += stride) {
            out[i] = { part(bytes), d_parts == 2 ? part(bytes + sizeof number) : 0 };
        }
    });
}

void layout::encode(const sample* samples, size_t count, uint8_t* out) const
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    with_type([&](auto number) {
        using type = decltype(number);
        if constexpr (std::is_arithmetic_v<type>) {
            for (size_t i = 0; i < d_parts * count; ++i) {
                double value = parts[d_parts == 2 ? i : 2 * i];
                if constexpr (std::is_integral_v<type>) {
                    value = std::isnan(value) ? 0 : std::clamp(value, -1.0, 1.0);
                    value = std::min<double>(std::rint(value * d_scale + d_zero),
                                             std::numeric_limits<type>::max());
                }
                number = static_cast<type>(value);
                number = d_swapped ? reversed(number) : number;
                std::memcpy(out + i * sizeof number, &number, sizeof number);
            }
        } else {
            throw std::invalid_argument("packed samples are only read");
        }
    });
}

} // namespace gr::kite::radio
