// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/frame_receiver.h"

#include "decoder/llr_kernels.h"
#include "harq/stats.h"
#include "wire/formats.h"

#include <algorithm>
#include <utility>

namespace gr::kite {
namespace {

constexpr size_t sessions_remembered = 16;

//! 32 MiB. An increment counts for some more, so that polls are bounded too.
constexpr size_t most_waiting_llrs = 8 << 20;
constexpr size_t increment_overhead = 32;

//! The oldest few frames are served even when memory is short, so the window moves on.
constexpr size_t urgent_frames = 4;

//! In air format 1, an outage of so many frames may bring their numbers back into the
//! window.
constexpr uint64_t ambiguous_jump = (1 << 16) - 2 * 255;

} // namespace

frame_receiver::frame_receiver(const link_config& link,
                               uint16_t id,
                               std::shared_ptr<const frame_cipher> cipher)
    : d_link(link.checked()),
      d_one_way(parse_policy(d_link.policy) == policy::one_way),
      d_senders_proven(cipher && !d_one_way),
      d_id(id),
      d_code_id(static_cast<uint16_t>(d_link.code->fingerprint())),
      d_bank(d_link, std::move(cipher)),
      d_loop(d_bank, d_link.code->k())
{
}

frame_receiver::verdict frame_receiver::hear(const increment_header& header,
                                             std::vector<float>& llrs,
                                             const increment_path& path,
                                             double now)
{
    if (!header.well_formed() || llrs.size() != header.bits() ||
        any_nan(llrs.data(), llrs.size())) {
        return verdict::malformed;
    }
    if (header.code_id != d_code_id) {
        return verdict::wrong_code;
    }
    if (header.loop && !d_loop.covers(header.frame)) {
        return verdict::malformed;
    }
    if (!d_sessions.empty() && d_sessions.front().sent(header)) {
        d_counts.bursts_stranger += d_waiting.size();
        d_waiting.clear();
        d_waiting_llrs = 0;
    } else if (d_sessions.empty() || d_senders_proven) {
        enter_session(header);
    } else if (is_late(header)) {
        ++d_counts.bursts_stale;
        return verdict::stale;
    } else {
        return keep_waiting(header, llrs, path, now);
    }
    return take(header, llrs, path, now);
}

//! Whether it is from a sender's earlier life, and no later than what was heard of that.
bool frame_receiver::is_late(const increment_header& header) const
{
    return std::any_of(d_sessions.begin(), d_sessions.end(), [&](const session& s) {
        const uint64_t serial = header.format == 1
                                    ? unwrap(header.serial, s.serial, UINT32_MAX)
                                    : header.serial;
        return s.sent(header) && !later(serial, s.serial) && !header.loop &&
               !(d_one_way && s.had_losses);
    });
}

frame_receiver::verdict frame_receiver::keep_waiting(const increment_header& header,
                                                     std::vector<float>& llrs,
                                                     const increment_path& path,
                                                     double now)
{
    const size_t size = llrs.size() + increment_overhead;
    const bool full = d_waiting_llrs + size > most_waiting_llrs;
    if (full && !d_one_way) {
        ++d_counts.bursts_stranger;
        return verdict::stale;
    }
    d_waiting.push_back({ header, llrs, path.esn0_db, now });
    d_waiting_llrs += size;
    // A recording is read faster than the clock, so its length stands in for the time.
    if (full || now >= deadline()) {
        admit_waiting();
        return d_sessions.front().sent(header) ? verdict::taken : verdict::waiting;
    }
    return verdict::waiting;
}

double frame_receiver::deadline() const
{
    return d_waiting.empty()
               ? HUGE_VAL
               : d_sessions.front().last_heard + quiet_s + d_air_allowance_s;
}

//! Takes up the sender that has waited longest. Those heard after its last go on waiting.
void frame_receiver::admit_waiting()
{
    enter_session(d_waiting.front().header);
    const session& s = d_sessions.front();
    auto left = std::count_if(d_waiting.begin(), d_waiting.end(), [&s](const auto& held) {
        return s.sent(held.header);
    });
    while (left != 0) {
        held_increment held = std::move(d_waiting.front());
        d_waiting.pop_front();
        d_waiting_llrs -= held.llrs.size() + increment_overhead;
        if (s.sent(held.header)) {
            take(held.header, held.llrs, { held.esn0_db }, held.time);
            --left;
        } else {
            ++d_counts.bursts_stranger;
        }
    }
}

void frame_receiver::drop_frames()
{
    attempt_all();
    std::deque<held_frame>& frames = d_sessions.front().frames;
    for (held_frame& f : frames) {
        d_bank.release(f);
    }
    frames.clear();
    d_loop.clear();
}

void frame_receiver::enter_session(const increment_header& header)
{
    if (!d_sessions.empty()) {
        drop_frames();
        ++d_counts.sender_restarts;
        note_break(delivery::kind::new_sender);
    }
    const auto known = std::find_if(
        d_sessions.begin(), d_sessions.end(), [&](auto& s) { return s.sent(header); });
    if (known != d_sessions.end()) {
        d_sessions.splice(d_sessions.begin(), d_sessions, known);
        return;
    }
    d_sessions.emplace_front();
    d_sessions.resize(std::min(d_sessions.size(), sessions_remembered));
    begin_session(header);
}

void frame_receiver::begin_session(const increment_header& header)
{
    session& s = d_sessions.front() = {};
    s.epoch = header.epoch;
    s.keying = header.keying;
    s.serial = header.serial;
    s.next = header.base;
    if (header.base != 0) {
        note_break(delivery::kind::frames_lost); // it began before this receiver did
    }
}

//! Gives a header of air format 1 the high bits of its counters.
increment_header frame_receiver::widened(const increment_header& narrow, double now)
{
    const session& s = d_sessions.front();
    increment_header h = narrow;
    h.serial = unwrap(narrow.serial, s.serial, UINT32_MAX);
    // No duplicate is as old as this, so the serials have gone more than half way round.
    if (later(s.serial, h.serial + ambiguous_jump) && now > s.last_heard + quiet_s &&
        narrow.base != 0) {
        h.serial += uint64_t{ 1 } << 32;
    }
    if (later(h.serial, s.serial + ambiguous_jump)) {
        bridge_outage(narrow.base, h.serial - s.serial);
    }
    const auto lag = static_cast<uint16_t>(s.next - narrow.base);
    h.base = lag <= format_of(s.widest_format).max_window || later(s.serial, h.serial)
                 ? s.next - lag
                 : s.next + static_cast<uint16_t>(narrow.base - s.next);
    h.frame = h.base + static_cast<uint16_t>(narrow.frame - narrow.base);
    if (later(s.serial, h.serial)) {
        h.frame = unwrap(narrow.frame, s.next, UINT16_MAX);
    }
    return h;
}

//! So many \p serials were missed that frame numbers may have wrapped: joins nothing.
void frame_receiver::bridge_outage(uint64_t base, uint64_t serials)
{
    session& s = d_sessions.front();
    if (d_one_way) {
        // Every serial was a frame's pass, which tells how often the numbers went round.
        const uint64_t ahead = s.next + serials / std::max<int64_t>(1, d_link.passes);
        const uint64_t likely = unwrap(base, ahead, UINT16_MAX);
        advance_to(later(likely, s.next) ? likely : likely + (1 << 16));
    }
    drop_frames();
    s.payloads.skip();
    note_break(delivery::kind::frames_lost);
}

void frame_receiver::advance_to(uint64_t base)
{
    session& s = d_sessions.front();
    if (!later(base, s.next)) {
        return;
    }
    attempt_all();
    while (later(base, s.next) && !s.frames.empty()) {
        deliver_front();
    }
    if (later(base, s.next)) {
        d_counts.frames_lost += base - s.next - 1;
        s.next = base - 1;
        deliver_front();
    }
}

frame_receiver::verdict frame_receiver::take(const increment_header& heard,
                                             std::vector<float>& llrs,
                                             const increment_path& path,
                                             double now)
{
    session& s = d_sessions.front();
    // A recording in a loop comes round again, which is of use if any of it was missed.
    if (d_one_way && s.had_losses && s.ended_on_poll && heard.base == 0 &&
        !heard.is_poll() && later(s.serial, heard.serial)) {
        drop_frames();
        ++d_counts.sender_restarts;
        note_break(delivery::kind::new_sender);
        begin_session(heard);
    }
    const increment_header header = heard.format == 1 ? widened(heard, now) : heard;
    s.last_heard = now;
    d_report_due = true;
    if (!later(s.serial, header.serial)) {
        s.serial = header.serial;
        s.format = header.format;
        s.widest_format = std::max(s.widest_format, header.format);
        s.ended_on_poll = header.is_poll();
        advance_to(header.base);
    }
    if (header.is_poll()) {
        d_meter.add_poll(path);
        return verdict::taken;
    }

    d_counts.symbols += header.symbols();
    const std::optional<double> information =
        header.loop ? d_loop.add(header, llrs) : add_in_order(header, llrs);
    if (!information) {
        d_meter.add_poll(path);
        ++d_counts.bursts_stale;
        return verdict::stale;
    }
    d_meter.add(path, header.mod, header.symbols(), *information);
    ++d_counts.bursts;
    d_counts.bits_per_symbol = bits_per_symbol(header.mod);
    if (header.offset == 0 && !header.loop) {
        d_code_rate = static_cast<double>(d_link.code->k()) / header.length;
    }
    return verdict::taken;
}

//! As frame_bank::add(). Nothing if the increment is of no use.
std::optional<double> frame_receiver::add_in_order(const increment_header& header,
                                                   std::vector<float>& llrs)
{
    session& s = d_sessions.front();
    const uint64_t place = header.frame - s.next;
    if (place >= max_frames_in_flight) {
        return std::nullopt;
    }
    s.frames.resize(std::max<size_t>(s.frames.size(), place + 1));
    held_frame& f = s.frames[place];
    // Adding a duplicate would count the same noise twice.
    if (f.state.decoded || (f.bits != 0 && !later(header.serial, f.serial))) {
        return std::nullopt;
    }
    const bool listed = f.changed;
    const std::optional<double> information =
        d_bank.add(f, header, llrs, place < urgent_frames);
    if (!information) {
        return std::nullopt;
    }
    if (!listed) {
        d_changed.push_back(header.frame);
    }
    f.serial = header.serial;
    return information;
}

void frame_receiver::attempt_all()
{
    session& s = d_sessions.front();
    d_jobs.clear();
    for (const uint64_t number : d_changed) {
        d_jobs.push_back({ &s.frames[number - s.next], { s.epoch, number } });
    }
    d_changed.clear();
    d_bank.attempt(d_jobs, s.keying);
    while (!s.frames.empty() && s.frames.front().state.decoded) {
        deliver_front();
    }
    std::vector<bytes> payloads;
    d_counts.frames_malformed += d_loop.attempt(s.epoch, s.keying, payloads);
    deliver(payloads);
}

void frame_receiver::deliver(std::vector<bytes>& payloads)
{
    for (bytes& payload : payloads) {
        d_counts.bytes_delivered += payload.size();
        d_deliveries.push_back({ delivery::kind::payload, std::move(payload) });
    }
}

void frame_receiver::note_break(delivery::kind what)
{
    if (what == delivery::kind::frames_lost) {
        d_sessions.front().had_losses = true;
    }
    if (d_deliveries.empty() || d_deliveries.back().what != what) {
        d_deliveries.push_back({ what, {} });
    }
}

void frame_receiver::deliver_front()
{
    session& s = d_sessions.front();
    ++s.next;
    held_frame f;
    if (!s.frames.empty()) {
        f = std::move(s.frames.front());
        s.frames.pop_front();
        d_bank.release(f);
    }
    std::vector<bytes> payloads;
    const bool whole = f.state.decoded && s.payloads.push_body(f.body, payloads);
    deliver(payloads);
    if (!whole) {
        ++(f.state.decoded ? d_counts.frames_malformed : d_counts.frames_lost);
        s.payloads.skip();
        note_break(delivery::kind::frames_lost);
    }
}

void frame_receiver::set_paused(bool paused)
{
    d_report_due |= std::exchange(d_paused, paused) != paused && !d_sessions.empty();
}

std::optional<report> frame_receiver::decode(std::vector<delivery>& deliveries,
                                             double now)
{
    while (!d_waiting.empty() && now >= deadline()) {
        admit_waiting();
    }
    if (!std::exchange(d_report_due, false)) {
        return std::nullopt;
    }
    attempt_all();
    std::move(d_deliveries.begin(), d_deliveries.end(), std::back_inserter(deliveries));
    d_deliveries.clear();

    const session& s = d_sessions.front();
    report r{
        s.epoch, d_id, s.serial, s.next, 0, static_cast<float>(d_bank.margin()), {}
    };
    r.format = s.format;
    r.paused = d_paused && s.format != 1;
    d_meter.read(r);
    r.frames.resize(std::min(s.frames.size(), format_of(s.format).max_window));
    std::transform(s.frames.begin(),
                   s.frames.begin() + static_cast<ptrdiff_t>(r.frames.size()),
                   r.frames.begin(),
                   [](const held_frame& f) { return f.state; });
    if (s.format == 1) {
        r.serial &= UINT32_MAX;
        r.next &= UINT16_MAX;
    }
    return r;
}

void frame_receiver::write_stats(link_stats& stats) const
{
    d_bank.write_stats(stats);
    put_stats(stats,
              { { "frames_lost", d_counts.frames_lost },
                { "frames_malformed", d_counts.frames_malformed },
                { "bytes_delivered", d_counts.bytes_delivered },
                { "bursts", d_counts.bursts },
                { "bursts_stale", d_counts.bursts_stale },
                { "bursts_stranger", d_counts.bursts_stranger },
                { "symbols", d_counts.symbols },
                { "sender_restarts", d_counts.sender_restarts },
                { "bits_per_symbol", d_counts.bits_per_symbol } });
    stats["esn0_db"] = d_meter.esn0_db();
    stats["code_rate"] = d_code_rate;
}

} // namespace gr::kite
