// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/node_blocks.h"
#include "util/require.h"
#include <gnuradio/kite/receiver.h>
#include <gnuradio/kite/transceiver.h>
#include <gnuradio/kite/transmitter.h>

namespace gr::kite {
namespace {

bool is_stream(const char* name, const std::string& data)
{
    if (data != "stream" && data != "pdu") {
        refuse(name, " is '", data, "'; it must be stream or pdu");
    }
    return data == "stream";
}

gr::io_signature::sptr signature(bool has_samples, bool has_bytes)
{
    std::vector<int> sizes(has_samples ? 1 : 0, sizeof(sample));
    sizes.resize(sizes.size() + (has_bytes ? 1 : 0), 1);
    const auto count = static_cast<int>(sizes.size());
    return count == 0 ? gr::io_signature::make(0, 0, 0)
                      : gr::io_signature::makev(count, count, sizes);
}

link_config or_one_way(const std::optional<link_config>& link)
{
    link_config one_way;
    one_way.policy = "one-way";
    return link.value_or(one_way).checked();
}

//! What the three have in common. Samples are on stream port 0, and bytes on the last.
template <class Interface>
class whole_end final : public Interface
{
public:
    whole_end(const char* name, node_blocks halves, bool stream_in, bool stream_out)
        : gr::hier_block2(name,
                          signature(halves.receiving != nullptr, stream_in),
                          signature(halves.sending != nullptr, stream_out)),
          d_halves(std::move(halves))
    {
        if (d_halves.sending) {
            wire_sending(d_halves.sending, stream_in);
        }
        if (d_halves.receiving) {
            wire_receiving(d_halves.receiving, stream_out);
        }
    }

    link_stats stats() const override { return d_halves.stats(); }

private:
    void pass_in(const char* port, const gr::block_sptr& inner)
    {
        this->message_port_register_hier_in(pmt::mp(port));
        this->msg_connect(this->self(), port, inner, port);
    }

    void pass_out(const char* port,
                  const gr::block_sptr& inner,
                  const char* inner_port = nullptr)
    {
        this->message_port_register_hier_out(pmt::mp(port));
        this->msg_connect(
            inner, inner_port != nullptr ? inner_port : port, this->self(), port);
    }

    void wire_sending(const std::shared_ptr<sending_block>& half, bool stream)
    {
        half->log_as(this->self());
        this->connect(half, 0, this->self(), 0);
        if (stream) {
            half->allow_stream();
            this->connect(
                this->self(), this->input_signature()->max_streams() - 1, half, 0);
        } else {
            pass_in("send", half);
        }
        pass_out("refused", half);
        pass_out("encoder_stats", half, "stats");
        if (!d_halves.receiving) {
            pass_in("feedback", half);
            pass_out("monitor", half);
        }
    }

    void wire_receiving(const std::shared_ptr<delivering_block>& half, bool stream)
    {
        half->log_as(this->self());
        this->connect(this->self(), 0, half, 0);
        if (stream) {
            this->connect(
                half, 0, this->self(), this->output_signature()->max_streams() - 1);
        } else {
            pass_out("received", half, "pdus");
        }
        pass_out("decoder_stats", half, "stats");
        pass_out("monitor", half);
        if (!d_halves.sending) {
            pass_out("feedback", half);
        }
    }

    const node_blocks d_halves;
};

} // namespace

// The inner blocks are made first: a hier_block2 whose constructor throws is not cleaned
// up well.

transmitter::sptr transmitter::make(const std::optional<link_config>& link,
                                    const transmitter_config& c)
{
    return gnuradio::make_block_sptr<whole_end<transmitter>>(
        "kite_transmitter",
        node_blocks(
            or_one_way(link),
            { c.samples_per_symbol, c.sample_rate, c.idle_fill, false, 0, c.lead_s },
            node::role::transmitter),
        is_stream("send", c.send),
        false);
}

receiver::sptr receiver::make(const std::optional<link_config>& link,
                              const receiver_config& c)
{
    return gnuradio::make_block_sptr<whole_end<receiver>>(
        "kite_receiver",
        node_blocks(or_one_way(link),
                    { c.samples_per_symbol, c.sample_rate },
                    node::role::receiver),
        false,
        is_stream("receive", c.receive));
}

transceiver::sptr transceiver::make(const std::optional<link_config>& link,
                                    const transceiver_config& c)
{
    const transmit_settings settings{
        c.samples_per_symbol, c.sample_rate, c.idle_fill, c.half_duplex, 0, c.lead_s,
        c.shared_clock
    };
    return gnuradio::make_block_sptr<whole_end<transceiver>>(
        "kite_transceiver",
        node_blocks(
            link.value_or(link_config{}).checked(), settings, node::role::transceiver),
        is_stream("send", c.send),
        is_stream("receive", c.receive));
}

} // namespace gr::kite
