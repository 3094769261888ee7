// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <cstdint>
#include <map>
#include <string>

namespace gr::kite {

//! Runs every SIMD kernel on fixed input, and hashes each one's output bit for bit.
std::map<std::string, uint64_t> kernel_digests();

} // namespace gr::kite
