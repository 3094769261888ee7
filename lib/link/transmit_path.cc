// SPDX-License-Identifier: GPL-3.0-or-later

#include "link/transmit_path.h"

#include "harq/stats.h"
#include "modem/point_modem.h"
#include "phy/ofdm/format.h"

namespace gr::kite {
namespace {

//! Of the air time, what carries payload in a busy link; half of it in half duplex.
constexpr double payload_share = 0.8;

//! A guard of 28 samples, and a pilot in every 20th cell.
constexpr ofdm::shape light_shape{ 2, 1 };

sender_identity identity_for(const mailbox& mail, uint64_t seed)
{
    sender_identity identity{ static_cast<uint32_t>(random_source(seed, 1).next()) };
    if (const auto& guard = mail.guard()) {
        identity.keying = guard->keying();
        identity.cipher = guard->key();
    }
    return identity;
}

transmit_settings with_node(transmit_settings settings, uint16_t node)
{
    settings.node = node;
    return settings;
}

} // namespace

waveform waveform_of(const link_config& link, int format)
{
    return format == 1               ? waveform::format_1
           : link.waveform == "ofdm" ? waveform::ofdm
                                     : waveform::single_carrier;
}

burst_style
style_of(const link_config& link, const sender& from, const increment_header& header)
{
    const bool light = link.shape == "light" || (link.shape == "auto" && link.loop &&
                                                 bits_per_symbol(header.mod) <= 2);
    return { waveform_of(link, header.format),
             from.expected_esn0_db(),
             light ? light_shape.advice() : from.advice() };
}

transmit_path::transmit_path(const link_config& link,
                             transmit_settings settings,
                             std::shared_ptr<mailbox> mail,
                             uint64_t seed)
    : d_link(link.checked()),
      d_settings(with_node(settings, mail->node())),
      d_one_way(parse_policy(d_link.policy) == policy::one_way),
      d_mail(std::move(mail)),
      d_sender(sender::make(d_link, identity_for(*d_mail, seed))),
      d_queue(d_settings,
              seed,
              { d_mail->link(),
                d_mail->guard(),
                d_link.queue_s != 0,
                waveform_of(d_link, 2) == waveform::single_carrier })
{
    update_timing();
}

void transmit_path::update_timing()
{
    d_sender->set_timing(
        { d_settings.symbol_rate() * payload_share / (d_settings.half_duplex ? 2 : 1),
          d_queue.patience_s() + d_report_gap_s,
          d_queue.reply_s(),
          true });
}

bool transmit_path::take_report(const std::vector<uint8_t>& bytes,
                                uint16_t node,
                                double now)
{
    const std::optional<report> r = parse_report(bytes.data(), bytes.size());
    if (!r) {
        ++d_counts.messages_malformed;
        return false;
    }
    if (!d_sender->hear(*r, now)) {
        ++d_counts.reports_foreign;
        return true;
    }
    if (node != 0) {
        d_mail->confirm_peer(node, now);
    }
    d_report_gap_s = d_queue.report_gap_s(bytes.size());
    return true;
}

bool transmit_path::hear_feedback(const uint8_t* bytes, size_t count, double now)
{
    if (!d_mail->guard()) {
        return take_report({ bytes, bytes + count }, 0, now);
    }
    const std::optional<air_header> header = parse_air_header(2, bytes, count);
    if (!header) {
        ++d_counts.messages_malformed;
        return false;
    }
    const key_guard::verdict verdict = d_mail->guard()->admit(*header);
    if (verdict == key_guard::verdict::proved) {
        d_sender->prompt();
    } else if (verdict != key_guard::verdict::fresh) {
        ++d_counts.reports_foreign;
        return true;
    }
    return header->feedback.empty() || take_report(header->feedback, 0, now);
}

void transmit_path::read(const mailbox::letter& letter)
{
    const double time = letter.time;
    const auto* content = &letter.content;
    if (const auto* burst = std::get_if<heard_burst>(content)) {
        d_queue.heard(*burst, time);
    } else if (const auto* path = std::get_if<link_quality>(content)) {
        d_queue.measured(*path, time);
    } else if (const auto* clock = std::get_if<mailbox::clock_reading>(content)) {
        d_queue.follow_clock(clock->samples, time);
    } else if (d_one_way) {
        return;
    } else if (const auto* heard = std::get_if<mailbox::report_heard>(content)) {
        take_report(heard->bytes, heard->node, time);
    } else if (const auto* made = std::get_if<mailbox::report_made>(content)) {
        d_queue.push_feedback(made->bytes.data(), made->bytes.size(), time);
        d_report_made_at = time;
    } else if (const auto* taken = std::get_if<mailbox::format_taken>(content)) {
        d_sender->follow_format(taken->format);
    } else {
        d_sender->prompt();
    }
}

void transmit_path::fill_queue(double now)
{
    increment_header header;
    while (!d_queue.full() && d_sender->next_increment(now, header, d_bits)) {
        const burst_style style = style_of(d_link, *d_sender, header);
        sample* const room = d_queue.push(header, style, d_mail->link(), now);
        if (header.is_poll()) {
            break;
        }
        if (room != nullptr) {
            point_modem::of(header.mod)->map(d_bits.data(), header.symbols(), room);
        }
    }
}

transmit_path::output transmit_path::next(double now, std::vector<sample>& samples)
{
    d_mail->collect(d_letters);
    for (const mailbox::letter& letter : d_letters) {
        read(letter);
    }
    update_timing();
    if (now >= d_queue.open_at()) {
        fill_queue(now);
    }
    d_queue.close(d_sender->has_more(now));
    if (d_queue.next_burst(now, samples)) {
        ++d_counts.bursts;
        d_counts.samples += samples.size();
        if (d_settings.sample_rate != 0) {
            d_sender->on_air_until(d_queue.sent_until());
        }
        return output::burst;
    }
    samples.assign(d_queue.idle_samples(now), 0);
    return samples.empty() ? output::nothing : output::silence;
}

double transmit_path::deadline() const
{
    return std::min(d_queue.deadline(),
                    std::max(d_queue.open_at(), d_sender->deadline()));
}

void transmit_path::write_stats(link_stats& encoder, link_stats& modulator) const
{
    d_sender->write_stats(encoder);
    put_stats(encoder,
              { { "reports_foreign", d_counts.reports_foreign },
                { "messages_malformed", d_counts.messages_malformed } });
    put_stats(modulator,
              { { "bursts", d_counts.bursts },
                { "samples", d_counts.samples },
                { "report_samples", d_queue.report_samples() } });
}

} // namespace gr::kite
