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
    s.next = header.base;
    if (header.base != 0) {
        note_break(delivery::kind::frames_lost); // it began before this receiver did
    }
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
    const uint64_t lag = (s.next - narrow.base) & mask;
    h.base = s.next - lag +
             (old || lag <= std::max(s.widest_window, format.max_window) ? 0 : mask + 1);
    h.frame = old ? unwrap(narrow.frame, s.next, mask)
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
        const uint64_t ahead = s.next + serials / std::max<int64_t>(1, d_link.passes);
        const uint64_t likely = unwrap(narrow.base, ahead, mask);
        advance_to(later(likely, s.next) ? likely : likely + mask + 1);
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
    const increment_header header = widened(heard, now);
    s.last_heard = now;
    d_report_due = true;
    if (!later(s.serial, header.serial)) {
        s.serial = header.serial;
        s.format = header.format;
        s.widest_window = std::max(s.widest_window, format_of(header.format).max_window);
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
    if (s.keying.salt != 0 && !d_keyed) {
        return std::nullopt; // its sender would take no report from a node without the
                             // key
    }
    const wire_format& format = format_of(s.format);
    report r{ s.epoch, d_id, s.serial & format.serial_mask, s.next & format.frame_mask };
    r.margin = static_cast<float>(d_bank.margin());
    r.format = s.format;
    r.paused = d_paused && format.has_control;
    d_meter.read(r);
    r.frames.resize(std::min(s.frames.size(), format.max_window));
    std::transform(s.frames.begin(),
                   s.frames.begin() + static_cast<ptrdiff_t>(r.frames.size()),
                   r.frames.begin(),
                   [](const held_frame& f) { return f.state; });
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
                { "bursts_malformed", d_counts.bursts_malformed },
                { "bursts_wrong_code", d_counts.bursts_wrong_code },
                { "symbols", d_counts.symbols },
                { "sender_restarts", d_counts.sender_restarts },
                { "bits_per_symbol", d_counts.bits_per_symbol } });
    stats["esn0_db"] = d_meter.esn0_db();
    stats["code_rate"] = d_code_rate;
}

} // namespace gr::kite
