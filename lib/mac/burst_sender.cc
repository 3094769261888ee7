// SPDX-License-Identifier: GPL-3.0-or-later

#include "mac/burst_sender.h"

#include "util/require.h"
#include "wire/formats.h"
#include "wire/report.h"

#include <algorithm>
#include <utility>

namespace gr::kite {
namespace {

// A burst's preamble and header cost some 600 symbols at good SNR. Against that, dropped
// samples cost the rest of a burst, and everything else waits for it to end.
constexpr double usual_burst_s = 0.04;
constexpr double fewest_burst_symbols = 12000;
constexpr double most_burst_symbols = 60000;
constexpr double weak_burst_factor = 3;     //!< the most, where headers must be robust
constexpr double keyed_burst_factor = 1.25; //!< to share out a header's salt and tag
constexpr size_t clockless_burst_symbols = 20000;

//! However far apart they are, so many fit in a header beside a report of this length.
constexpr size_t usual_increments = 80;
constexpr size_t longest_sure_feedback = 512;

// Air format 1 has one burst to a turn, and its receivers expect no more than these.
constexpr size_t format_1_increments = 24;
constexpr double format_1_turn_symbols = 160000;
constexpr double format_1_turn_s = 2;

constexpr double gather_s = 0.002;

//! A half-duplex answer waits so long for the report on the burst that it answers.
constexpr double decoding_s = 0.25;

//! Reports on their own take at most a symbol for this many that they answer.
constexpr size_t symbols_per_report_symbol = 13;

//! A first answer assumes that the way back is at most this much worse than the way here.
constexpr float asymmetry_db = 6;

//! In half duplex a lost answer costs a turn, so it allows for deeper fades. The bursts
//! that come the other way, on the same frequency, show how deep they are.
constexpr double answer_reserves = 2;

//! With no idle fill, this silence pushes a last burst through the filters on its way.
constexpr size_t flush_symbols = 256;

constexpr size_t short_header_bytes = 64;

//! A report at the most robust level says no more than this of single frames.
constexpr size_t frames_in_robust_report = 8;

void shorten(std::vector<uint8_t>& feedback)
{
    std::optional<report> r = parse_report(feedback.data(), feedback.size());
    if (r && r->format != 1 && feedback.size() > short_header_bytes) {
        r->frames.resize(std::min(r->frames.size(), frames_in_robust_report));
        r->cut_short = true;
        feedback = serialise(*r);
    }
}

} // namespace

const transmit_settings& transmit_settings::checked() const
{
    require_range("sample_rate", sample_rate, 0, 1e9);
    require_range("node", node, 0, UINT16_MAX);
    require_range("lead_s", lead_s, 0.001, 10);
    if (sample_rate < 1000 && (sample_rate != 0 || idle_fill || half_duplex)) {
        refuse("sample_rate is ",
               sample_rate,
               "; idle fill, half duplex and pacing need 1000 to 1e9");
    }
    return *this;
}

burst_sender::burst_sender(const transmit_settings& settings,
                           uint64_t seed,
                           queue_owner owner)
    : d_settings(settings.checked()),
      d_owner(std::move(owner)),
      d_builder(settings.samples_per_symbol),
      d_robust_samples(
          d_builder.length({ waveform::single_carrier, {}, {} }, short_header_bytes, 0)),
      d_pacer(settings.sample_rate, settings.lead_s),
      d_turns(reply_s(), seed),
      d_link(d_owner.link)
{
}

double burst_sender::seconds(size_t samples) const
{
    return d_settings.sample_rate != 0
               ? static_cast<double>(samples) / d_settings.sample_rate
               : 0;
}

sample* burst_sender::push(const increment_header& header,
                           const burst_style& style,
                           uint32_t link,
                           double now)
{
    air_header alone;
    alone.format = header.format;
    if (!alone.can_take(header) ||
        (header.format == 1) != (style.kind == waveform::format_1)) {
        return nullptr;
    }
    // A poll is the last thing that a sender has to say for now.
    d_gather_until = header.is_poll()    ? now
                     : d_waiting.empty() ? now + gather_s
                                         : d_gather_until;
    d_more.reset();
    d_link = link;
    d_loops = header.loop;
    d_waiting.push_back({ header, style, link });
    const size_t before = d_waiting_symbols.size();
    d_waiting_symbols.reserve(1); // so that a poll's room is not null
    d_waiting_symbols.resize(before + (header.is_poll() ? 0 : header.symbols()));
    return d_waiting_symbols.data() + before;
}

void burst_sender::close(bool more)
{
    d_more = more;
    d_gather_until = -HUGE_VAL;
}

bool burst_sender::push_feedback(const uint8_t* bytes, size_t count, double now)
{
    if (count == 0 || count > max_feedback_bytes) {
        return false;
    }
    d_feedback.assign(bytes, bytes + count);
    // Anything else that a flowgraph sends this way goes in the format of the last heard.
    const std::optional<report> r = parse_report(bytes, count);
    d_feedback_is_format_1 =
        r ? r->format == 1 : d_heard && d_heard->kind == waveform::format_1;
    d_feedback_due |= !r || !d_heard || d_heard->last || d_symbols_owed == 0;
    if (d_heard && (!r || r->serial == d_heard->serial)) {
        d_feedback_awaited_until = -HUGE_VAL;
        d_turns.heard_out(now);
    }
    return true;
}

void burst_sender::heard(const heard_burst& burst, double now)
{
    const double end =
        now + seconds(size_t{ burst.symbols_left } * d_settings.samples_per_symbol);
    if (d_settings.half_duplex) {
        d_turns.heard(burst, now, end);
    }
    if (burst.stranger) {
        return;
    }
    d_heard = burst;
    d_path = burst.path ? burst.path : d_path;
    d_symbols_owed -= std::min<size_t>(d_symbols_owed, burst.symbols);
    if (d_settings.half_duplex) {
        d_feedback_awaited_until = burst.has_increments ? end + decoding_s : -HUGE_VAL;
        if (burst.has_increments && !burst.hears && d_answers_unheard > 1 &&
            burst.next != turn::continues && burst.kind != waveform::format_1) {
            d_turns.answer_missed();
        }
    }
    if (burst.hears) {
        d_way_out.add(burst.hears->esn0_db);
        d_answers_unheard = 0;
        d_symbols_owed = d_heard_as ? d_symbols_owed : 0; // reports are about to shrink
    }
    d_heard_as = burst.hears || burst.has_increments ? burst.hears : d_heard_as;
}

void burst_sender::measured(const link_quality& path, double now)
{
    d_path = path;
    d_way_in.add(path.esn0_db);
    d_turns.heard_out(now);
}

void burst_sender::follow_clock(uint64_t samples, double now)
{
    if (d_settings.shared_clock) {
        d_pacer.follow(samples, now);
    }
}

size_t burst_sender::burst_symbols(int format) const
{
    const double rate = d_settings.symbol_rate();
    if (format == 1 && d_settings.half_duplex) {
        return static_cast<size_t>(std::clamp(
            format_1_turn_s * rate, fewest_burst_symbols, format_1_turn_symbols));
    }
    // A loop's headers are robust, and so long, and nothing waits behind its bursts.
    if (d_loops) {
        return static_cast<size_t>(most_burst_symbols);
    }
    if (format == 1 || rate == 0) {
        return clockless_burst_symbols;
    }
    if (d_owner.short_bursts) {
        return static_cast<size_t>(
            std::clamp(usual_burst_s * rate, fewest_burst_symbols, most_burst_symbols) /
            2);
    }
    // Below 0 dB a header takes twice the symbols for every 3 dB less.
    const double esn0_db =
        d_waiting.empty() ? 0 : d_waiting.front().style.esn0_db.value_or(0);
    const double weakness = std::clamp(std::exp2(-esn0_db / 3), 1.0, weak_burst_factor);
    const double usual = std::max(weakness * usual_burst_s * rate, fewest_burst_symbols);
    return static_cast<size_t>(
        std::min(usual * (d_owner.guard ? keyed_burst_factor : 1), most_burst_symbols));
}

bool burst_sender::enough(int format, size_t increments, size_t symbols) const
{
    const size_t most = format != 1              ? usual_increments
                        : d_settings.half_duplex ? format_of(1).max_increments
                                                 : format_1_increments;
    return increments >= most || symbols >= burst_symbols(format);
}

bool burst_sender::full() const
{
    // Until the other node has answered, a collision should cost little.
    if (d_settings.half_duplex && !d_waiting.empty() &&
        !d_waiting.front().style.esn0_db && !d_path) {
        return true;
    }
    return !d_waiting.empty() && enough(d_waiting.front().header.format,
                                        d_waiting.size(),
                                        d_waiting_symbols.size());
}

bool burst_sender::answer_due() const
{
    if (d_owner.guard && d_owner.guard->owes_answer()) {
        return true;
    }
    if (!d_settings.half_duplex) {
        return d_feedback_due;
    }
    // An answer to nothing that the receiver took would only disturb another link.
    return !d_feedback.empty() || (d_turns.owes_answer() && d_heard && d_heard->more &&
                                   !d_heard->has_increments);
}

double burst_sender::air_clear_at() const
{
    return std::max({ d_pacer.ready_at(), d_turns.clear_at(), d_feedback_awaited_until });
}

double burst_sender::open_at() const
{
    return d_turns.report_only() && answer_due() ? HUGE_VAL : air_clear_at();
}

double burst_sender::burst_time() const
{
    if (empty()) {
        return HUGE_VAL;
    }
    return std::max(air_clear_at(),
                    d_waiting.empty() || full() ? -HUGE_VAL : d_gather_until);
}

bool burst_sender::answers_in_format_1() const
{
    return !d_feedback.empty() && d_feedback_is_format_1;
}

burst_style burst_sender::answer_style() const
{
    if (answers_in_format_1()) {
        return {};
    }
    const bool single = d_owner.single_carrier_only ||
                        (d_heard && d_heard->kind == waveform::single_carrier);
    burst_style style{ single ? waveform::single_carrier : waveform::ofdm, {}, {} };
    if (d_heard_as) {
        style.esn0_db = d_way_out.value();
        if (style.esn0_db && d_settings.half_duplex) {
            *style.esn0_db -= static_cast<float>(answer_reserves * d_way_in.reserve_db());
        }
        style.advice = d_heard_as->advice;
    } else if (d_path && d_answers_unheard % 2 == 0) {
        style.esn0_db = d_path->esn0_db - asymmetry_db;
    }
    return style;
}

burst_style burst_sender::take_increments(air_header& header)
{
    const increment first = d_waiting.front();
    header.format = first.header.format;
    header.link = first.link;
    // In format 1, polls alone go at the most robust level.
    burst_style style{ first.style.kind, {}, {} };
    size_t symbols = 0;
    while (!d_waiting.empty()) {
        const increment& next = d_waiting.front();
        const bool is_poll = next.header.is_poll();
        if (!header.can_take(next.header) || next.link != first.link ||
            next.style.kind != first.style.kind ||
            enough(header.format,
                   header.increments.size() - (is_poll && symbols != 0 ? 1 : 0),
                   is_poll ? 0 : symbols)) {
            break;
        }
        header.increments.push_back(next.header);
        symbols += is_poll ? 0 : next.header.symbols();
        style = is_poll && (symbols != 0 || header.format == 1) ? style : next.style;
        d_waiting.pop_front();
    }
    if (symbols == d_waiting_symbols.size()) {
        d_payload.swap(d_waiting_symbols); // which next_burst() has emptied
    } else {
        const auto end = d_waiting_symbols.begin() + static_cast<ptrdiff_t>(symbols);
        d_payload.assign(d_waiting_symbols.begin(), end);
        d_waiting_symbols.erase(d_waiting_symbols.begin(), end);
    }
    return style;
}

bool burst_sender::next_burst(double now, std::vector<sample>& samples)
{
    if (now < burst_time()) {
        return false;
    }
    air_header header;
    header.node = static_cast<uint16_t>(d_settings.node);
    d_payload.clear();
    const bool alone = d_waiting.empty() || (d_turns.report_only() && answer_due()) ||
                       (answers_in_format_1() && d_waiting.front().header.format != 1);
    burst_style style = answer_style();
    if (alone) {
        header.format = style.kind == waveform::format_1 ? 1 : 2;
        header.link = d_link;
    } else {
        const std::optional<float> guess = style.esn0_db;
        style = take_increments(header);
        // Data that no report has guided yet may go as an answer would.
        if (!style.esn0_db && !d_payload.empty() && header.format != 1) {
            style.esn0_db = guess;
        }
    }
    header.feedback = std::exchange(d_feedback, {});
    if (header.feedback.size() > longest_sure_feedback &&
        serialise(header).size() + short_header_bytes > max_header_bytes) {
        d_feedback = std::exchange(header.feedback, {});
    }
    d_answers_unheard += header.feedback.empty() ? 0 : 1;
    d_feedback_due = !d_feedback.empty();
    if (!style.esn0_db) {
        shorten(header.feedback);
    }

    // A sender out of touch leaves this out, which makes the answers robust.
    header.hears = alone || style.esn0_db ? d_path : std::nullopt;
    header.more =
        !d_waiting.empty() ||
        d_more.value_or(
            !alone && enough(header.format, header.increments.size(), d_payload.size()));
    header.last = !header.more;
    const double start = std::max(now, d_pacer.sent_until());
    if (d_settings.half_duplex) {
        header.next =
            d_turns.take(start,
                         seconds(d_payload.size() * d_settings.samples_per_symbol),
                         !alone,
                         header.more && header.format != 1 && style.esn0_db && !alone);
        header.next = header.format == 1 ? turn::over : header.next;
    }
    if (d_owner.guard) {
        d_owner.guard->stamp(header);
    }
    d_builder.build(style, serialise(header), d_payload, samples);
    d_burst_ends = start + seconds(samples.size());
    d_longest_burst_s = std::max(seconds(samples.size()), 0.9 * d_longest_burst_s);
    if (alone) {
        d_report_samples += samples.size();
    }
    // A report that rides with data adds little, and the next may do so too.
    d_symbols_owed =
        alone ? symbols_per_report_symbol * samples.size() / d_settings.samples_per_symbol
              : d_symbols_owed;
    if (d_settings.half_duplex) {
        d_turns.sent(header.next, d_burst_ends);
    }
    if (!d_settings.idle_fill &&
        (header.last || alone ||
         (d_settings.half_duplex && header.next != turn::continues))) {
        samples.resize(samples.size() + flush_symbols * d_settings.samples_per_symbol);
    }
    d_pacer.sent(samples.size(), now);
    return true;
}

size_t burst_sender::idle_samples(double now)
{
    const size_t count = d_settings.idle_fill ? d_pacer.idle_samples(now) : 0;
    if (count != 0) {
        d_pacer.sent(count, now);
    }
    return count;
}

double burst_sender::deadline() const
{
    return std::min(burst_time(), d_settings.idle_fill ? d_pacer.idle_at() : HUGE_VAL);
}

double burst_sender::report_gap_s(size_t bytes) const
{
    burst_style style{ waveform::single_carrier, {}, {} };
    if (d_path) {
        style.esn0_db = d_path->esn0_db - asymmetry_db;
    }
    return symbols_per_report_symbol *
           seconds(d_builder.length(style, short_header_bytes + bytes, 0));
}

double burst_sender::patience_s() const
{
    if (d_settings.sample_rate == 0) {
        return 0;
    }
    return d_longest_burst_s + (d_settings.half_duplex ? 2 * d_turns.turn_s() : 0);
}

} // namespace gr::kite
