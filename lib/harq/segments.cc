// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/segments.h"

#include <boost/endian/conversion.hpp>
#include <algorithm>

namespace gr::kite {
namespace {

constexpr size_t header_bytes = 2;
static_assert(segment_bytes(header_bytes) == 0);
constexpr uint16_t first_flag = 0x8000;
constexpr uint16_t last_flag = 0x4000;
constexpr uint16_t length_mask = 0x3fff;

//! Payloads share a frame, and so a deadline, if that costs none more than this of the
//! time it has left.
constexpr double deadline_slack = 0.2;

} // namespace

bool starts_payload(const bytes& body)
{
    return (boost::endian::load_big_u16(body.data()) & first_flag) != 0;
}

bool ends_payload(const bytes& body)
{
    return (boost::endian::load_big_u16(body.data()) & last_flag) != 0;
}

void segmenter::push_payload(const uint8_t* data, size_t count, double deadline)
{
    d_queue.push_back({ bytes(data, data + count), false, deadline });
    d_queued_bytes += count;
}

void segmenter::push_stream(const uint8_t* data, size_t count)
{
    if (count == 0) {
        return;
    }
    if (d_queue.empty() || !d_queue.back().stream) {
        d_queue.push_back({ {}, true });
    }
    entry& tail = d_queue.back();
    if (2 * tail.taken >= tail.data.size()) {
        tail.data.erase(tail.data.begin(),
                        tail.data.begin() + static_cast<ptrdiff_t>(tail.taken));
        tail.taken = 0;
    }
    tail.data.insert(tail.data.end(), data, data + count);
    d_queued_bytes += count;
}

bool segmenter::fills_a_frame() const
{
    return d_queued_bytes + header_bytes * d_queue.size() >= d_body_bytes;
}

size_t segmenter::drop_expired(double now)
{
    size_t count = 0;
    for (; !empty() && d_queue.front().deadline <= now; d_queue.pop_front(), ++count) {
        d_queued_bytes -= d_queue.front().data.size() - d_queue.front().taken;
    }
    return count;
}

frame_contents segmenter::pop_body(bytes& body, double now, bool may_split)
{
    body.assign(d_body_bytes, 0);
    frame_contents made;
    made.begins_within = within_payload();
    double latest = -HUGE_VAL;
    size_t at = 0;
    while (!d_queue.empty() && at + header_bytes < d_body_bytes) {
        entry& head = d_queue.front();
        const size_t count =
            std::min(head.data.size() - head.taken, d_body_bytes - at - header_bytes);
        const bool ends = head.taken + count == head.data.size();
        const double earliest = std::min(made.deadline, head.deadline);
        latest = std::max(latest, head.deadline);
        const bool alike = earliest - now >= (1 - deadline_slack) * (latest - now);
        if (at != 0 && (!alike || !(ends || may_split || head.stream))) {
            break;
        }
        made.deadline = earliest;
        boost::endian::store_big_u16(
            &body[at],
            count | (head.stream || head.taken == 0 ? first_flag : 0) |
                (head.stream || ends ? last_flag : 0));
        std::copy_n(head.data.data() + head.taken, count, &body[at + header_bytes]);
        at += header_bytes + count;
        head.taken += count;
        d_queued_bytes -= count;
        made.payload_bytes += count;
        if (ends) {
            ++made.payloads_ended;
            d_queue.pop_front();
        }
    }
    body.resize(at);
    made.ends_within = within_payload();
    return made;
}

bool reassembler::push_body(const bytes& body, std::vector<bytes>& payloads)
{
    for (size_t at = 0; at + header_bytes <= body.size();) {
        const uint16_t header = boost::endian::load_big_u16(&body[at]);
        if (header == 0) {
            break;
        }
        at += header_bytes;
        if ((header & first_flag) != 0) {
            d_partial.clear();
            d_open = true;
        }
        const size_t count = header & length_mask;
        if (count > body.size() - at ||
            (d_open && d_partial.size() + count > max_payload_bytes)) {
            d_open = false;
            return false;
        }
        if (d_open) {
            d_partial.insert(d_partial.end(), body.data() + at, body.data() + at + count);
        }
        at += count;
        if (d_open && (header & last_flag) != 0) {
            payloads.push_back(std::move(d_partial));
            d_partial.clear();
            d_open = false;
        }
    }
    return true;
}

} // namespace gr::kite
