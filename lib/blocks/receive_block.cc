// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/monitor_tap.h"
#include "blocks/node_blocks.h"
#include "link/receive_path.h"
#include "modem/point_modem.h"

namespace gr::kite {
namespace {

//! Enough to draw 256-QAM.
constexpr size_t monitor_symbols = 2048;

class receive_block final : public delivering_block
{
public:
    receive_block(const link_config& link,
                  int64_t samples_per_symbol,
                  double sample_rate,
                  const std::shared_ptr<mailbox>& mail,
                  std::shared_ptr<sending_block> transmit_path)
        : gr::block(
              "kite_listener", port(sizeof(sample)), gr::io_signature::make(0, 1, 1)),
          delivering_block(link),
          d_receive_path(link, samples_per_symbol, sample_rate, mail, fresh_seed()),
          d_input_items(buffer_items_at(sample_rate)),
          d_transmit_path(std::move(transmit_path)),
          d_tap(link, samples_per_symbol, sample_rate)
    {
        message_port_register_out(d_feedback_port);
        message_port_register_out(d_monitor_port);
        d_receive_path.observe(
            [this](const air_header&, const received_payload& payload) {
                if (d_monitored && d_reading.symbols.empty()) {
                    keep_for_monitor(payload);
                }
            });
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
        if (d_transmit_path && detail()->done()) {
            d_transmit_path->hearing_ended();
        }
        return delivering_block::stop();
    }

private:
    void take(const arrival& in, double now, std::vector<delivery>& out) override
    {
        if (d_monitored) {
            d_tap.push(static_cast<const sample*>(in.items), in.count);
        }
        d_receive_path.set_paused(in.paused);
        d_receive_path.push(static_cast<const sample*>(in.items), in.count, now, out);
        if (in.last) {
            d_receive_path.finish(now, out);
        }
        if (const bytes report =
                d_transmit_path ? bytes() : d_receive_path.take_feedback();
            !report.empty()) {
            message_port_pub(d_feedback_port, make_pdu(report));
        }
    }

    double deadline() const override { return d_receive_path.deadline(); }
    uint64_t frames_lost() const override { return d_receive_path.frames_lost(); }

    void write_stats(half_stats& stats) const override
    {
        d_receive_path.write_stats(stats.modem, stats.protocol, monotonic_now());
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
        if (d_monitored) {
            d_reading.stats = named_for_receiving(stats, d_transmit_path.get());
            message_port_pub(d_monitor_port, d_tap.message(std::exchange(d_reading, {})));
        }
    }

    const pmt::pmt_t d_feedback_port = pmt::mp("feedback");
    const pmt::pmt_t d_monitor_port = pmt::mp("monitor");
    receive_path d_receive_path;
    const int d_input_items;
    const std::shared_ptr<sending_block> d_transmit_path;
    bool d_monitored = false;
    monitor_reading d_reading;
    monitor_tap d_tap;
};

} // namespace

std::shared_ptr<delivering_block>
make_receive_block(const link_config& link,
                   int64_t samples_per_symbol,
                   double sample_rate,
                   const std::shared_ptr<mailbox>& mail,
                   std::shared_ptr<sending_block> transmit_path)
{
    return gnuradio::make_block_sptr<receive_block>(
        link, samples_per_symbol, sample_rate, mail, std::move(transmit_path));
}

link_stats named_for_receiving(const half_stats& stats,
                               const sending_block* transmit_path)
{
    link_stats all = stats.named("decoder.", "receiver.");
    if (transmit_path != nullptr) {
        all.merge(named_for_sending(transmit_path->read_stats()));
    }
    return all;
}

} // namespace gr::kite
