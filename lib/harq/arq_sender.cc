// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/arq_sender.h"

#include <utility>

namespace gr::kite {
namespace {

constexpr int closing_polls = 8;

//! On a slow link timeout_s may pass within one round trip. So frames are given up only
//! after as many tries as a fast link would have had in that time, or this many: were
//! half of all bursts lost each way, they would all fail once in a thousand times. A
//! receiver that has never answered gets a quarter of them.
constexpr double enough_tries = 24;

//! So many frames may start although reports are overdue.
constexpr size_t least_window = 32;

//! With no clock on the air, this many increments may be unanswered whatever their age.
//! It keeps every thread of a simulation busy.
constexpr size_t least_unanswered = 96;

//! Reports keep up while they take no more than this many least round trips.
constexpr double round_trips_allowed = 1.5;

//! With no clock on the air, a round trip this long is taken for a real path, where idle
//! time is worth filling with spare parity.
constexpr double real_path_s = 0.05;

} // namespace

//! As planned if the air has a clock, or else as the window shows.
double arq_sender::drain_rate() const
{
    return d_timing.symbol_rate != 0
               ? sender::drain_rate()
               : static_cast<double>(d_body_bytes *
                                     std::max(d_frames.size(), least_window)) /
                     std::max(d_round_trip.round(), send_queue::gather_s);
}

void arq_sender::follow_format(uint8_t number)
{
    // Once a counter has wrapped, the receiver cannot know the bits that it lacks.
    const bool can_go_up = number <= d_link.air_format &&
                           d_format->holds(d_serial, d_base + d_frames.size());
    // A node that answers needs no help, whatever it sends itself.
    if (number > d_format->number ? can_go_up
                                  : number < d_format->number && !in_touch()) {
        d_format = &format_of(number);
        d_prompted = true;
    }
}

bool arq_sender::hear(const report& r, double now)
{
    d_now = now;
    const wire_format& format = format_of(r.format);
    const uint64_t serial = unwrap(r.serial, d_serial, format.serial_mask);
    const uint64_t next = unwrap(r.next, d_base, format.frame_mask);
    if (r.epoch != d_identity.epoch || later(serial, d_serial)) {
        return false;
    }
    if (d_report && later(d_report->serial, serial)) {
        return true; // overtaken by a newer one
    }
    if (later(next, d_base + d_frames.size())) {
        return false;
    }
    // The last reports of a receiver's earlier life may still be on their way.
    uint16_t receiver = d_report ? d_report->receiver : r.receiver;
    if (!d_report || (r.receiver != receiver && r.receiver != d_former_receiver)) {
        d_counts.receiver_restarts += d_report ? 1 : 0;
        d_former_receiver = std::exchange(receiver, r.receiver);
        d_round_trip.excuse_silence();
    }
    d_round_trip.answered(serial, now);
    if (!d_report || serial != d_report->serial) {
        const bool clocked = d_timing.symbol_rate != 0;
        d_policy.hear(r, now, clocked ? d_round_trip.round() : d_round_trip.least());
        ++d_tries;
    }
    // Frames beyond the end of a full report would only wait there for their turn.
    const bool full = r.cut_short && r.frames.size() > least_window;
    d_reach =
        full ? r.frames.size() : std::min(d_reach + d_reach / 4, max_frames_in_flight);
    if (r.paused || paused()) {
        progress(now);
    }
    d_report = { r.epoch,  receiver, serial,   next,    r.esn0_db,
                 r.margin, {},       r.format, r.paused };
    d_reported_at = now;
    apply(r, now);
    return true;
}

void arq_sender::apply(const report& r, double now)
{
    if (!later(d_base, d_report->next)) {
        d_closing_polls = 0;
    }
    while (later(d_report->next, d_base)) {
        retire();
        progress(now);
    }
    uint64_t entry = d_base - d_report->next;
    for (frame& f : d_frames) {
        if (entry >= r.frames.size() && r.cut_short) {
            break;
        }
        update(f, entry < r.frames.size() ? r.frames[entry] : frame_report{}, now);
        ++entry;
    }
    d_none_due_before = d_base;
    retire_given_up();
}

void arq_sender::update(frame& f, const frame_report& reported, double now)
{
    const uint64_t serial = d_report->serial;
    if (reported.decoded) {
        if (f.state != stage::decoded) {
            progress(now);
        }
        f.state = f.state == stage::given_up ? f.state : stage::decoded;
        f.serial = serial;
        return;
    }
    if (reported.have >
        std::exchange(f.most_arrived, std::max(f.most_arrived, reported.have))) {
        progress(now);
    }
    // A frame ACKed before is due again if a restarted receiver no longer has it.
    const bool forgotten = f.state == stage::decoded && later(serial, f.serial);
    const bool answered = f.state == stage::waiting && !later(f.serial, serial);
    if (!answered && !forgotten) {
        return;
    }
    if (answered && reported.have > f.last.offset) {
        f.bits_arrived += std::min(f.last.length, reported.have - f.last.offset);
        ++f.nacks;
        ++d_counts.nacks;
        progress(now);
    } else if (answered) {
        ++d_counts.bursts_lost;
    }
    f.reported = reported;
    f.state = stage::due;
    if (static_cast<double>(f.bits_arrived) >=
        d_link.give_up_after * static_cast<double>(d_link.code->max_length())) {
        give_up(f);
    }
}

void arq_sender::progress(double now)
{
    d_last_progress = now;
    d_tries = 0;
}

bool arq_sender::has_timed_out(double now) const
{
    return d_link.timeout_s > 0 && now >= d_last_progress + d_link.timeout_s &&
           d_tries >=
               std::min(enough_tries / (d_report ? 1 : 4),
                        std::floor(d_link.timeout_s / round_trip::poll_interval_s));
}

void arq_sender::give_up(frame& f)
{
    if (f.state != stage::given_up && f.state != stage::decoded) {
        f.state = stage::given_up;
        ++d_counts.frames_given_up;
    }
}

void arq_sender::retire()
{
    if (d_frames.front().state != stage::given_up) {
        ++d_counts.frames_acked;
        d_counts.bytes_acked += d_frames.front().payload_bytes;
    }
    if (d_sending == d_base) {
        d_unsent = {};
    }
    d_frames.pop_front();
    d_none_due_before = std::max(d_none_due_before, ++d_base);
}

//! Moves past frames given up, and the acknowledged ones that waited for them.
void arq_sender::retire_given_up()
{
    for (bool any = false;
         !d_frames.empty() && (d_frames.front().state == stage::given_up ||
                               (any && d_frames.front().state == stage::decoded));
         any = true) {
        retire();
        d_closing_polls = closing_polls;
    }
}

size_t arq_sender::first_due() const
{
    const size_t end = std::min(d_frames.size(), window(d_format->usual_window));
    for (size_t place = d_none_due_before - d_base; place < end; ++place) {
        if (d_frames[place].state == stage::due) {
            return place;
        }
    }
    return d_frames.size();
}

bool arq_sender::may_open(double now) const
{
    if (d_queue.segments.empty() || paused() ||
        d_frames.size() >= std::min(d_reach, window(d_format->usual_window))) {
        return false;
    }
    if (d_frames.size() < (d_policy.informed() ? least_window : 1)) {
        return true;
    }
    const bool clocked = d_timing.symbol_rate != 0;
    if (!clocked &&
        (!d_policy.informed() || d_round_trip.unanswered() < least_unanswered)) {
        return d_policy.informed();
    }
    // Where fades have lost reports, the sender goes on without them for a while.
    // Elsewhere silence most likely means that the receiver has gone, and all is wasted.
    const double fade_s =
        clocked ? std::min(round_trip::poll_interval_s, 2 * d_round_trip.silence()) : 0;
    return now - d_round_trip.oldest() <
           round_trips_allowed * d_round_trip.least() + d_timing.patience_s + fade_s;
}

bool arq_sender::begin_transmission(double now)
{
    const size_t place = first_due();
    d_none_due_before = d_base + place;
    if (place == d_frames.size()) {
        if (!may_open(now)) {
            d_queue.stop_gathering();
            return false;
        }
        if (!d_queue.frame_due(now)) {
            return false;
        }
        if (d_frames.empty()) {
            progress(now);
        }
        frame& opened = d_frames.emplace_back();
        opened.payload_bytes = pop_body(d_base + place, opened.body);
    }
    frame& f = d_frames[place];
    d_sending = d_base + place;
    d_unsent = f.last = d_policy.next(f.reported, f.nacks);
    f.state = stage::waiting;
    f.sent_at = now;
    f.topped_up = false;
    count_transmission(f.last);
    return true;
}

//! With nothing else to send, tops up the newest frames, whose reports are furthest off.
bool arq_sender::begin_spare(double now)
{
    const bool real = d_timing.symbol_rate != 0 || d_round_trip.least() > real_path_s;
    const bool held_back =
        !d_queue.segments.empty() && d_frames.size() < window(d_format->usual_window);
    if (!real || !in_touch() || held_back) {
        return false;
    }
    for (size_t place = d_frames.size(); place-- != 0;) {
        frame& f = d_frames[place];
        if (f.state != stage::waiting || f.topped_up ||
            now - f.sent_at > d_round_trip.least() / 2) {
            continue;
        }
        d_unsent = d_policy.spare(f.last);
        d_sending = d_base + place;
        f.last.length += d_unsent.length;
        f.topped_up = true;
        return d_unsent.length != 0;
    }
    return false;
}

bool arq_sender::awaits_report() const
{
    return !d_frames.empty() || d_closing_polls != 0 ||
           (paused() && !d_queue.segments.empty());
}

double arq_sender::poll_time() const
{
    // With nothing to follow it, a last increment could stay in some filter.
    const bool tail_stuck = !d_timing.marks_last && d_last_was_data &&
                            d_round_trip.unanswered() <= 2 && !d_queue.gathering();
    if (d_prompted || tail_stuck) {
        return -HUGE_VAL;
    }
    if (d_round_trip.unanswered() != 0) {
        return d_round_trip.deadline(d_timing.reply_s);
    }
    // A paused receiver says when it is ready; these polls show that it is still there.
    return paused() ? d_reported_at +
                          std::min(round_trip::poll_interval_s,
                                   d_link.timeout_s > 0 ? d_link.timeout_s / 4 : HUGE_VAL)
                    : -HUGE_VAL;
}

bool arq_sender::poll_due(double now)
{
    const double due_at = poll_time();
    if (!awaits_report() || now < due_at) {
        return false;
    }
    if (due_at != -HUGE_VAL && d_round_trip.unanswered() != 0) {
        d_round_trip.timed_out(now);
        ++d_counts.timeouts;
        d_tries += now > d_peer_busy_until ? 1 : 0;
    }
    return true;
}

bool arq_sender::next_increment(double now, increment_header& header, bytes& bits)
{
    d_now = now;
    if (has_timed_out(now)) {
        for (frame& f : d_frames) {
            give_up(f);
        }
        retire_given_up();
        if (d_report) {
            d_report->paused = false; // the receiver that asked for it has gone
        }
    }
    const bool has_data =
        d_unsent.length != 0 || begin_transmission(now) || begin_spare(now);
    if (has_data) {
        frame& f = d_frames[d_sending - d_base];
        make_increment(d_sending, f.body, d_unsent, header, bits);
        // No report can cover a transmission before its last increment is out.
        f.serial = d_unsent.length == 0 ? d_serial : d_serial + 1;
    } else if (poll_due(now)) {
        make_poll(header, bits);
        d_closing_polls = std::max(0, d_closing_polls - 1);
    } else {
        return false;
    }
    d_last_was_data = has_data;
    d_prompted = false;
    d_round_trip.sent(d_serial, !has_data, now);
    return true;
}

double arq_sender::deadline() const
{
    return has_more(d_now) ? -HUGE_VAL
                           : std::min(d_queue.gathered_at(),
                                      awaits_report() ? poll_time() : HUGE_VAL);
}

bool arq_sender::has_more(double now) const
{
    return d_unsent.length != 0 || (may_open(now) && !d_queue.gathering()) ||
           first_due() < d_frames.size();
}

bool arq_sender::idle() const
{
    return d_queue.segments.empty() && d_frames.empty() && d_closing_polls == 0;
}

std::optional<float> arq_sender::expected_esn0_db() const
{
    // One timeout is most often a lost burst, and says nothing of the SNR.
    return d_round_trip.overdue() > 1 && !d_last_was_data ? std::nullopt
                                                          : sender::expected_esn0_db();
}

void arq_sender::write_stats(link_stats& stats) const
{
    sender::write_stats(stats);
    stats["receiver_paused"] = paused() ? 1 : 0;
    stats["round_trip_s"] = d_round_trip.elapsed();
    stats["esn0_db"] = d_report ? d_report->esn0_db : NAN;
    stats["since_report_s"] = d_now - d_reported_at;
}

} // namespace gr::kite
