// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/node_blocks.h"

#include "blocks/monitor_tap.h"
#include "modem/point_modem.h"

namespace gr::kite {
namespace {

//! Enough to draw 256-QAM.
constexpr size_t monitor_symbols = 2048;

class transmit_block final : public sending_block
{
public:
    transmit_block(const link_config& link,
                   const transmit_settings& settings,
                   std::shared_ptr<node> whole,
                   bool alone)
        : gr::block(
              "kite_transmit", gr::io_signature::make(0, 1, 1), port(sizeof(sample))),
          sending_block(link, "send", !alone),
          d_node(std::move(whole)),
          d_tap(link, settings.samples_per_symbol, settings.sample_rate)
    {
        set_min_output_buffer(
            0, std::max(buffer_items / 2, buffer_items_at(settings.sample_rate)));
        message_port_register_out(d_monitor_port);
        d_node->tx().on_news([this] { wake(); });
    }

    ~transmit_block() override { d_node->tx().on_news(nullptr); }

    bool start() override
    {
        d_writer = {}; // the tail of a burst would reach a radio with no length tag
        d_monitored = subscribed(d_monitor_port);
        return sending_block::start();
    }

    bool stop() override
    {
        if (const auto other = answers_for.lock(); other && detail()->done()) {
            other->end_input();
        }
        return sending_block::stop();
    }

    //! The half that can take nothing more once this one has ended.
    std::weak_ptr<delivering_block> answers_for;

private:
    sender& source() const override { return d_node->tx().source(); }

    bool hear(byte_view report, double now) override
    {
        return d_node->tx().hear_feedback(report.data, report.size, now);
    }

    size_t send(byte_view& input, void* out, size_t room, double now) override
    {
        // One burst at a time, so that each is chosen from the latest report.
        if (d_writer.empty()) {
            input.skip(source().offer_stream(input.data, input.size));
            const burst_sender::output made = d_node->tx().next(now, d_samples);
            if (d_monitored && made == burst_sender::output::burst) {
                d_tap.push(d_samples.data(), d_samples.size());
            }
            queue_output(made, d_samples, d_writer);
        }
        return d_writer.write(*this, static_cast<sample*>(out), 0, room);
    }

    double deadline() const override { return d_node->tx().deadline(); }
    bool idle() const override { return d_node->tx().idle(); }
    double needed_until() const override { return d_node->tx().needed_until(); }

    void write_stats(half_stats& stats) const override
    {
        d_node->tx().write_stats(stats);
        // Released names: a whole end has no tags or messages between its parts.
        put_stats(stats.modem,
                  { { "bursts_malformed", 0 }, { "messages_malformed", 0 } });
    }

    void publish(const half_stats& stats) override
    {
        sending_block::publish(stats);
        if (d_monitored) {
            message_port_pub(d_monitor_port,
                             d_tap.message({ stats.of_sending(), {}, {} }));
        }
    }

    const pmt::pmt_t d_monitor_port = pmt::mp("monitor");
    const std::shared_ptr<node> d_node;
    std::vector<sample> d_samples;
    burst_writer<sample> d_writer;
    bool d_monitored = false;
    monitor_tap d_tap;
};

link_stats with_sending(link_stats stats, const std::shared_ptr<sending_block>& sending)
{
    stats.merge(sending ? sending->read_stats().of_sending() : link_stats{});
    return stats;
}

class receive_block final : public delivering_block
{
public:
    receive_block(const link_config& link,
                  const transmit_settings& settings,
                  std::shared_ptr<node> whole,
                  std::shared_ptr<sending_block> sending)
        : gr::block(
              "kite_receive", port(sizeof(sample)), gr::io_signature::make(0, 1, 1)),
          delivering_block(link),
          d_node(std::move(whole)),
          d_sending(std::move(sending)),
          d_input_items(buffer_items_at(settings.sample_rate)),
          d_tap(link, settings.samples_per_symbol, settings.sample_rate)
    {
        message_port_register_out(d_feedback_port);
        message_port_register_out(d_monitor_port);
        d_node->rx().observe = [this](const received_payload& payload) {
            if (d_monitored && d_reading.symbols.empty()) {
                keep_for_monitor(payload);
            }
        };
    }

    //! Called just before the buffers are made. The one upstream gets twice a block's
    //! decimation, which is the only say that a block has in its size.
    bool check_topology(int, int) override
    {
        set_relative_rate(1, std::max(1, d_input_items / 2));
        return true;
    }

    bool start() override
    {
        set_relative_rate(1, 1);
        d_monitored = subscribed(d_monitor_port);
        return delivering_block::start();
    }

    bool stop() override
    {
        if (d_sending && detail()->done()) {
            d_sending->hearing_ended();
        }
        return delivering_block::stop();
    }

private:
    void take(const arrival& in, double now, std::vector<delivery>& out) override
    {
        receive_path& path = d_node->rx();
        if (d_monitored) {
            d_tap.push(static_cast<const sample*>(in.items), in.count);
        }
        path.set_paused(in.paused);
        path.receive(static_cast<const sample*>(in.items), in.count, now);
        if (in.last) {
            path.finish();
        }
        out.swap(path.deliveries);
        if (const bytes report = path.take_feedback(); !report.empty()) {
            message_port_pub(d_feedback_port, make_pdu(report));
        }
    }

    double deadline() const override { return d_node->rx().deadline(); }
    uint64_t frames_lost() const override { return d_node->rx().frames_lost(); }

    void write_stats(half_stats& stats) const override
    {
        d_node->rx().write_stats(stats, monotonic_now());
    }

    void keep_for_monitor(const received_payload& payload)
    {
        const size_t count = std::min(payload.symbols.size(), payload.snrs.size());
        for (size_t i = 0; i < count; i += 1 + (count - 1) / monitor_symbols) {
            if (payload.snrs[i] > 0) {
                d_reading.symbols.push_back(payload.symbols[i]);
            }
        }
        d_reading.snr_db_by_carrier.clear();
        for (const float snr : payload.snrs_by_carrier) {
            d_reading.snr_db_by_carrier.push_back(
                static_cast<float>(to_db(std::max(snr, 1e-6F))));
        }
    }

    void publish(const half_stats& stats) override
    {
        delivering_block::publish(stats);
        d_third_node.rose_to(
            static_cast<uint64_t>(stats.modem.at("bursts_third_node")),
            [this](uint64_t total) {
                d_logger->warn(
                    "hears more than one other node, and has ignored {} of their bursts. "
                    "A link joins two: give each link its own name (--link)",
                    total);
            });
        if (d_monitored) {
            d_reading.stats = with_sending(stats.of_receiving(), d_sending);
            message_port_pub(d_monitor_port, d_tap.message(std::exchange(d_reading, {})));
        }
    }

    const pmt::pmt_t d_feedback_port = pmt::mp("feedback");
    const pmt::pmt_t d_monitor_port = pmt::mp("monitor");
    const std::shared_ptr<node> d_node;
    const std::shared_ptr<sending_block> d_sending;
    const int d_input_items;
    loss_watch d_third_node;
    bool d_monitored = false;
    monitor_reading d_reading;
    monitor_tap d_tap;
};

} // namespace

node_blocks::node_blocks(const link_config& link,
                         const transmit_settings& settings,
                         node::role part)
{
    const auto whole = std::make_shared<node>(link, settings, part, fresh_seed());
    std::shared_ptr<transmit_block> transmit;
    if (part != node::role::receiver) {
        sending = transmit = gnuradio::make_block_sptr<transmit_block>(
            link, settings, whole, part == node::role::transmitter);
    }
    if (part != node::role::transmitter) {
        receiving =
            gnuradio::make_block_sptr<receive_block>(link, settings, whole, sending);
    }
    if (transmit && !is_one_way(link)) {
        transmit->answers_for = receiving;
    }
}

link_stats node_blocks::stats() const
{
    return with_sending(receiving ? receiving->read_stats().of_receiving() : link_stats{},
                        sending);
}

} // namespace gr::kite
