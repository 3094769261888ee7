// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/monitor_tap.h"
#include "blocks/node_blocks.h"
#include "link/transmit_path.h"

namespace gr::kite {
namespace {

class transmit_block final : public sending_block
{
public:
    transmit_block(const link_config& link,
                   const transmit_settings& settings,
                   const std::shared_ptr<mailbox>& mail)
        : gr::block("kite_talker", gr::io_signature::make(0, 1, 1), port(sizeof(sample))),
          sending_block(link, "send", mail->node() != 0),
          d_mail(mail),
          d_transmit_path(link, settings, mail, fresh_seed()),
          d_tap(link, settings.samples_per_symbol, settings.sample_rate)
    {
        set_min_output_buffer(
            0, std::max(buffer_items / 2, buffer_items_at(settings.sample_rate)));
        message_port_register_out(d_monitor_port);
        d_mail->on_post([this] { wake(); });
    }

    ~transmit_block() override { d_mail->on_post(nullptr); }

    bool start() override
    {
        d_writer = {}; // the tail of a burst would reach a radio with no length tag
        d_monitored = subscribed(d_monitor_port);
        return sending_block::start();
    }

private:
    bool offer_payload(byte_view payload, const payload_options& options) override
    {
        const bool taken =
            d_transmit_path.offer_payload(payload.data, payload.size, options);
        d_bytes_taken += taken ? payload.size : 0;
        return taken;
    }

    bool hear(byte_view report, double now) override
    {
        return d_transmit_path.hear_feedback(report.data, report.size, now);
    }

    size_t send(byte_view& input, void* out, size_t room, double now) override
    {
        // One burst at a time, so that each is chosen from the latest report.
        if (d_writer.empty()) {
            const size_t taken = d_transmit_path.offer_stream(input.data, input.size);
            input.skip(taken);
            d_bytes_taken += taken;
            const transmit_path::output made = d_transmit_path.next(now, d_samples);
            if (made == transmit_path::output::burst) {
                if (d_monitored) {
                    d_tap.push(d_samples.data(), d_samples.size());
                }
                const auto length = static_cast<long>(d_samples.size());
                d_writer.push(length_key(), pmt::from_long(length)).swap(d_samples);
            } else if (made == transmit_path::output::silence) {
                d_writer.push().swap(d_samples);
            }
        }
        return d_writer.write(*this, static_cast<sample*>(out), 0, room);
    }

    double deadline() const override { return d_transmit_path.deadline(); }
    bool idle() const override { return d_transmit_path.idle(); }
    uint64_t frames_given_up() const override
    {
        return d_transmit_path.frames_given_up();
    }

    double needed_until() const override
    {
        return d_transmit_path.last_report_made() + linger_s;
    }

    void write_stats(half_stats& stats) const override
    {
        d_transmit_path.write_stats(stats.protocol, stats.modem);
        stats.protocol["bytes_sent"] =
            static_cast<double>(d_bytes_taken) - stats.protocol.at("bytes_queued");
        // Released names: a whole end has no tags or messages between its parts.
        put_stats(stats.modem,
                  { { "bursts_malformed", 0 }, { "messages_malformed", 0 } });
    }

    void publish(const half_stats& stats) override
    {
        sending_block::publish(stats);
        if (d_monitored) {
            message_port_pub(d_monitor_port,
                             d_tap.message({ named_for_sending(stats), {}, {} }));
        }
    }

    const pmt::pmt_t d_monitor_port = pmt::mp("monitor");
    const std::shared_ptr<mailbox> d_mail;
    transmit_path d_transmit_path;
    std::vector<sample> d_samples;
    burst_writer<sample> d_writer;
    uint64_t d_bytes_taken = 0;
    bool d_monitored = false;
    monitor_tap d_tap;
};

} // namespace

std::shared_ptr<sending_block> make_transmit_block(const link_config& link,
                                                   const transmit_settings& settings,
                                                   const std::shared_ptr<mailbox>& mail)
{
    return gnuradio::make_block_sptr<transmit_block>(link, settings, mail);
}

link_stats named_for_sending(const half_stats& stats)
{
    return stats.named("encoder.", "modulator.");
}

} // namespace gr::kite
