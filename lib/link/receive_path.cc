// SPDX-License-Identifier: GPL-3.0-or-later

#include "link/receive_path.h"

#include "harq/stats.h"
#include "modem/point_modem.h"
#include "util/random.h"
#include "util/require.h"

#include <utility>

namespace gr::kite {
namespace {

//! On slow air the other node's next burst may be this far off: a stranger's and its own.
constexpr double quiet_symbols = 60000;

constexpr double clock_interval_s = 0.01;

} // namespace

receive_path::receive_path(const link_config& link,
                           int64_t samples_per_symbol,
                           double sample_rate,
                           std::shared_ptr<mailbox> mail,
                           uint64_t seed)
    : burst_intake(samples_per_symbol, { mail->node(), mail->link(), mail->guard() }),
      d_air_allowance_s(require_range("sample_rate", sample_rate, 0, 1e9) != 0
                            ? quiet_symbols * static_cast<double>(samples_per_symbol) /
                                  sample_rate
                            : 0),
      d_mail(std::move(mail)),
      d_receiver(link,
                 static_cast<uint16_t>(random_source(seed, 2).next()),
                 d_mail->guard() ? d_mail->guard()->key() : nullptr,
                 2 + d_air_allowance_s)
{
}

void receive_path::push(const sample* samples,
                        size_t count,
                        double now,
                        std::vector<delivery>& deliveries)
{
    d_now = now;
    d_deliveries = &deliveries;
    if (count != 0) {
        if (now >= d_clock_posted_at + clock_interval_s) {
            d_clock_posted_at = now;
            d_mail->post({ now, mailbox::clock_reading{ this->samples() + count } });
        }
        burst_intake::push(samples, count);
    }
    decode(now);
}

void receive_path::finish(double now, std::vector<delivery>& deliveries)
{
    d_now = now;
    d_deliveries = &deliveries;
    burst_intake::finish();
    decode(HUGE_VAL);
}

void receive_path::on_header(const air_header& header, heard_burst heard, bool proved)
{
    // With no name to go by, a third node is a stranger while the second is still heard.
    heard.stranger |=
        !d_mail->guard() &&
        d_mail->has_other_peer(header.node, d_now, quiet_time_s(0) + d_air_allowance_s);
    if (!heard.stranger) {
        d_burst_at = d_now;
    }
    d_mail->post({ d_now, heard });
    if (proved) {
        d_mail->post({ d_now, mailbox::peer_proved{} });
    }
}

void receive_path::on_feedback(const air_header& header)
{
    d_mail->post({ d_now, mailbox::report_heard{ header.feedback, header.node } });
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
    const frame_receiver::verdict verdict =
        d_receiver.hear(h, d_llrs, increment.path, d_now);
    d_taken |= verdict == frame_receiver::verdict::taken;
}

void receive_path::on_burst_end(const air_header& header,
                                const link_quality& path,
                                const received_payload& payload)
{
    if (std::exchange(d_taken, false)) {
        d_mail->confirm_peer(header.node, d_now);
        d_mail->post({ d_now, mailbox::format_taken{ header.format } });
    }
    if (d_mail->guard() || !d_mail->has_other_peer(
                               header.node, d_now, quiet_time_s(0) + d_air_allowance_s)) {
        d_mail->post({ d_now, path });
        if (d_observer) {
            d_observer(header, payload);
        }
    }
    decode(d_now);
}

void receive_path::decode(double now)
{
    if (const std::optional<report> r = d_receiver.decode(*d_deliveries, now)) {
        d_feedback = serialise(*r);
        d_mail->post({ d_now, mailbox::report_made{ d_feedback } });
    }
}

bytes receive_path::take_feedback()
{
    const auto& guard = d_mail->guard();
    if (!guard || (d_feedback.empty() && !guard->owes_answer())) {
        return std::exchange(d_feedback, {});
    }
    air_header header;
    header.format = 2;
    header.link = d_mail->link();
    header.feedback = std::exchange(d_feedback, {});
    guard->stamp(header);
    return serialise(header);
}

void receive_path::write_stats(link_stats& receiver,
                               link_stats& decoder,
                               double now) const
{
    burst_intake::write_stats(receiver);
    receiver["since_burst_s"] = now - d_burst_at;
    d_receiver.write_stats(decoder);
    put_stats(decoder,
              { { "bursts_replayed",
                  d_mail->guard() ? d_mail->guard()->bursts_replayed() : 0 } });
}

} // namespace gr::kite
