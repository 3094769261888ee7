// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/burst_stream.h"
#include "blocks/event_block.h"
#include "harq/frame_receiver.h"
#include <gnuradio/kite/burst_modulator.h>

namespace gr::kite {
namespace {

class burst_modulator_impl final : public burst_modulator,
                                   public buffered<event_block, buffer_items / 2>
{
public:
    explicit burst_modulator_impl(const modulator_config& c)
        : gr::block("kite_burst_modulator",
                    gr::io_signature::make(0, 1, sizeof(sample)),
                    port(sizeof(sample))),
          d_air(
              { c.samples_per_symbol, c.sample_rate, c.idle_fill, c.half_duplex, c.node },
              fresh_seed())
    {
        message_port_register_in(d_feedback_port);
        message_port_register_in(pmt::mp("heard"));
        set_msg_handler(d_feedback_port,
                        [this](const pmt::pmt_t& m) { take_feedback(m); });
        set_msg_handler(pmt::mp("heard"), [this](const pmt::pmt_t& m) { take_heard(m); });
        // The stock handler would end the block with a burst half sent.
        set_msg_handler(pmt::mp("system"),
                        [this](const pmt::pmt_t&) { d_feedback_ended = true; });
        d_stats.declare({ "bursts",
                          "samples",
                          "report_samples",
                          "bursts_malformed",
                          "messages_malformed" });
    }

    link_stats stats() const override { return d_stats.read(); }

    bool start() override
    {
        d_feedback_ended = false;
        d_writer = {}; // the tail of a burst would reach a radio with no length tag
        return buffered::start();
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        stay_awake();
        const double now = monotonic_now();
        const int taken = inputs.empty() || d_air.full() ? 0 : available[0];
        if (taken != 0) {
            d_reader.read(*this,
                          static_cast<const sample*>(inputs[0]),
                          taken,
                          [&](const auto& tag, std::vector<sample>& symbols) {
                              take_increment(*tag, symbols, now);
                          });
            d_stats.set("bursts_malformed",
                        static_cast<double>(d_unsendable + d_reader.malformed()));
        }
        const bool no_more_feedback =
            d_feedback_ended ||
            (!inputs.empty() && now > d_last_feedback + quiet_time_s(0));
        if (reader_gone() || (d_writer.empty() && d_air.empty() && no_more_feedback &&
                              nmsgs(d_feedback_port) == 0 &&
                              (inputs.empty() || input_ended(*this, taken)))) {
            return WORK_DONE;
        }
        consume_each(taken);
        if (d_writer.empty()) {
            queue_output(d_air.next(now, d_samples), d_samples, d_writer);
            d_stats.update([this](link_stats& stats) { d_air.write_stats(stats); });
        }
        const size_t filled =
            d_writer.write(*this, static_cast<sample*>(outputs[0]), 0, room);
        if (filled == 0 && taken == 0) {
            rest(d_air.deadline(), inputs.empty() ? 0 : available[0]);
        }
        return static_cast<int>(filled);
    }

private:
    void
    take_increment(const burst_tag& tag, const std::vector<sample>& symbols, double now)
    {
        sample* const room = d_air.push(
            tag.header, { tag.kind, tag.expected_esn0_db, tag.advice }, tag.link, now);
        if (room == nullptr) {
            ++d_unsendable;
        } else if (!tag.header.is_poll()) {
            std::copy_n(symbols.begin(), tag.header.symbols(), room);
        }
    }

    void take_feedback(const pmt::pmt_t& message)
    {
        const auto pdu = pdu_bytes(message);
        d_last_feedback = monotonic_now();
        if (!pdu || !d_air.push_feedback(pdu->data, pdu->size, d_last_feedback)) {
            warn_malformed(*d_logger,
                           d_stats.add("messages_malformed"),
                           "feedback",
                           "PDUs of 1 to 1700 bytes");
        }
    }

    void take_heard(const pmt::pmt_t& message)
    {
        if (const auto heard = heard_from(message)) {
            d_air.heard(*heard, monotonic_now());
        } else {
            warn_malformed(*d_logger,
                           d_stats.add("messages_malformed"),
                           "heard",
                           "a Burst Receiver's heard");
        }
    }

    const pmt::pmt_t d_feedback_port = pmt::mp("feedback");
    burst_sender d_air;
    burst_reader<sample> d_reader{ &increment_header::symbols };
    std::vector<sample> d_samples;
    burst_writer<sample> d_writer;
    stats_board d_stats;
    uint64_t d_unsendable = 0;
    double d_last_feedback = -HUGE_VAL;
    bool d_feedback_ended = false;
};

} // namespace

burst_modulator::sptr burst_modulator::make(const modulator_config& config)
{
    return gnuradio::make_block_sptr<burst_modulator_impl>(config);
}

} // namespace gr::kite
