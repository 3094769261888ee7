// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/arq_sender.h"

#include <tuple>
#include <utility>

namespace gr::kite {
namespace {

//! On a slow link timeout_s may pass within one round trip. So frames are given up only
//! after as many tries as a fast link would have had in that time, or this many: were
//! half of all bursts lost each way, they would all fail once in a thousand times. A
//! receiver that has never answered gets a quarter of them.
constexpr double enough_tries = 24;

//! With no clock on the air, this many increments may be unanswered whatever their age.
//! It keeps every thread of a simulation busy.
constexpr size_t least_unanswered = 96;

//! After so many unanswered polls, every other one is in the format that the link started
//! in, in case an older node has taken the receiver's place.
constexpr int polls_to_doubt_format = 4;

//! Beyond this reserve, the channel fades deeply enough to lose whole bursts.
constexpr float fading_db = 1;

//! Reports keep up while they take no more than this many least round trips.
constexpr double round_trips_allowed = 1.5;

//! With no clock on the air, a round trip this long is taken for a real path, where idle
//! time is worth filling with spare parity.
constexpr double real_path_s = 0.05;

} // namespace

arq_sender::arq_sender(link_config link, sender_identity identity)
    : sender(std::move(link), std::move(identity))
{
    for (uint8_t stream = 0; stream < max_streams; ++stream) {
        d_windows.emplace_back(stream, d_counts);
    }
}

//! As planned if the air has a clock, or else as the window shows.
double arq_sender::drain_rate() const
{
    const size_t frames = std::max(d_windows[0].frames.size(), send_window::least_frames);
    return d_timing.symbol_rate != 0
               ? sender::drain_rate()
               : static_cast<double>(d_body_bytes * frames) /
                     std::max(d_round_trip.round(), send_queue::gather_s);
}

void arq_sender::change_format(const wire_format& format)
{
    if (std::exchange(d_format, &format) == &format) {
        return;
    }
    // What is in flight and the new format cannot describe is lost, and counted.
    for (size_t stream = 0; !format.has_streams && stream < max_streams; ++stream) {
        send_window& w = d_windows[stream];
        w.give_up(stream == 0);
        while (stream != 0 && !w.frames.empty()) {
            w.hear({}, w.end(), 0); // those left were acknowledged
        }
        w.closing_polls = stream == 0 ? w.closing_polls : 0;
        w.base_untold = w.base_untold && stream == 0;
    }
}

void arq_sender::follow_format(uint8_t number)
{
    const wire_format& first = first_format(d_link.air_format);
    const wire_format& heard = format_of(std::min(number, first.number));
    // Once a counter has wrapped, the receiver cannot know the bits that it lacks.
    const bool goes_up =
        heard.number > d_format->number && d_format->holds(d_serial, d_windows[0].end());
    // A node with no control fields cannot say what it reads, and may read nothing newer.
    const bool goes_down =
        heard.number < d_format->number && !heard.has_control && !in_touch();
    if (goes_up || goes_down) {
        change_format(heard);
        d_prompted = true;
    }
}

bool arq_sender::hear(const report& r, double now)
{
    d_now = now;
    const wire_format& format = format_of(r.format);
    const uint64_t serial = unwrap(r.serial, d_serial, format.serial_mask);
    const auto next_of = [&](const stream_report& s) {
        return unwrap(s.next, d_windows[s.stream].base(), format.frame_mask);
    };
    if (r.epoch != d_identity.epoch || later(serial, d_serial)) {
        return false;
    }
    if (d_report && later(d_report->serial, serial)) {
        return true; // overtaken by a newer one
    }
    if (std::any_of(r.streams.begin(), r.streams.end(), [&](auto& s) {
            return later(next_of(s), d_windows.at(s.stream).end());
        })) {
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
    bool moved = r.paused || paused();
    d_report = { r.epoch, receiver, serial, r.esn0_db, r.margin, {}, r.format, r.paused };
    d_reported_at = now;
    for (size_t stream = 0; stream < (format.has_streams ? max_streams : 1); ++stream) {
        send_window& w = d_windows[stream];
        const auto listed =
            std::find_if(r.streams.begin(), r.streams.end(), [stream](auto& s) {
                return s.stream == stream;
            });
        moved |= listed != r.streams.end() ? w.hear(*listed, next_of(*listed), serial)
                                           : w.hear({}, w.base(), serial);
    }
    if (moved) {
        progress(now);
    }
    if (d_link.air_format == 0 && d_format->has_control && format.has_control &&
        r.receiver == receiver) {
        change_format(r.newest_format >= format_3.number ? format_3 : format_2);
    }
    return true;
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

bool arq_sender::nothing_in_flight() const
{
    return std::all_of(
        d_windows.begin(), d_windows.end(), [](auto& w) { return w.frames.empty(); });
}

bool arq_sender::waits(uint8_t stream) const
{
    return sender::waits(stream) || d_windows[stream].unsent.length != 0 ||
           d_windows[stream].first_due(max_frames_in_flight);
}

//! A payload that began in the first window must end there, whatever the format now.
bool arq_sender::shares_window() const
{
    return !d_format->has_streams ||
           (d_shared_last != 0 && d_queues[d_shared_last].segments.within_payload());
}

//! The queue from which that stream's window could take a new frame now.
std::optional<uint8_t> arq_sender::queue_for(uint8_t stream, double now) const
{
    const size_t held = d_windows[stream].frames.size();
    const uint8_t queue = !shares_window()        ? stream
                          : d_format->has_streams ? d_shared_last
                                                  : next_shared_queue();
    // A stream's own window must not overtake what it has in the shared one.
    const bool its_turn =
        stream == 0 || (!shares_window() && d_windows[0].base() >= d_shared_until);
    if (!its_turn || d_queues[queue].segments.empty() || paused() ||
        held >= std::min(d_windows[stream].reach(), window(d_format->usual_window))) {
        return std::nullopt;
    }
    const bool clocked = d_timing.symbol_rate != 0;
    // Where fades have lost reports, the sender goes on without them for a while.
    // Elsewhere silence most likely means that the receiver has gone, and all is wasted.
    const double fade_s =
        clocked ? std::min(round_trip::poll_interval_s, 2 * d_round_trip.silence()) : 0;
    const bool keeps_up =
        now - d_round_trip.oldest() <
            round_trips_allowed * d_round_trip.least() + d_timing.patience_s + fade_s ||
        (!clocked && d_round_trip.unanswered() < least_unanswered);
    const bool may_open = d_policy.informed()
                              ? held < send_window::least_frames || keeps_up
                              : held == 0 || (clocked && keeps_up);
    return may_open ? std::optional(queue) : std::nullopt;
}

bool arq_sender::begin_transmission(uint8_t stream, double now)
{
    send_window& w = d_windows[stream];
    const std::optional<size_t> place = w.first_due(window(d_format->usual_window));
    if (!place) {
        const std::optional<uint8_t> queue = queue_for(stream, now);
        if (!queue || !d_queues[*queue].frame_due(now)) {
            return false;
        }
        if (nothing_in_flight()) {
            progress(now);
        }
        const bool may_split =
            !shares_window() || !(d_format->has_streams || others_wait(*queue));
        frame& opened = w.open();
        seal(opened, *queue, now, may_split);
        opened.bits_left =
            d_link.give_up_after * static_cast<double>(code_of(opened).max_length());
        d_shared_until = *queue != stream ? w.end() : d_shared_until;
        d_shared_last = stream != 0 ? d_shared_last : opened.ends_within ? *queue : 0;
    }
    frame& f = w.frames[place.value_or(w.frames.size() - 1)];
    // With no time for a second round, a frame is as good as urgent.
    const bool urgent =
        f.queue >= first_urgent_stream || f.deadline < now + d_round_trip.round();
    w.sending = f.number;
    w.unsent = f.last = d_policy.next(code_of(f), f.reported, f.nacks, urgent);
    f.state = send_window::stage::waiting;
    f.sent_at = now;
    f.topped_up = urgent && d_policy.urgent_reserve_db() < fading_db;
    count_transmission(f, f.last);
    return true;
}

//! With nothing else to send, tops up the newest frames, whose reports are furthest off.
bool arq_sender::begin_spare(send_window& w, double now)
{
    const bool real = d_timing.symbol_rate != 0 || d_round_trip.least() > real_path_s;
    const bool held_back = !drained() && w.frames.size() < window(d_format->usual_window);
    if (!real || !in_touch() || held_back) {
        return false;
    }
    for (auto f = w.frames.rbegin(); f != w.frames.rend(); ++f) {
        // No parity saves an urgent frame from a deep fade, but a copy in the next burst
        // does.
        const bool copy = f->queue >= first_urgent_stream;
        const double age_s = now - f->sent_at;
        const bool in_time = copy ? age_s > 0 && w.frames.back().sent_at == now &&
                                        age_s < d_round_trip.least()
                                  : age_s <= d_round_trip.least() / 2;
        if (f->state != send_window::stage::waiting || f->topped_up ||
            f->deadline <= now || !in_time) {
            continue;
        }
        w.unsent = copy ? f->last : d_policy.spare(code_of(*f), f->last);
        w.sending = f->number;
        f->last.length += copy ? 0 : w.unsent.length;
        f->topped_up = true;
        return w.unsent.length != 0;
    }
    return false;
}

bool arq_sender::next_data(double now,
                           uint8_t least_stream,
                           increment_header& header,
                           bytes& bits)
{
    d_now = now;
    drop_expired(now);
    for (send_window& w : d_windows) {
        w.expire(now, d_round_trip.overdue() > 1);
    }
    for (const bool spare : { false, true }) {
        for (const uint8_t stream : stream_order()) {
            send_window& w = d_windows[stream];
            if (stream >= least_stream &&
                (spare ? begin_spare(w, now)
                       : w.unsent.length != 0 || begin_transmission(stream, now))) {
                frame& f = w.frames[w.sending - w.base()];
                header = make_increment(f, w.base(), w.unsent, now, bits);
                // No report can cover a transmission before its last increment is out.
                f.serial = w.unsent.length == 0 ? d_serial : UINT64_MAX / 2;
                note_sent(header, now);
                return true;
            }
        }
    }
    return false;
}

bool arq_sender::next_urgent(double now, increment_header& header, bytes& bits)
{
    return next_data(now, first_urgent_stream, header, bits);
}

bool arq_sender::awaits_report() const
{
    return !nothing_in_flight() || (paused() && !drained()) ||
           std::any_of(d_windows.begin(), d_windows.end(), [](auto& w) {
               return w.closing_polls != 0;
           });
}

double arq_sender::poll_time() const
{
    // With nothing to follow it, a last increment could stay in some filter.
    const bool tail_stuck = !d_timing.marks_last && d_last_was_data &&
                            d_round_trip.unanswered() <= 2 && !d_queues[0].gathering();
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

//! It names the stream whose base the receiver has most need of.
increment_header arq_sender::next_poll(bytes& bits)
{
    const auto named = std::max_element(
        d_windows.begin(),
        d_windows.begin() + (d_format->has_streams ? max_streams : 1),
        [](auto& a, auto& b) {
            return std::tuple(a.base_untold, a.closing_polls, a.frames.size()) <
                   std::tuple(b.base_untold, b.closing_polls, b.frames.size());
        });
    named->closing_polls = std::max(0, named->closing_polls - 1);
    return make_poll(
        static_cast<uint8_t>(named - d_windows.begin()), named->base(), bits);
}

void arq_sender::note_sent(const increment_header& header, double now)
{
    d_windows[header.stream].base_untold = false;
    d_last_was_data = !header.is_poll();
    d_prompted = false;
    d_round_trip.sent(d_serial, header.is_poll(), now);
}

bool arq_sender::next_increment(double now, increment_header& header, bytes& bits)
{
    if (has_timed_out(now)) {
        for (send_window& w : d_windows) {
            w.give_up();
        }
        if (d_report) {
            d_report->paused = false; // the receiver that asked for it has gone
        }
    }
    // A stream's later frames wait at the receiver until it hears of the new base. And
    // data that keeps expiring must leave room for the polls that could restore contact.
    const bool tells = std::any_of(
        d_windows.begin(), d_windows.end(), [](auto& w) { return w.base_untold; });
    if (!tells && next_data(now, 0, header, bits)) {
        return true;
    }
    const bool due = poll_due(now);
    if (!due && !tells) {
        return false;
    }
    const wire_format* const usual = d_format;
    const int missed = d_round_trip.overdue();
    if (due && missed >= polls_to_doubt_format && missed % 2 != 0 && usual->has_streams) {
        d_format = &first_format(d_link.air_format);
    }
    header = next_poll(bits);
    d_format = usual;
    note_sent(header, now);
    return true;
}

double arq_sender::deadline() const
{
    double soonest = awaits_report() ? poll_time() : HUGE_VAL;
    for (uint8_t stream = 0; stream < max_streams; ++stream) {
        const std::optional<uint8_t> queue = queue_for(stream, d_now);
        soonest = std::min({ soonest,
                             queue ? d_queues[*queue].gathered_at() : HUGE_VAL,
                             d_windows[stream].base_untold ? -HUGE_VAL : HUGE_VAL });
    }
    return has_more(d_now) ? -HUGE_VAL : soonest;
}

bool arq_sender::has_more(double now) const
{
    for (uint8_t stream = 0; stream < max_streams; ++stream) {
        const send_window& w = d_windows[stream];
        const std::optional<uint8_t> queue = queue_for(stream, now);
        if (w.unsent.length != 0 || w.first_due(window(d_format->usual_window)) ||
            (queue && d_queues[*queue].ready(now))) {
            return true;
        }
    }
    return false;
}

bool arq_sender::idle() const { return drained() && !awaits_report(); }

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
