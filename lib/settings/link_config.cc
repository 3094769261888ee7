// SPDX-License-Identifier: GPL-3.0-or-later

#include "decoder/incremental_decoder.h"
#include "harq/policy.h"
#include "settings/table.h"
#include "util/require.h"
#include "wire/formats.h"

#include <algorithm>
#include <thread>

namespace gr::kite {
namespace {

//! The rules that the table's columns cannot state.
void check_together(const link_config& link)
{
    const auto format = static_cast<int>(first_format(link.air_format).number);
    if (link.passes == 0 && !link.loop) {
        refuse("passes is 0, for ever, which needs a loop");
    }
    if (link.modulation != "auto" &&
        !in_air_format(parse_modulation(link.modulation), format)) {
        refuse(
            "air format ", format, " has no ", link.modulation, "; use a later format");
    }
    require_range("the length of the link's name", link.name.size(), 0, 64);
    const std::string window = "window, in air format " + std::to_string(format) + ",";
    require_range(window.c_str(), link.window, 0, format_of(format).max_window);
    if (!format_of(format).has_control && !(link.name.empty() && link.key_file.empty())) {
        refuse("air format 1 has no link names or keys; use air format 2");
    }
    if (!link.key_file.empty() && link.code->k() < 256) {
        refuse("k is ", link.code->k(), "; a key needs 256 or more, for its tag");
    }
}

} // namespace

policy parse_policy(const std::string& name)
{
    const std::string key = "policy";
    const setting& row = setting_named(key);
    link_config link;
    link.policy = name;
    row.check(link);
    return static_cast<policy>(std::find(row.choices.begin(), row.choices.end(), name) -
                               row.choices.begin());
}

link_config link_config::checked() const
{
    link_config link = *this;
    if (!link.code) {
        link.code = kite::code::make();
    }
    if (!ldpc_code::from(link.code)->has_encoder()) {
        refuse("a matrix from a file has no encoder, so it cannot carry a link");
    }
    if (rate == 0) {
        link.rate = policy == "fixed" ? 0.9 : 0.5;
    }
    if (threads == 0) {
        link.threads = std::clamp(std::thread::hardware_concurrency(), 1U, 4U);
    }
    // First, since the code's range of rates is narrower than the table's.
    link.code->length(link.rate);
    for (const setting& row : settings_table()) {
        row.check(link);
    }
    if (link.air_format == 0 && policy == "one-way") {
        link.air_format =
            first_format(0).number; // nobody can say that they read a newer one
    }
    check_together(link);
    return link;
}

} // namespace gr::kite
