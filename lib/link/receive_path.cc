// SPDX-License-Identifier: GPL-3.0-or-later

#include "link/receive_path.h"

#include "modem/point_modem.h"

#include <utility>

namespace gr::kite {
namespace {

constexpr double clock_interval_s = 0.01;

} // namespace

receive_path::receive_path(const link_config& link,
                           const transmit_settings& settings,
                           const std::shared_ptr<gate>& door,
                           transmit_path* answering)
    : burst_intake(settings.samples_per_symbol, door),
      d_sample_rate(settings.sample_rate),
      d_one_way(is_one_way(link)),
      d_answering(answering),
      d_receiver(link,
                 door->self().receiver,
                 door->cipher(),
                 quiet_time_s(settings.symbol_rate()))
{
}

void receive_path::receive(const sample* input, size_t count, double now)
{
    d_began_at = std::min(d_began_at, now);
    if (d_one_way &&
        d_sample_rate != 0) { // it may be a recording, read faster than it was made
        d_ahead_s = std::max(
            d_ahead_s, d_began_at + static_cast<double>(samples()) / d_sample_rate - now);
    }
    if (count != 0 && d_answering != nullptr &&
        now >= d_clock_posted_at + clock_interval_s) {
        d_clock_posted_at = now;
        d_answering->post_clock(samples() + count, now);
    }
    push(input, count, now);
    decode(now);
}

void receive_path::finish()
{
    burst_intake::finish();
    decode(HUGE_VAL);
}

void receive_path::on_header(const heard_burst& heard, bool proved)
{
    d_burst_at = heard.stranger ? d_burst_at : d_now;
    if (d_answering != nullptr) {
        d_answering->post_header(heard, proved, d_now);
    }
}

void receive_path::on_feedback(const bytes& report)
{
    if (d_answering != nullptr && !d_one_way) {
        d_answering->post_report_heard(report, d_now);
    }
}

void receive_path::on_increment(const received_increment& increment)
{
    const increment_header& h = increment.header;
    d_llrs.resize(h.bits());
    if (h.is_poll()) {
        std::fill(d_llrs.begin(), d_llrs.end(), 0);
    } else {
        demap_symbols(point_modem::of(h.mod)->plan(),
                      increment.symbols,
                      increment.path.snrs,
                      h.symbols(),
                      1,
                      false,
                      d_llrs.data());
    }
    d_receiver.hear(h, d_llrs, increment.path, d_now + d_ahead_s);
}

void receive_path::on_burst_end(const std::optional<link_quality>& quality,
                                const received_payload& payload)
{
    d_burst_at = d_now;
    if (observe) {
        observe(payload);
    }
    decode(d_now, quality);
}

void receive_path::decode(double now, const std::optional<link_quality>& quality)
{
    const std::optional<report> made = d_receiver.decode(deliveries, now + d_ahead_s);
    if (d_answering != nullptr && (made || quality)) {
        d_answering->post_decoded(quality, made, d_now);
    } else if (made) {
        d_feedback = serialise(*made);
    }
}

bytes receive_path::take_feedback()
{
    if (d_answering != nullptr || !d_gate->cipher() ||
        (d_feedback.empty() && !d_gate->owes_answer())) {
        return std::exchange(d_feedback, {});
    }
    air_header header{
        0, {}, std::exchange(d_feedback, {}), format_2.number, d_gate->link()
    };
    d_gate->address(header, d_now);
    return d_gate->seal(header);
}

void receive_path::write_stats(half_stats& stats, double now) const
{
    burst_intake::write_stats(stats.modem);
    stats.modem["since_burst_s"] = now - d_burst_at;
    d_receiver.write_stats(stats.protocol);
    put_stats(stats.protocol, { { "bursts_replayed", d_gate->bursts_replayed(now) } });
}

} // namespace gr::kite
