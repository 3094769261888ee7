// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/loop_collector.h"

#include <utility>

namespace gr::kite {
namespace {

//! A frame that fails with this much information, over k, holds LLRs that are sure and
//! wrong, as after a collision. Any run of a loop's pieces decodes with far less.
constexpr double spoilt_information = 8;

//! One that fails with so many coded bits, over k, is out of reach for now.
constexpr size_t hopeless_bits = 80;

} // namespace

std::optional<double> loop_collector::add(const increment_header& header,
                                          std::vector<float>& llrs)
{
    d_decoded.resize(std::max<size_t>(d_decoded.size(), header.frame + 1));
    if (d_decoded[header.frame]) {
        return std::nullopt;
    }
    held_frame& f = d_open[header.frame];
    if (!f.changed && (f.information > spoilt_information * static_cast<double>(d_k) ||
                       f.bits > hopeless_bits * d_k)) {
        d_bank.release(f);
        f = {};
    }
    for (;;) {
        if (const auto information = d_bank.add(f, header, llrs, false)) {
            d_changed.insert(header.frame);
            return information;
        }
        const auto highest = std::prev(d_open.end());
        const bool is_this = highest->first == header.frame;
        if (!is_this || f.bits == 0 || d_open.size() == 1) {
            d_bank.release(highest->second);
            d_changed.erase(highest->first);
            d_open.erase(highest);
        }
        if (is_this) {
            return std::nullopt;
        }
    }
}

size_t
loop_collector::attempt(uint32_t epoch, frame_keying keying, std::vector<bytes>& payloads)
{
    if (d_changed.empty()) {
        return 0;
    }
    std::vector<frame_bank::numbered> jobs;
    for (const uint64_t frame : std::exchange(d_changed, {})) {
        jobs.push_back({ &d_open.at(frame), { epoch, frame } });
    }
    d_bank.attempt(jobs, keying);
    size_t malformed = 0;
    for (const auto& [f, id] : jobs) {
        if (f->state.decoded) {
            d_decoded[id.frame] = true;
            d_bodies[id.frame] = std::move(f->body);
            d_open.erase(id.frame);
            malformed += gather(id.frame, payloads);
        }
    }
    return malformed;
}

//! In a loop, a payload starts a frame of its own.
size_t loop_collector::gather(uint64_t frame, std::vector<bytes>& payloads)
{
    const size_t longest = max_payload_bytes / segment_bytes(d_bodies[frame].size()) + 1;
    auto first = d_bodies.find(frame);
    auto last = first;
    while (!ends_payload(last->second)) {
        const auto next = std::next(last);
        if (next == d_bodies.end() || next->first != last->first + 1 ||
            next->first - frame >= longest) {
            return 0;
        }
        last = next;
    }
    while (!starts_payload(first->second)) {
        if (first == d_bodies.begin() || std::prev(first)->first != first->first - 1 ||
            last->first - first->first >= longest) {
            return 0;
        }
        --first;
    }
    size_t malformed = 0;
    reassembler parts;
    for (const auto end = std::next(last); first != end; first = d_bodies.erase(first)) {
        malformed += parts.push_body(first->second, payloads) ? 0 : 1;
    }
    return malformed;
}

void loop_collector::clear()
{
    for (auto& [number, f] : d_open) {
        d_bank.release(f);
    }
    d_open.clear();
    d_changed.clear();
    d_decoded.clear();
    d_bodies.clear();
}

} // namespace gr::kite
