// SPDX-License-Identifier: GPL-3.0-or-later

#include "decoder/incremental_decoder.h"
#include "harq/increment_header.h"
#include "harq/policy.h"
#include "util/require.h"
#include <gnuradio/kite/link_config.h>

#include <algorithm>
#include <thread>

namespace gr::kite {
namespace {

void check_air_settings(const link_config& link)
{
    const bool first_format = require_range("air_format", link.air_format, 1, 2) == 1;
    require_range(first_format ? "window, in air format 1," : "window",
                  link.window,
                  0,
                  max_window(first_format ? 1 : 2));
    if (link.waveform != "ofdm" && link.waveform != "single-carrier") {
        refuse("waveform is '", link.waveform, "'; it must be ofdm or single-carrier");
    }
    if (link.shape != "auto" && link.shape != "robust" && link.shape != "light") {
        refuse("shape is '", link.shape, "'; it must be auto, robust or light");
    }
    if (link.shape != "auto" && (first_format || link.waveform != "ofdm" ||
                                 parse_policy(link.policy) != policy::one_way)) {
        refuse("shape is for one-way links in OFDM; on others, the receiver chooses it");
    }
    require_range("the length of the link's name", link.name.size(), 0, 64);
    if (first_format && !(link.name.empty() && link.key_file.empty())) {
        refuse("air format 1 has no link names or keys; use air format 2");
    }
    if (!link.key_file.empty() && link.code->k() < 256) {
        refuse("k is ", link.code->k(), "; a key needs 256 or more, for its tag");
    }
}

} // namespace

policy parse_policy(const std::string& name)
{
    constexpr std::array names{ "adaptive", "fixed", "chase", "one-way" };
    const auto* found = std::find(names.begin(), names.end(), name);
    if (found == names.end()) {
        refuse("policy is '", name, "'; it must be adaptive, fixed, chase or one-way");
    }
    return static_cast<policy>(found - names.begin());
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
    if (modulation != "auto") {
        parse_modulation(modulation);
    }
    const kite::policy kind = parse_policy(policy);
    if (rate == 0) {
        link.rate = kind == kite::policy::fixed ? 0.9 : 0.5;
    }
    link.code->length(link.rate);
    require_range("step", step, 0.001, 1);
    require_range("passes", passes, loop ? 0 : 1, 16);
    if (loop && (kind != kite::policy::one_way || air_format == 1)) {
        refuse("a loop needs the policy one-way and air format 2");
    }
    require_range("give_up_after", give_up_after, 0.05, 64);
    require_range("timeout_s", timeout_s, 0, 86400);
    require_range("queue_bytes", queue_bytes, 65536, 1 << 30);
    require_range("queue_s", queue_s, 0, 3600);
    check_air_settings(link);
    validate(decoder_config{ decoder, iterations, false });
    if (require_range("threads", threads, 0, 64) == 0) {
        link.threads = std::clamp(std::thread::hardware_concurrency(), 1U, 4U);
    }
    return link;
}

} // namespace gr::kite
