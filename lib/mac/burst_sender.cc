// SPDX-License-Identifier: GPL-3.0-or-later

#include "mac/burst_sender.h"

#include "harq/frame_receiver.h"
#include "harq/stats.h"
#include "mac/half_duplex.h"
#include "phy/burst_builder.h"
#include "phy/waveform_table.h"
#include "util/require.h"

namespace gr::kite {
namespace {

// A burst's payload is at least so many times its preamble and header, whatever the SNR
// or a key make of those, and longer where that takes little time. Against that, dropped
// samples cost the rest of a burst, and everything else waits for it to end.
constexpr double payload_per_overhead = 20;
constexpr double usual_burst_s = 0.04;
constexpr double most_burst_symbols = 60000;

//! An urgent packet waits for the burst on the air and then for its own. So beside such
//! traffic, these take the place of the first two.
constexpr double hurried_payload_per_overhead = 4;
constexpr double hurried_burst_s = 0.015;

//! With no clock, bursts are as long as at this symbol rate.
constexpr double nominal_symbol_rate = 500e3;

//! With no idle fill, this silence pushes a last burst through the filters on its way.
constexpr size_t flush_symbols = 256;

class iq_port final : public waveform_writer
{
public:
    explicit iq_port(int64_t samples_per_symbol) : d_builder(samples_per_symbol) {}

    void write(const burst_style& style,
               const bytes& header,
               const std::vector<sample>& payload,
               std::vector<sample>& samples) override
    {
        d_builder.build(style, header, payload, samples);
    }

    size_t length(const burst_style& style, size_t header, size_t payload) const override
    {
        return d_builder.length(style, header, payload);
    }

private:
    burst_builder d_builder;
};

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
                           burst_owner owner)
    : d_settings(settings.checked()),
      d_owner(std::move(owner)),
      d_port(settings.port ? settings.port
                           : std::make_shared<iq_port>(settings.samples_per_symbol)),
      d_reply_s(seconds(
          d_port->length({ waveform::single_carrier, {}, {} }, short_header_bytes, 0))),
      d_medium(settings.half_duplex ? std::make_unique<half_duplex>(d_reply_s, seed)
                                    : std::make_unique<medium_access>()),
      d_peer(settings.half_duplex),
      d_pacer(settings.sample_rate, settings.lead_s),
      d_link(d_owner.door != nullptr ? d_owner.door->link() : 0)
{
}

double burst_sender::seconds(size_t samples) const
{
    return d_settings.sample_rate != 0
               ? static_cast<double>(samples) / d_settings.sample_rate
               : 0;
}

size_t burst_sender::burst_symbols(const burst_style& style) const
{
    // Until there is a report, bursts are short, so that the next can profit by it.
    const burst_style known{ style.kind,
                             style.esn0_db.value_or(HUGE_VALF),
                             style.advice };
    const bool keyed = d_owner.door != nullptr && d_owner.door->cipher();
    const size_t overhead =
        d_port->length(known, short_header_bytes / (keyed ? 1 : 2), 0) /
        d_settings.samples_per_symbol;
    const double rate =
        d_settings.sample_rate != 0 ? d_settings.symbol_rate() : nominal_symbol_rate;
    const auto of = [&](double per_overhead, double burst_s) {
        return std::min(
            std::max(per_overhead * static_cast<double>(overhead), burst_s * rate),
            most_burst_symbols);
    };
    const double usual =
        of(payload_per_overhead, usual_burst_s) / (d_owner.short_bursts ? 2 : 1);
    return static_cast<size_t>(
        d_hurried ? std::min(usual, of(hurried_payload_per_overhead, hurried_burst_s))
                  : usual);
}

void burst_sender::note_traffic(bool urgent, double now)
{
    d_hurried_until =
        urgent ? now + quiet_time_s(d_settings.symbol_rate()) : d_hurried_until;
    d_hurried = now < d_hurried_until;
    d_medium->set_hurried(d_hurried);
}

sample* burst_sender::push(const increment_header& header,
                           burst_style style,
                           uint32_t link,
                           double now)
{
    air_header alone;
    alone.format = header.format;
    if (!alone.can_take(header)) {
        return nullptr;
    }
    note_traffic(header.is_urgent(), now);
    const wire_format& format = format_of(header.format);
    burst_assembler::increment next{
        header, style, link, burst_symbols(style), format.usual_increments
    };
    if (!format.has_control) {
        // Its bursts cannot say that touch is lost, or that a turn continues.
        next.style.esn0_db = header.is_poll() ? std::nullopt : style.esn0_db;
        const double turn_symbols = d_medium->turn_s() * d_settings.symbol_rate();
        next.enough_symbols =
            std::max(next.enough_symbols,
                     static_cast<size_t>(std::min(turn_symbols, 2 * most_burst_symbols)));
        next.enough_increments =
            turn_symbols != 0 ? format.max_increments : format.usual_increments;
    }
    // Until the other node answers, a collision should cost little.
    if (d_settings.half_duplex && !style.esn0_db && !d_peer.quality()) {
        next.enough_symbols = 1;
    }
    d_link = link;
    return d_assembler.push(next, now);
}

bool burst_sender::push_feedback(const uint8_t* bytes, size_t count, double now)
{
    if (count == 0 || count > max_feedback_bytes) {
        return false;
    }
    if (d_reports.push(bytes, count)) {
        d_medium->heard_out(now);
    }
    return true;
}

void burst_sender::heard(const heard_burst& burst, double now)
{
    d_medium->heard(
        burst,
        now,
        now + seconds(size_t{ burst.symbols_left } * d_settings.samples_per_symbol));
    if (!burst.stranger) {
        note_traffic(burst.urgent, now);
        d_peer.heard(burst);
        d_reports.heard(burst);
    }
}

void burst_sender::measured(const link_quality& quality, double now)
{
    d_peer.measured(quality);
    d_medium->heard_out(now);
}

void burst_sender::follow_clock(uint64_t samples, double now)
{
    if (d_settings.shared_clock) {
        d_pacer.follow(samples, now);
    }
}

bool burst_sender::answer_due() const
{
    // An answer to nothing that the receiver took would only disturb another link.
    const std::optional<heard_burst>& last = d_peer.last_burst();
    const bool has_answer =
        !d_reports.empty() || (last && last->more && !last->has_increments);
    return d_reports.due() || (d_medium->owes_answer() && has_answer) ||
           (d_owner.door != nullptr && d_owner.door->owes_answer());
}

double burst_sender::open_at() const
{
    return std::max(d_pacer.ready_at(), d_medium->clear_at());
}

double burst_sender::burst_time() const
{
    return empty() ? HUGE_VAL : std::max(open_at(), d_assembler.due_at());
}

double burst_sender::deadline() const
{
    return std::min(burst_time(), d_settings.idle_fill ? d_pacer.idle_at() : HUGE_VAL);
}

//! Chooses what the next burst carries, and how.
burst_style burst_sender::fill(air_header& header)
{
    const std::optional<heard_burst>& last = d_peer.last_burst();
    const bool mirrors = last && d_owner.waveform == burst_owner{}.waveform;
    header.format = d_reports.empty() ? format_2.number : d_reports.format();
    header.link = d_link;
    burst_style style = d_peer.answer_style(
        row_of(mirrors ? row_of(last->kind).name : d_owner.waveform, header.format).kind);

    // A report cannot ride in a waveform that its reader does not know.
    const bool alone = d_assembler.empty() ||
                       (only_urgent() && !d_assembler.front().header.is_urgent()) ||
                       row_of(d_assembler.front().style.kind).air_format > header.format;
    d_payload.clear();
    const std::optional<float> answer_db = style.esn0_db;
    if (!alone) {
        style = d_assembler.take(header, d_payload);
    }
    const bool has_control = format_of(header.format).has_control;
    // Data that no report has guided yet may go as an answer would, and polls may not.
    if (alone || (!style.esn0_db && !d_payload.empty())) {
        style.esn0_db = has_control ? answer_db : std::nullopt;
    }
    d_reports.take(header, !style.esn0_db);

    // A sender out of touch leaves this out, which makes the answers robust.
    header.hears = alone || style.esn0_db ? d_peer.quality() : std::nullopt;
    header.more = d_assembler.has_more();
    header.last = !header.more;
    header.node = static_cast<uint16_t>(d_settings.node);
    return style;
}

void burst_sender::send_burst(double now, std::vector<sample>& samples)
{
    air_header header;
    const burst_style style = fill(header);
    const bool has_increments = !header.increments.empty();
    const double start = std::max(now, d_pacer.sent_until());
    if (d_owner.door != nullptr) {
        d_owner.door->address(header, start);
    }
    const double air_s =
        seconds(d_port->length(style, serialise(header).size(), d_payload.size()));
    d_burst_ends = start + air_s;
    d_longest_burst_s = std::max(air_s, 0.9 * d_longest_burst_s);
    const bool could_continue = header.more && has_increments && style.esn0_db &&
                                format_of(header.format).has_control;
    header.next = d_medium->take(
        { start, d_burst_ends, has_increments, could_continue, header.more });
    d_port->write(style,
                  d_owner.door != nullptr ? d_owner.door->seal(header)
                                          : serialise(header),
                  d_payload,
                  samples);

    if (!header.feedback.empty()) {
        d_peer.answered();
    }
    // A stream of small packets must not fill the air with preambles. So after the last
    // of them the sender rests as long as one takes, and the next share a burst.
    if (d_hurried && header.last && !d_payload.empty()) {
        d_rests_until = d_burst_ends - d_settings.lead_s +
                        seconds(d_port->length(style, short_header_bytes / 2, 0));
    }
    if (!has_increments) {
        d_counts.report_samples += samples.size();
        d_reports.sent_alone(
            std::min(samples.size(), d_port->length(style, short_header_bytes, 0)) /
            d_settings.samples_per_symbol);
    }
    if (!d_settings.idle_fill &&
        (header.last || !has_increments || header.next >= turn::over)) {
        samples.resize(samples.size() + flush_symbols * d_settings.samples_per_symbol);
    }
    ++d_counts.bursts;
    d_counts.samples += samples.size();
}

burst_sender::output burst_sender::next(double now, std::vector<sample>& samples)
{
    const bool due = now >= burst_time();
    if (due) {
        send_burst(now, samples);
    } else {
        samples.assign(d_settings.idle_fill ? d_pacer.idle_samples(now) : 0, 0);
    }
    if (!samples.empty()) {
        d_pacer.sent(samples.size(), now);
    }
    return due ? output::burst : samples.empty() ? output::nothing : output::silence;
}

air_timing burst_sender::timing(const burst_style& style, size_t report_bytes) const
{
    const size_t symbols = burst_symbols(style);
    const size_t most =
        d_hurried ? symbols + symbols / 4 : static_cast<size_t>(most_burst_symbols);
    if (d_settings.sample_rate == 0) {
        return { 0, 0, 0, true, most };
    }
    const double burst_s = seconds(d_port->length(style, short_header_bytes, symbols));
    const auto report_s = [this](size_t bytes) {
        return seconds(
            d_port->length({ waveform::single_carrier, d_peer.guessed_esn0_db(), {} },
                           short_header_bytes + bytes,
                           0));
    };
    const double report_gap_s =
        report_bytes != 0
            ? report_scheduler::spacing * report_s(0) + report_s(report_bytes)
            : 0;
    return { d_medium->share() * static_cast<double>(symbols) / burst_s,
             d_longest_burst_s + 2 * d_medium->turn_s() + report_gap_s,
             d_reply_s,
             true,
             most };
}

void burst_sender::write_stats(link_stats& stats) const
{
    put_stats(stats,
              { { "bursts", d_counts.bursts },
                { "samples", d_counts.samples },
                { "report_samples", d_counts.report_samples } });
}

} // namespace gr::kite
