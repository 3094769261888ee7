// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/send_window.h"

#include <utility>

namespace gr::kite {
namespace {

constexpr int polls_to_close = 8;

bool is_abandoned(const send_window::frame& f)
{
    return f.state >= send_window::stage::given_up;
}

} // namespace

send_window::frame& send_window::open()
{
    frame& f = frames.emplace_back();
    f.stream = d_stream;
    f.number = end() - 1;
    return f;
}

std::optional<size_t> send_window::first_due(size_t span) const
{
    for (; d_none_due_before < d_base + std::min(frames.size(), span);
         ++d_none_due_before) {
        if (frames[d_none_due_before - d_base].state == stage::due) {
            return d_none_due_before - d_base;
        }
    }
    return std::nullopt;
}

bool send_window::hear(const stream_report& s, uint64_t next, uint64_t serial)
{
    // Frames beyond the end of a full report would only wait there for their turn.
    const bool full = s.cut_short && s.frames.size() > least_frames;
    d_reach =
        full ? s.frames.size() : std::min(d_reach + d_reach / 4, max_frames_in_flight);
    closing_polls = later(d_base, next) ? closing_polls : 0;
    bool progress = later(next, d_base);
    while (later(next, d_base)) {
        retire();
    }
    uint64_t entry = d_base - next;
    for (frame& f : frames) {
        if (entry >= s.frames.size() && s.cut_short) {
            break;
        }
        progress |=
            update(f, entry < s.frames.size() ? s.frames[entry] : frame_report{}, serial);
        ++entry;
    }
    d_none_due_before = d_base;
    retire_abandoned();
    return progress;
}

bool send_window::update(frame& f, const frame_report& reported, uint64_t serial)
{
    if (is_abandoned(f)) {
        return false;
    }
    if (reported.decoded) {
        f.serial = serial;
        return std::exchange(f.state, stage::decoded) != stage::decoded;
    }
    const bool grew = reported.have > f.most_arrived;
    f.most_arrived = std::max(f.most_arrived, reported.have);
    // A frame ACKed before is due again if a restarted receiver no longer has it.
    const bool forgotten = f.state == stage::decoded && later(serial, f.serial);
    const bool answered = f.state == stage::waiting && !later(f.serial, serial);
    if (!answered && !forgotten) {
        return grew;
    }
    const bool nacked = answered && reported.have > f.last.offset;
    if (nacked) {
        f.bits_left -= std::min(f.last.length, reported.have - f.last.offset);
        ++f.nacks;
        ++d_counts.nacks;
    } else if (answered) {
        ++d_counts.bursts_lost;
    }
    f.reported = reported;
    f.state = stage::due;
    if (f.bits_left <= 0) {
        abandon(f, stage::given_up);
    }
    return nacked;
}

void send_window::abandon(frame& f, stage why)
{
    if (f.state == stage::due || f.state == stage::waiting) {
        f.state = why;
        d_counts.frames_given_up += why == stage::given_up ? 1 : 0;
        unsent = sending == f.number ? transmission{} : unsent;
    }
}

void send_window::expire(double now, bool out_of_touch)
{
    if (unsent.length != 0 && frames[sending - d_base].deadline <= now) {
        abandon(frames[sending - d_base], stage::expired);
    }
    for (std::optional<size_t> due;
         (due = first_due(frames.size())) && frames[*due].deadline <= now;) {
        abandon(frames[*due], stage::expired);
    }
    for (size_t place = 0;
         out_of_touch && place < frames.size() && frames[place].deadline <= now;
         ++place) {
        abandon(frames[place], stage::expired);
    }
    retire_abandoned();
}

void send_window::give_up(bool short_only)
{
    for (frame& f : frames) {
        if (f.size_class != 0 || !short_only) {
            abandon(f, stage::given_up);
        }
    }
    retire_abandoned();
}

void send_window::retire()
{
    const frame& f = frames.front();
    if (!is_abandoned(f)) {
        ++d_counts.frames_acked;
        d_counts.bytes_acked += f.payload_bytes;
    }
    // A payload that spans frames is counted with the one in which it ends.
    const bool expired = f.state == stage::expired;
    const bool goes_on = d_broken && f.begins_within;
    d_counts.pdus_expired += expired                            ? f.payloads_ended
                             : goes_on && f.payloads_ended != 0 ? 1
                                                                : 0;
    d_broken = expired || (goes_on && f.payloads_ended == 0);

    unsent = sending == d_base ? transmission{} : unsent;
    frames.pop_front();
    d_none_due_before = std::max(d_none_due_before, ++d_base);
}

//! Moves past frames that will not be sent, and the acknowledged ones that waited for
//! them.
void send_window::retire_abandoned()
{
    for (bool any = false;
         !frames.empty() && (is_abandoned(frames.front()) ||
                             (any && frames.front().state == stage::decoded));
         any = true) {
        retire();
        closing_polls = polls_to_close;
        base_untold = true;
    }
}

} // namespace gr::kite
