// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/send_queue.h"

#include <algorithm>

namespace gr::kite {
namespace {

//! What a queued PDU counts against the bound besides its bytes.
constexpr size_t payload_overhead = 64;

//! Under queue_s, a PDU this small may use twice the time: it is most likely a ping, a
//! keystroke or a TCP ACK, and adds little to the queue.
constexpr size_t small_payload_bytes = 256;
constexpr double least_queue_bytes = 3000; //!< two Ethernet packets

} // namespace

send_queue::send_queue(const link_config& link, size_t body_bytes, bool urgent)
    : segments(body_bytes),
      d_most_bytes(link.queue_bytes),
      d_most_s(link.queue_s != 0 ? link.queue_s : HUGE_VAL),
      d_gather_s(urgent ? 0 : gather_s)
{
}

bool send_queue::offer_payload(const uint8_t* data,
                               size_t count,
                               const payload_options& options,
                               double drain_rate)
{
    const size_t queued = segments.queued_bytes();
    const bool in_time = static_cast<double>(queued) <=
                         std::max(least_queue_bytes, d_most_s * drain_rate) *
                             (count <= small_payload_bytes ? 2 : 1);
    d_took_last =
        (options.follows ? d_took_last : in_time) && count <= max_payload_bytes &&
        queued + payload_overhead * segments.queued_payloads() + count <= d_most_bytes;
    if (d_took_last) {
        segments.push_payload(data, count, options.deadline);
    }
    return d_took_last;
}

size_t send_queue::offer_stream(const uint8_t* data, size_t count, size_t limit)
{
    const size_t taken =
        std::min(count, limit - std::min(limit, segments.queued_bytes()));
    segments.push_stream(data, taken);
    return taken;
}

bool send_queue::frame_due(double now)
{
    d_gathered_at = std::min(d_gathered_at, now + d_gather_s);
    if (!segments.fills_a_frame() && now < d_gathered_at) {
        return false;
    }
    stop_gathering();
    return true;
}

} // namespace gr::kite
