// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/kite/link_config.h>

namespace gr::kite {

//! See link_config::policy.
enum class policy { adaptive, fixed, chase, one_way };

//! Refuses any other name.
policy parse_policy(const std::string& name);

inline bool is_one_way(const link_config& link)
{
    return parse_policy(link.policy) == policy::one_way;
}

//! Whether every transmission of a frame is the same bits.
constexpr bool repeats(policy p) { return p == policy::chase || p == policy::one_way; }

} // namespace gr::kite
