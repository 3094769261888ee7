// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/llr_kernels.h"

#include "code/fixed_point.h"

#include <cstdlib>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "code/llr_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "code/simd_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kite::HWY_NAMESPACE {

bool find_nan(const float* llrs, size_t count)
{
    uint32_t found = 0;
    for (size_t i = 0; i < count; ++i) {
        found |= llrs[i] == llrs[i] ? 0 : 1;
    }
    return found != 0;
}

void accumulate(const float* llrs, size_t count, float* sums)
{
    for_each_vector(count, [=](auto d, size_t i) HWY_ATTR {
        const auto llr = clamp_magnitude(d, hn::LoadU(d, llrs + i), 1e12F);
        hn::StoreU(hn::Add(hn::LoadU(d, sums + i), llr), d, sums + i);
    });
}

void quantise(const float* llrs, size_t count, int8_t* steps)
{
    for_each_vector(count, [=](auto d, size_t i) HWY_ATTR {
        const hn::Rebind<int8_t, decltype(d)> d8;
        const auto scaled =
            hn::Mul(hn::LoadU(d, llrs + i), hn::Set(d, -fixed_point::steps_per_llr));
        const auto rounded =
            nearest_int(d, clamp_magnitude(d, scaled, fixed_point::max_channel));
        hn::StoreU(hn::DemoteTo(d8, rounded), d8, steps + i);
    });
}

// The compiler vectorises these two for each target.

bool decide(const int8_t* HWY_RESTRICT posteriors, size_t count, uint8_t* HWY_RESTRICT bits)
{
    uint8_t undecided = 0;
    for (size_t i = 0; i < count; ++i) {
        bits[i] = posteriors[i] <= 0 ? 1 : 0;
        undecided |= posteriors[i] == 0 ? 1 : 0;
    }
    return undecided == 0;
}

uint32_t magnitudes(const int8_t* posteriors, size_t count)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < count; ++i) {
        sum += std::abs(posteriors[i]);
    }
    return sum;
}

} // namespace gr::kite::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kite {

HWY_EXPORT(find_nan);
HWY_EXPORT(accumulate);
HWY_EXPORT(quantise);
HWY_EXPORT(decide);
HWY_EXPORT(magnitudes);

bool any_nan(const float* llrs, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(find_nan)(llrs, count);
}

void accumulate_llrs(const float* llrs, size_t count, float* sums)
{
    HWY_DYNAMIC_DISPATCH(accumulate)(llrs, count, sums);
}

void quantise_llrs(const float* llrs, size_t count, int8_t* steps)
{
    HWY_DYNAMIC_DISPATCH(quantise)(llrs, count, steps);
}

bool decide_bits(const int8_t* posteriors, size_t count, uint8_t* bits)
{
    return HWY_DYNAMIC_DISPATCH(decide)(posteriors, count, bits);
}

uint32_t sum_magnitudes(const int8_t* posteriors, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(magnitudes)(posteriors, count);
}

} // namespace gr::kite
#endif
