// SPDX-License-Identifier: GPL-3.0-or-later

#include "kernel_digest.h"
#include "support.h"
#include "util/simd.h"

namespace gr::kite {

KITE_TEST(simd_targets_all_give_the_scalar_bits)
{
    const std::vector<std::string> targets = simd_targets();
    set_simd_target(targets.back());
    const auto expected = kernel_digests();
    for (const std::string& target : targets) {
        set_simd_target(target);
        CPPUNIT_ASSERT_EQUAL(target, simd_target());
        for (const auto& [name, digest] : kernel_digests()) {
            CPPUNIT_ASSERT_EQUAL_MESSAGE(std::string(name).append(" on ").append(target),
                                         expected.at(name),
                                         digest);
        }
    }
    set_simd_target(targets.front());
}

KITE_TEST(simd_targets_are_named_for_what_the_cpu_has)
{
    std::vector<std::string> expected;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl")) {
        expected.emplace_back("avx512");
    }
    if (__builtin_cpu_supports("avx2")) {
        expected.emplace_back("avx2");
    }
    if (__builtin_cpu_supports("sse4.2") && __builtin_cpu_supports("aes")) {
        expected.emplace_back("sse4");
    }
    expected.emplace_back("scalar");
#elif defined(__aarch64__)
    expected.emplace_back("neon");
#else
    expected.push_back(simd_target());
#endif
    CPPUNIT_ASSERT(expected == simd_targets());
}

} // namespace gr::kite
