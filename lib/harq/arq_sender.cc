// SPDX-License-Identifier: GPL-3.0-or-later

#include "harq/sender.h"

#include "harq/stats.h"
#include "modem/bit_levels.h"
#include "wire/formats.h"

#include <utility>

namespace gr::kite {
namespace {

//! How long a part-filled frame waits for more payload to share it.
constexpr double gather_s = 0.002;

//! What a queued PDU counts against the bound besides its bytes.
constexpr size_t payload_overhead = 64;

//! Stream bytes held ready: more than the longest burst carries.
constexpr size_t stream_bytes = 128 << 10;

//! Under queue_s, a PDU this small may use twice the time: it is most likely a ping, a
//! keystroke or a TCP ACK, and adds little to the queue.
constexpr size_t small_payload_bytes = 256;
constexpr double least_queue_bytes = 3000; //!< two Ethernet packets

constexpr int closing_polls = 8;
constexpr double paused_poll_s = 0.25;

//! The window of one-way links and of air format 1, unless one is set. So many frames may
//! also start with reports overdue.
constexpr size_t plain_window = 32;

//! With no clock on the air, this many increments may be unanswered whatever their age.
//! It keeps every thread of a simulation busy.
constexpr size_t least_unanswered = 96;

//! Reports keep up while they take no more than this many least round trips.
constexpr double round_trips_allowed = 1.5;

//! Where reports have been lost, the sender goes on without them for up to this long.
//! Elsewhere silence most likely means that the receiver has gone, and all is wasted.
constexpr double longest_fade_s = 0.25;

//! With no clock on the air, a round trip this long is taken for a real path, where idle
//! time is worth filling with spare parity.
constexpr double real_path_s = 0.05;

} // namespace

sender::sender(const link_config& link, sender_identity identity)
    : d_link(link.checked()),
      d_one_way(parse_policy(d_link.policy) == policy::one_way),
      d_identity(std::move(identity)),
      d_code_id(static_cast<uint16_t>(d_link.code->fingerprint())),
      d_body_bytes(body_bytes(d_link.code->k()) -
                   (d_identity.cipher ? frame_cipher::tag_bytes : 0)),
      d_encoder(encoder::make(d_link.code)),
      d_policy(d_link),
      d_segmenter(d_body_bytes),
      d_format(static_cast<uint8_t>(d_link.air_format)),
      d_serial(d_identity.serial)
{
    if (d_link.loop) {
        d_loop.emplace(d_link);
    }
}

//! Bytes per second: as planned if the air has a clock, or else as the window shows.
double sender::drain_rate() const
{
    const auto body = static_cast<double>(d_body_bytes);
    if (d_timing.symbol_rate != 0) {
        return body * d_timing.share * d_timing.symbol_rate / d_policy.first_symbols();
    }
    return body * static_cast<double>(std::max(d_frames.size(), plain_window)) /
           std::max(d_round_trip.round(), gather_s);
}

bool sender::offer_payload(const uint8_t* data, size_t count)
{
    if (d_loop) {
        return count <= max_payload_bytes && add_to_loop(data, count);
    }
    const size_t held =
        d_segmenter.queued_bytes() + payload_overhead * d_segmenter.queued_payloads();
    if (count > max_payload_bytes ||
        held + count > static_cast<size_t>(d_link.queue_bytes)) {
        return false;
    }
    if (d_link.queue_s != 0 &&
        static_cast<double>(d_segmenter.queued_bytes()) >
            std::max(least_queue_bytes, d_link.queue_s * drain_rate()) *
                (count <= small_payload_bytes ? 2 : 1)) {
        return false;
    }
    d_segmenter.push_payload(data, count);
    return true;
}

bool sender::add_to_loop(const uint8_t* data, size_t count)
{
    const size_t room = segment_bytes(d_body_bytes);
    if (!d_loop->has_room(std::max<size_t>(1, (count + room - 1) / room))) {
        return false;
    }
    for (d_segmenter.push_payload(data, count); !d_segmenter.empty();) {
        bytes body;
        pop_body(d_loop->size(), body);
        d_loop->add(std::move(body));
    }
    return true;
}

size_t sender::offer_stream(const uint8_t* data, size_t count)
{
    const size_t limit = d_timing.marks_last ? stream_bytes : 2 * d_body_bytes;
    const size_t taken =
        std::min(count, limit - std::min(limit, d_segmenter.queued_bytes()));
    d_segmenter.push_stream(data, taken);
    return taken;
}

void sender::set_timing(const air_timing& timing)
{
    d_timing = timing;
    if (timing.symbol_rate != 0 && d_format != 1) {
        d_policy.start_blind();
    }
}

void sender::on_air_until(double time)
{
    d_round_trip.on_air_until(time);
    if (!std::exchange(d_sent_since_progress, true)) {
        d_last_progress = std::max(d_last_progress, time);
    }
}

void sender::excuse(double seconds, double now)
{
    d_last_progress = std::max(d_last_progress, std::min(d_last_progress, now) + seconds);
}

void sender::follow_format(uint8_t format)
{
    // Once a frame number has wrapped, the receiver cannot know the bits that it lacks.
    const bool can_widen =
        d_base + d_frames.size() <= UINT16_MAX && d_serial <= UINT32_MAX;
    if (format != d_format && d_link.air_format != 1 && (format == 1 || can_widen)) {
        d_format = format;
        d_prompted = true;
    }
}

bool sender::hear(const report& r, double now)
{
    d_now = now;
    const bool narrow = r.format == 1;
    const uint64_t serial = narrow ? unwrap(r.serial, d_serial, UINT32_MAX) : r.serial;
    const uint64_t next = narrow ? unwrap(r.next, d_base, UINT16_MAX) : r.next;
    if (d_one_way || r.epoch != d_identity.epoch || later(serial, d_serial)) {
        return false;
    }
    if (d_reported && later(d_reported_serial, serial)) {
        return true; // overtaken by a newer one
    }
    if (later(next, d_base + d_frames.size())) {
        return false;
    }
    // The last reports of a receiver's earlier life may still be on their way.
    if (!d_reported || (r.receiver != d_receiver && r.receiver != d_former_receiver)) {
        d_counts.receiver_restarts += d_reported ? 1 : 0;
        d_former_receiver = d_reported ? d_receiver : r.receiver;
        d_receiver = r.receiver;
        d_round_trip.excuse_silence();
    }
    d_round_trip.answered(serial, now);
    if (!d_reported || serial != d_reported_serial) {
        const bool clocked = d_timing.symbol_rate != 0;
        d_policy.hear(r, now, clocked ? d_round_trip.round() : d_round_trip.least());
    }
    if (r.paused || d_paused) {
        progress(now);
    }
    d_reported = true;
    d_reported_serial = serial;
    d_reported_esn0_db = r.esn0_db;
    d_reported_at = now;
    d_paused = r.paused;
    apply(r, serial, next, now);
    return true;
}

void sender::apply(const report& r, uint64_t serial, uint64_t next, double now)
{
    if (!later(d_base, next)) {
        d_closing_polls = 0;
    }
    while (later(next, d_base)) {
        retire(true);
        progress(now);
    }
    uint64_t entry = d_base - next;
    for (frame& f : d_frames) {
        if (entry >= r.frames.size() && r.cut_short) {
            break;
        }
        update(
            f, entry < r.frames.size() ? r.frames[entry] : frame_report{}, serial, now);
        ++entry;
    }
    d_none_due_before = d_base;
    retire_given_up();
}

void sender::update(frame& f, const frame_report& reported, uint64_t serial, double now)
{
    if (reported.decoded) {
        if (f.state != stage::decoded) {
            progress(now);
        }
        f.state = f.state == stage::given_up ? f.state : stage::decoded;
        f.serial = serial;
        return;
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

void sender::progress(double now)
{
    d_last_progress = std::max(d_last_progress, now);
    d_sent_since_progress = false;
}

void sender::give_up(frame& f)
{
    if (f.state != stage::given_up) {
        f.state = stage::given_up;
        ++d_counts.frames_given_up;
    }
}

void sender::retire(bool acknowledged)
{
    if (acknowledged && d_frames.front().state != stage::given_up) {
        ++d_counts.frames_acked;
        d_counts.bytes_acked += d_frames.front().payload_bytes;
    }
    if (d_sending == d_base) {
        d_unsent = {};
    }
    d_frames.pop_front();
    d_none_due_before = std::max(d_none_due_before, ++d_base);
}

void sender::retire_given_up()
{
    while (!d_frames.empty() && d_frames.front().state == stage::given_up) {
        retire(false);
        d_closing_polls = closing_polls;
    }
}

//! The most frames that may be in flight.
size_t sender::span() const
{
    const size_t usual = d_one_way || d_format == 1 ? plain_window : max_frames_in_flight;
    return std::min({ d_link.window != 0 ? static_cast<size_t>(d_link.window) : usual,
                      format_of(d_format).max_window,
                      max_flight_bytes / (d_body_bytes + sizeof(frame)) });
}

size_t sender::first_due() const
{
    const auto end =
        d_frames.begin() + static_cast<ptrdiff_t>(std::min(d_frames.size(), span()));
    const auto from =
        d_frames.begin() + static_cast<ptrdiff_t>(d_none_due_before - d_base);
    const auto due = std::find_if(
        std::min(from, end), end, [](const frame& f) { return f.state == stage::due; });
    return due == end ? d_frames.size() : due - d_frames.begin();
}

bool sender::may_open(double now) const
{
    if (d_segmenter.empty() || d_paused || d_frames.size() >= span()) {
        return false;
    }
    if (d_one_way || d_frames.size() < (d_policy.informed() ? plain_window : 1)) {
        return true;
    }
    if (d_timing.symbol_rate == 0 || d_format == 1) {
        if (!d_policy.informed()) {
            return false;
        }
        if (d_format == 1 || d_round_trip.unanswered() < least_unanswered) {
            return true;
        }
    }
    const double fade_s = d_timing.symbol_rate != 0
                              ? std::min(longest_fade_s, 2 * d_round_trip.silence())
                              : 0;
    return now - d_round_trip.oldest() <
           round_trips_allowed * d_round_trip.least() + d_timing.patience_s + fade_s;
}

bool sender::open_frame(double now)
{
    if (!may_open(now)) {
        d_partial_since.reset();
        return false;
    }
    if (!d_segmenter.fills_a_frame()) {
        d_partial_since = d_partial_since.value_or(now);
        if (now < *d_partial_since + gather_s) {
            return false;
        }
    }
    d_partial_since.reset();
    if (d_frames.empty()) {
        progress(now);
    }
    const uint64_t number = d_base + d_frames.size();
    frame& f = d_frames.emplace_back();
    f.payload_bytes = pop_body(number, f.body);
    return true;
}

//! Makes the frame of that number, and returns how many payload bytes went into it.
size_t sender::pop_body(uint64_t number, bytes& body)
{
    const size_t payload_bytes = d_segmenter.pop_body(body);
    if (d_identity.cipher) {
        d_identity.cipher->protect(d_identity.keying, { d_identity.epoch, number }, body);
    }
    ++d_counts.frames_sent;
    return payload_bytes;
}

//! One-way passes go round the whole window, to spread a frame's copies in time.
std::optional<size_t> sender::choose_one_way(double now)
{
    while (!d_frames.empty() && d_frames.front().transmissions == d_link.passes) {
        retire(false);
        d_closing_polls = closing_polls / 2;
    }
    if ((d_frames.empty() || d_frames.front().transmissions == 1) && open_frame(now)) {
        return d_frames.size() - 1;
    }
    if (d_frames.empty()) {
        return std::nullopt;
    }
    // The older frames have had one pass more, or all have had as many.
    const int64_t fewest = d_frames.back().transmissions;
    return std::partition_point(d_frames.begin(),
                                d_frames.end(),
                                [fewest](auto& f) { return f.transmissions > fewest; }) -
           d_frames.begin();
}

bool sender::begin_transmission(double now)
{
    size_t place = 0;
    if (d_one_way) {
        place = choose_one_way(now).value_or(SIZE_MAX);
    } else if (place = first_due(); place == d_frames.size()) {
        d_none_due_before = d_base + place;
        open_frame(now);
    } else {
        d_none_due_before = d_base + place;
    }
    if (place >= d_frames.size()) {
        return false;
    }
    frame& f = d_frames[place];
    d_sending = d_base + place;
    d_unsent = f.last = d_policy.next(f.reported, f.nacks);
    f.state = stage::waiting;
    f.sent_at = now;
    f.topped_up = false;
    ++f.transmissions;
    ++d_counts.transmissions;
    d_counts.bits_per_symbol = bits_per_symbol(f.last.mod);
    return true;
}

//! With nothing else to send, tops up the newest frames, whose reports are furthest off.
bool sender::begin_spare(double now)
{
    const bool real = d_timing.symbol_rate != 0 || d_round_trip.least() > real_path_s;
    const bool held_back = !d_segmenter.empty() && d_frames.size() < span();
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

bool sender::awaits_report() const
{
    return !d_one_way && (!d_frames.empty() || d_closing_polls != 0 ||
                          (d_paused && !d_segmenter.empty()));
}

bool sender::poll_due(double now)
{
    if (d_one_way) {
        return d_closing_polls > 0 && d_segmenter.empty();
    }
    if (!awaits_report()) {
        return false;
    }
    const bool tail_stuck = // with nothing to follow, it would stay in some filter
        !d_timing.marks_last && d_last_was_data && d_round_trip.unanswered() <= 2 &&
        !d_partial_since;
    if (d_prompted || tail_stuck) {
        return true;
    }
    if (now < poll_time()) {
        return false;
    }
    if (d_round_trip.unanswered() != 0) {
        d_round_trip.timed_out(now);
        ++d_counts.timeouts;
    }
    return true;
}

void sender::fill(increment_header& header, bytes& bits)
{
    frame& f = d_frames[d_sending - d_base];
    const size_t per_symbol = bits_per_symbol(d_unsent.mod);
    header.frame = d_sending;
    header.offset = d_unsent.offset;
    header.length = std::min<size_t>(d_unsent.length, per_symbol * max_increment_symbols);
    header.mod = d_unsent.mod;
    d_unsent.offset += header.length;
    d_unsent.length -= header.length;
    // No report can cover a transmission before its last increment is out.
    f.serial = d_unsent.length == 0 ? header.serial : header.serial + 1;
    encode(header, f.body, bits);
}

void sender::encode(const increment_header& header, const bytes& body, bytes& bits)
{
    // Encoding again is cheaper than keeping every frame's codeword in the cache.
    d_scratch.resize(d_link.code->k());
    seal_frame({ header.epoch, header.frame }, body, d_scratch.size(), d_scratch.data());
    d_encoder->load(d_scratch.data());
    bits.resize(header.length);
    d_encoder->read(header.offset, header.length, bits.data());
    bit_levels(*d_link.code, bits_per_symbol(header.mod), header.offset, header.length)
        .spread(bits, d_scratch);
}

increment_header sender::next_header()
{
    increment_header header{ d_identity.epoch, d_code_id, ++d_serial, d_base, d_base };
    header.format = d_format;
    header.keying = d_identity.keying;
    header.loop = d_link.loop;
    return header;
}

bool sender::next_of_loop(double now, increment_header& header, bytes& bits)
{
    if (now < d_loop->start_time(now)) {
        return false;
    }
    const carousel::piece piece = d_loop->next();
    header = next_header();
    header.frame = piece.frame;
    header.offset = piece.bits.offset;
    header.length = piece.bits.length;
    header.mod = piece.bits.mod;
    encode(header, d_loop->body(piece.frame), bits);
    ++d_counts.transmissions;
    d_counts.symbols += header.symbols();
    d_counts.bits_per_symbol = bits_per_symbol(header.mod);
    return true;
}

bool sender::next_increment(double now, increment_header& header, bytes& bits)
{
    d_now = now;
    if (d_loop) {
        return next_of_loop(now, header, bits);
    }
    if (!d_one_way && d_link.timeout_s > 0 && now >= d_last_progress + d_link.timeout_s) {
        for (frame& f : d_frames) {
            give_up(f);
        }
        retire_given_up();
        d_paused = false; // the receiver that asked for it has gone
    }
    const bool has_data =
        d_unsent.length != 0 || begin_transmission(now) || begin_spare(now);
    if (!has_data && !poll_due(now)) {
        return false;
    }
    header = next_header();
    if (has_data) {
        fill(header, bits);
    } else {
        bits.assign(header.bits(), 0);
        d_closing_polls = std::max(0, d_closing_polls - 1);
    }
    d_last_was_data = has_data;
    d_prompted = false;
    d_counts.symbols += header.symbols();
    if (!d_one_way) {
        d_round_trip.sent(d_serial, !has_data, now);
    }
    if (d_format == 1) {
        header.serial &= UINT32_MAX;
        header.base &= UINT16_MAX;
        header.frame &= UINT16_MAX;
    }
    return true;
}

double sender::deadline() const
{
    if (d_loop) {
        return d_loop->start_time();
    }
    if (has_more(d_now)) {
        return -HUGE_VAL;
    }
    const double gathered = d_partial_since ? *d_partial_since + gather_s : HUGE_VAL;
    if (!awaits_report()) {
        return gathered;
    }
    return std::min(gathered, poll_time());
}

double sender::poll_time() const
{
    if (d_prompted) {
        return -HUGE_VAL;
    }
    if (d_round_trip.unanswered() != 0) {
        return d_round_trip.deadline(d_timing.reply_s);
    }
    // A paused receiver says when it is ready; these polls show that it is still there.
    const double rest_s = d_link.timeout_s > 0
                              ? std::min(d_link.timeout_s / 4, paused_poll_s)
                              : paused_poll_s;
    return d_paused ? d_reported_at + rest_s : -HUGE_VAL;
}

bool sender::has_more(double now) const
{
    if (d_loop) {
        return now >= d_loop->start_time();
    }
    return d_unsent.length != 0 || (may_open(now) && !d_partial_since) ||
           (d_one_way ? !d_partial_since && (!d_frames.empty() || d_closing_polls != 0)
                      : first_due() < d_frames.size());
}

bool sender::idle() const
{
    return d_loop ? d_loop->start_time() == HUGE_VAL
                  : d_segmenter.empty() && d_frames.empty() && d_closing_polls == 0;
}

std::optional<float> sender::expected_esn0_db() const
{
    // One timeout is most often a lost burst, and says nothing of the SNR.
    return d_round_trip.overdue() > 1 && !d_last_was_data ? std::nullopt
                                                          : d_policy.expected_esn0_db();
}

std::optional<uint8_t> sender::advice() const
{
    return expected_esn0_db() ? d_policy.advice() : std::nullopt;
}

void sender::write_stats(link_stats& stats) const
{
    put_stats(stats,
              { { "frames_sent", d_counts.frames_sent },
                { "frames_acked", d_counts.frames_acked },
                { "frames_given_up", d_counts.frames_given_up },
                { "bytes_acked", d_counts.bytes_acked },
                { "bytes_queued", d_segmenter.queued_bytes() },
                { "transmissions", d_counts.transmissions },
                { "nacks", d_counts.nacks },
                { "bursts_lost", d_counts.bursts_lost },
                { "timeouts", d_counts.timeouts },
                { "symbols", d_counts.symbols },
                { "receiver_restarts", d_counts.receiver_restarts },
                { "receiver_paused", d_paused ? 1 : 0 },
                { "bits_per_symbol", d_counts.bits_per_symbol } });
    stats["loop_passes"] = d_loop ? d_loop->passes() : NAN;
    stats["round_trip_s"] = d_round_trip.elapsed();
    stats["esn0_db"] = d_reported_esn0_db;
    stats["code_rate"] = d_counts.transmissions != 0 ? d_policy.first_rate() : NAN;
    stats["since_report_s"] = d_now - d_reported_at;
}

} // namespace gr::kite
