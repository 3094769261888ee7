// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/burst_stream.h"
#include "blocks/support.h"
#include "mac/burst_intake.h"
#include "modem/point_modem.h"
#include "util/require.h"
#include <gnuradio/kite/burst_receiver.h>

namespace gr::kite {
namespace {

class burst_receiver_impl final : public buffered<burst_receiver, buffer_items>,
                                  private burst_intake
{
public:
    burst_receiver_impl(int64_t samples_per_symbol, int64_t node)
        : gr::block("kite_burst_receiver",
                    port(sizeof(sample)),
                    gr::io_signature::make(0, 1, sizeof(sample))),
          burst_intake(samples_per_symbol,
                       std::make_shared<gate>(require_range("node", node, 0, UINT16_MAX)))
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(pmt::mp("feedback"));
        message_port_register_out(pmt::mp("heard"));
        update_stats();
    }

    link_stats stats() const override { return d_stats.read(); }

    void forecast(int, gr_vector_int& required) override
    {
        const bool must_finish = d_unfinished && input_ended(*this, 0);
        required[0] = d_writer.empty() && !must_finish ? 1 : 0;
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (d_writer.empty()) {
            d_has_stream = !outputs.empty();
            push(static_cast<const sample*>(inputs[0]), available[0], 0);
            d_unfinished = !input_ended(*this, available[0]);
            if (!d_unfinished) {
                finish();
            }
            consume_each(available[0]);
            update_stats();
        }
        return outputs.empty() ? 0
                               : static_cast<int>(d_writer.write(
                                     *this, static_cast<sample*>(outputs[0]), 0, room));
    }

private:
    void on_header(const heard_burst& heard, bool) override
    {
        message_port_pub(d_heard_port, to_pmt(heard));
    }

    void on_feedback(const bytes& report) override
    {
        message_port_pub(d_feedback_port, make_pdu(report));
    }

    void on_increment(const received_increment& got) override
    {
        if (!d_has_stream) {
            return;
        }
        const auto noise = static_cast<float>(from_db(-got.path.esn0_db));
        burst_tag tag{ got.header, noise,    std::nullopt,   {},
                       got.kind,   got.link, got.path.advice };
        const size_t count = got.header.symbols();
        if (got.header.is_poll()) {
            d_writer.push(burst_key(), to_pmt(tag)).assign(count, 0);
            return;
        }
        // Release 1.0 gave one SNR for each run of symbols, and its waveform still does.
        const size_t step = got.kind == waveform::format_1 ? reliability_step : 1;
        for (size_t at = 0; at < count; at += step) {
            tag.reliability.push_back(std::min(1e9F, noise * got.path.snrs[at]));
        }
        d_writer.push(burst_key(), to_pmt(tag)).assign(got.symbols, got.symbols + count);
    }

    void update_stats()
    {
        d_stats.update([this](link_stats& stats) { write_stats(stats); });
    }

    const pmt::pmt_t d_feedback_port = pmt::mp("feedback");
    const pmt::pmt_t d_heard_port = pmt::mp("heard");
    bool d_has_stream = false;
    burst_writer<sample> d_writer;
    stats_board d_stats;
    bool d_unfinished = false;
};

} // namespace

burst_receiver::sptr burst_receiver::make(int64_t samples_per_symbol, int64_t node)
{
    return gnuradio::make_block_sptr<burst_receiver_impl>(samples_per_symbol, node);
}

} // namespace gr::kite
