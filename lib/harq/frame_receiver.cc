// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/frame_receiver.h"

#include "code/short_codes.h"
#include "decoder/llr_kernels.h"
#include "harq/stats.h"
#include "wire/formats.h"

#include <algorithm>
#include <utility>

namespace gr::kite {
namespace {

constexpr size_t sessions_remembered = 16;

//! 32 MiB. An increment counts for some more, which bounds their number too.
constexpr size_t most_waiting_llrs = 8 << 20;
constexpr size_t increment_overhead = 1024;

//! The oldest few frames are served even when memory is short, so the window moves on.
constexpr size_t urgent_frames = 4;

} // namespace

frame_receiver::frame_receiver(const link_config& link,
                               uint16_t id,
                               std::shared_ptr<const frame_cipher> cipher,
                               double quiet_s)
    : d_link(link.checked()),
      d_one_way(is_one_way(d_link)),
      d_keyed(cipher != nullptr),
      d_quiet_s(quiet_s),
      d_id(id),
      d_code_id(code_id_of(*d_link.code)),
      d_bank(d_link, std::move(cipher)),
      d_loop(d_bank, d_link.code->k())
{
}

frame_receiver::verdict frame_receiver::hear(const increment_header& header,
                                             std::vector<float>& llrs,
                                             const increment_path& path,
                                             double now)
{
    const bool whole = header.well_formed() && llrs.size() == header.bits() &&
                       !any_nan(llrs.data(), llrs.size());
    if (whole && header.code_id != d_code_id) {
        ++d_counts.bursts_wrong_code;
        return verdict::wrong_code;
    }
    if (!whole || (header.loop && !d_loop.covers(header.frame))) {
        ++d_counts.bursts_malformed;
        return verdict::malformed;
    }
    // A recording may be read faster than the clock, so its length stands in for the
    // time.
    while (!d_waiting.empty() &&
           (now >= deadline() || (d_one_way && d_waiting_llrs > most_waiting_llrs))) {
        admit_waiting();
    }
    return sort(header, llrs, path, now);
}

bool frame_receiver::session::has_passed(const increment_header& h) const
{
    return sent(h) &&
           !later(unwrap(h.serial, serial, format_of(h.format).serial_mask), serial);
}

//! A recording that is played again is of use if any of it was missed.
bool frame_receiver::comes_round_again(const session& s, const increment_header& h) const
{
    return d_one_way && s.had_losses && s.ended_on_poll && h.base == 0 && !h.is_poll() &&
           s.has_passed(h);
}

//! Takes an increment of the present sender, and keeps that of another waiting.
frame_receiver::verdict frame_receiver::sort(const increment_header& header,
                                             std::vector<float>& llrs,
                                             const increment_path& path,
                                             double now)
{
    const auto known = std::find_if(
        d_sessions.begin(), d_sessions.end(), [&](auto& s) { return s.sent(header); });
    const bool present = known != d_sessions.end() && known == d_sessions.begin();
    const bool old = known != d_sessions.end() && known->has_passed(header);
    if (present && !old) {
        d_counts.bursts_stranger += d_waiting.size();
        d_waiting.clear();
        d_waiting_llrs = 0;
    }
    if (present && d_waiting.empty() && !comes_round_again(*known, header)) {
        return take(header, llrs, path, now);
    }
    // On a two-way link, a key has shown that a new sender is live and ours.
    if (d_sessions.empty() || (d_keyed && !d_one_way) || (present && d_waiting.empty())) {
        enter_session(header);
        return take(header, llrs, path, now);
    }
    if (old && !header.loop && !(d_one_way && known->had_losses)) {
        ++d_counts.bursts_stale;
        return verdict::stale;
    }
    if (d_waiting_llrs > most_waiting_llrs && !d_one_way) {
        ++d_counts.bursts_stranger;
        return verdict::stale;
    }
    d_waiting_llrs += llrs.size() + increment_overhead;
    d_waiting.push_back({ header, std::move(llrs), path.esn0_db, now });
    return verdict::waiting;
}

double frame_receiver::deadline() const
{
    return d_waiting.empty() ? HUGE_VAL : d_sessions.front().last_heard + d_quiet_s;
}

//! Takes up the sender that has waited longest, and goes through all that waited again.
void frame_receiver::admit_waiting()
{
    enter_session(d_waiting.front().header);
    d_waiting_llrs = 0;
    for (held_increment& held : std::exchange(d_waiting, {})) {
        sort(held.header, held.llrs, { held.esn0_db }, held.time);
    }
}

void frame_receiver::drop_frames()
{
    attempt_all();
    for (lane& l : d_sessions.front().lanes) {
        for (held_frame& f : l.frames) {
            d_bank.release(f);
        }
        l.frames.clear();
    }
    d_loop.clear();
}

void frame_receiver::enter_session(const increment_header& header)
{
    if (!d_sessions.empty()) {
        drop_frames();
        ++d_counts.sender_restarts;
        note_break(delivery::kind::new_sender);
    }
    d_sessions.remove_if([&](auto& s) { return comes_round_again(s, header); });
    const auto known = std::find_if(
        d_sessions.begin(), d_sessions.end(), [&](auto& s) { return s.sent(header); });
    if (known != d_sessions.end()) {
        d_sessions.splice(d_sessions.begin(), d_sessions, known);
        return;
    }
    session& s = d_sessions.emplace_front();
    d_sessions.resize(std::min(d_sessions.size(), sessions_remembered));
    s.epoch = header.epoch;
    s.keying = header.keying;
    s.serial = header.serial;
}

//! Gives a header whose counters wrap their high bits.
increment_header frame_receiver::widened(const increment_header& narrow, double now)
{
    const session& s = d_sessions.front();
    const wire_format& format = format_of(narrow.format);
    const uint64_t mask = format.frame_mask;
    if (mask == UINT64_MAX) {
        return narrow;
    }
    // An outage of so many frames may bring their numbers back into the window.
    const uint64_t ambiguous_jump = mask + 1 - 2 * format.max_window;
    increment_header h = narrow;
    h.serial = unwrap(narrow.serial, s.serial, format.serial_mask);
    // No duplicate is as old as this, so the serials have gone more than half way round.
    if (later(s.serial, h.serial + ambiguous_jump) && now > s.last_heard + d_quiet_s &&
        narrow.base != 0) {
        h.serial += format.serial_mask + 1;
    }
    if (later(h.serial, s.serial + ambiguous_jump)) {
        bridge_outage(narrow, h.serial - s.serial);
    }
    const bool old = later(s.serial, h.serial);
    const uint64_t lag = (s.lanes[0].next - narrow.base) & mask;
    h.base = s.lanes[0].next - lag +
             (old || lag <= std::max(s.widest_window, format.max_window) ? 0 : mask + 1);
    h.frame = old ? unwrap(narrow.frame, s.lanes[0].next, mask)
                  : h.base + ((narrow.frame - narrow.base) & mask);
    return h;
}

//! So many \p serials were missed that frame numbers may have wrapped. Marks a gap, so
//! that nothing from before the outage is joined to what comes after.
void frame_receiver::bridge_outage(const increment_header& narrow, uint64_t serials)
{
    session& s = d_sessions.front();
    if (d_one_way) {
        // Every serial was a frame's pass, which tells how often the numbers went round.
        const uint64_t mask = format_of(narrow.format).frame_mask;
        const uint64_t ahead =
            s.lanes[0].next + serials / std::max<int64_t>(1, d_link.passes);
        const uint64_t likely = unwrap(narrow.base, ahead, mask);
        advance_to(0, later(likely, s.lanes[0].next) ? likely : likely + mask + 1);
    }
    drop_frames();
    s.lanes[0].payloads.skip();
    note_break(delivery::kind::frames_lost);
}

void frame_receiver::advance_to(uint8_t stream, uint64_t base)
{
    lane& l = d_sessions.front().lanes[stream];
    if (!later(base, l.next)) {
        return;
    }
    attempt_all();
    while (later(base, l.next) && !l.frames.empty()) {
        deliver_front(stream);
    }
    if (later(base, l.next)) {
        d_counts.frames_lost += base - l.next - 1;
        l.next = base - 1;
        deliver_front(stream);
    }
}

frame_receiver::verdict frame_receiver::take(const increment_header& heard,
                                             std::vector<float>& llrs,
                                             const increment_path& path,
                                             double now)
{
    session& s = d_sessions.front();
    d_now = std::max(d_now, now);
    if (lane& l = s.lanes[heard.stream]; !std::exchange(l.heard, true)) {
        l.next = heard.base;
        if (heard.base != 0) {
            note_break(delivery::kind::frames_lost,
                       heard.stream); // it began before this receiver did
        }
    }
    const increment_header header = widened(heard, now);
    s.last_heard = now;
    d_report_due = true;
    if (!later(s.serial, header.serial)) {
        s.serial = header.serial;
        s.format = header.format;
        s.widest_window = std::max(s.widest_window, format_of(header.format).max_window);
        s.ended_on_poll = header.is_poll();
    }
    if (header.serial == s.serial || format_of(header.format).has_streams) {
        advance_to(header.stream, header.base);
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
        const size_t k =
            header.size_class != 0 ? short_class_k(header.size_class) : d_link.code->k();
        d_code_rate = static_cast<double>(k) / header.length;
    }
    return verdict::taken;
}

//! As frame_bank::add(). Nothing if the increment is of no use.
std::optional<double> frame_receiver::add_in_order(const increment_header& header,
                                                   std::vector<float>& llrs)
{
    lane& l = d_sessions.front().lanes[header.stream];
    const uint64_t place = header.frame - l.next;
    if (place >= max_frames_in_flight) {
        return std::nullopt;
    }
    l.frames.resize(std::max<size_t>(l.frames.size(), place + 1));
    held_frame& f = l.frames[place];
    // Adding a duplicate would count the same noise twice.
    if (f.state.decoded || (f.bits != 0 && !later(header.serial, f.serial))) {
        return std::nullopt;
    }
    if (f.bits != 0 && f.size_class != header.size_class) {
        ++d_counts.bursts_malformed;
        return std::nullopt;
    }
    const bool listed = f.changed;
    const std::optional<double> information =
        d_bank.add(f, header, llrs, place < urgent_frames);
    if (!information) {
        return std::nullopt;
    }
    if (!listed) {
        d_changed.emplace_back(header.stream, header.frame);
    }
    f.serial = header.serial;
    f.deadline = std::min(f.deadline, d_now + lifetime_s(header.lifetime));
    return information;
}

void frame_receiver::attempt_all()
{
    session& s = d_sessions.front();
    d_jobs.clear();
    for (const auto& [stream, number] : d_changed) {
        lane& l = s.lanes[stream];
        d_jobs.push_back({ &l.frames[number - l.next], id_of(s.epoch, stream, number) });
    }
    d_changed.clear();
    d_bank.attempt(d_jobs, s.keying);
    for (uint8_t stream = max_streams; stream-- != 0;) {
        while (!s.lanes[stream].frames.empty() &&
               s.lanes[stream].frames.front().state.decoded) {
            deliver_front(stream);
        }
    }
    std::vector<bytes> payloads;
    d_counts.frames_malformed += d_loop.attempt(s.epoch, s.keying, payloads);
    deliver(0, payloads);
}

void frame_receiver::deliver(uint8_t stream, std::vector<bytes>& payloads)
{
    for (bytes& payload : payloads) {
        d_counts.bytes_delivered += payload.size();
        d_deliveries.push_back({ delivery::kind::payload, std::move(payload), stream });
    }
}

void frame_receiver::note_break(delivery::kind what, uint8_t stream)
{
    d_sessions.front().had_losses |= what == delivery::kind::frames_lost;
    if (d_deliveries.empty() || d_deliveries.back().what != what ||
        d_deliveries.back().stream != stream) {
        d_deliveries.push_back({ what, {}, stream });
    }
}

void frame_receiver::deliver_front(uint8_t stream)
{
    lane& l = d_sessions.front().lanes[stream];
    ++l.next;
    held_frame f;
    if (!l.frames.empty()) {
        f = std::move(l.frames.front());
        l.frames.pop_front();
        d_bank.release(f);
    }
    std::vector<bytes> payloads;
    const bool whole = f.state.decoded && l.payloads.push_body(f.body, payloads);
    if (f.deadline < d_now &&
        !payloads.empty()) { // it waited too long for an earlier one
        d_counts.pdus_expired += std::exchange(payloads, {}).size();
        note_break(delivery::kind::frames_lost, stream);
    }
    deliver(stream, payloads);
    if (!whole) {
        ++(f.state.decoded ? d_counts.frames_malformed : d_counts.frames_lost);
        l.payloads.skip();
        note_break(delivery::kind::frames_lost, stream);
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
    if (s.keying.salt != 0 && !d_keyed) {
        return std::nullopt; // its sender would take no report from a node without the
                             // key
    }
    const wire_format& format = format_of(s.format);
    report r{ s.epoch,
              d_id,
              s.serial & format.serial_mask,
              0,
              static_cast<float>(d_bank.margin()),
              {},
              s.format };
    r.paused = d_paused && format.has_control;
    r.newest_format = d_link.air_format != 0 ? d_link.air_format : format_3.number;
    d_meter.read(r);
    for (uint8_t stream = format.has_streams ? max_streams : 1; stream-- != 0;) {
        if (const lane& l = s.lanes[stream]; l.heard) {
            stream_report& listed = r.streams.emplace_back(
                stream_report{ stream, l.next & format.frame_mask });
            for (size_t i = 0; i < std::min(l.frames.size(), format.max_window); ++i) {
                listed.frames.push_back(l.frames[i].state);
            }
        }
    }
    return r;
}

void frame_receiver::write_stats(link_stats& stats) const
{
    d_bank.write_stats(stats);
    put_stats(stats,
              { { "frames_lost", d_counts.frames_lost },
                { "pdus_expired", d_counts.pdus_expired },
                { "frames_malformed", d_counts.frames_malformed },
                { "bytes_delivered", d_counts.bytes_delivered },
                { "bursts", d_counts.bursts },
                { "bursts_stale", d_counts.bursts_stale },
                { "bursts_stranger", d_counts.bursts_stranger },
                { "bursts_malformed", d_counts.bursts_malformed },
                { "bursts_wrong_code", d_counts.bursts_wrong_code },
                { "symbols", d_counts.symbols },
                { "sender_restarts", d_counts.sender_restarts },
                { "bits_per_symbol", d_counts.bits_per_symbol } });
    stats["esn0_db"] = d_meter.esn0_db();
    stats["code_rate"] = d_code_rate;
}

} // namespace gr::kite
