// SPDX-License-Identifier: GPL-3.0-or-later

// Prints the kernel digests, so that builds for two CPUs can be compared.

#include "kernel_digest.h"

#include <hwy/detect_targets.h>
#include <iostream>

#ifdef __aarch64__
static_assert(HWY_TARGETS == HWY_NEON, "this build is meant to test NEON");
#endif

int main()
{
    for (const auto& [name, digest] : gr::kite::kernel_digests()) {
        std::cout << name << ' ' << std::hex << digest << '\n';
    }
}
