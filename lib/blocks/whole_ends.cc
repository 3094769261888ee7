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

void pass_in(gr::hier_block2& end, const char* port, const gr::block_sptr& inner)
{
    end.message_port_register_hier_in(pmt::mp(port));
    end.msg_connect(end.self(), port, inner, port);
}

void pass_out(gr::hier_block2& end,
              const char* port,
              const gr::block_sptr& inner,
              const char* inner_port = nullptr)
{
    end.message_port_register_hier_out(pmt::mp(port));
    end.msg_connect(inner, inner_port != nullptr ? inner_port : port, end.self(), port);
}

//! From the last input, or `send`, to output 0.
void wire_sending(gr::hier_block2& end,
                  const std::shared_ptr<sending_block>& transmit_path,
                  bool stream)
{
    transmit_path->log_as(end.self());
    end.connect(transmit_path, 0, end.self(), 0);
    if (stream) {
        transmit_path->allow_stream();
        end.connect(
            end.self(), end.input_signature()->max_streams() - 1, transmit_path, 0);
    } else {
        pass_in(end, "send", transmit_path);
    }
    pass_out(end, "refused", transmit_path);
    pass_out(end, "encoder_stats", transmit_path, "stats");
}

//! From input 0 to the last output, or `received`.
void wire_receiving(gr::hier_block2& end,
                    const std::shared_ptr<delivering_block>& receive_path,
                    bool stream)
{
    receive_path->log_as(end.self());
    end.connect(end.self(), 0, receive_path, 0);
    if (stream) {
        end.connect(
            receive_path, 0, end.self(), end.output_signature()->max_streams() - 1);
    } else {
        pass_out(end, "received", receive_path, "pdus");
    }
    pass_out(end, "decoder_stats", receive_path, "stats");
    pass_out(end, "monitor", receive_path);
}

class transmitter_impl final : public transmitter
{
public:
    transmitter_impl(std::shared_ptr<sending_block> transmit_path, bool stream)
        : gr::hier_block2(
              "kite_transmitter", signature(false, stream), signature(true, false)),
          d_transmit_path(std::move(transmit_path))
    {
        wire_sending(*this, d_transmit_path, stream);
        pass_in(*this, "feedback", d_transmit_path);
        pass_out(*this, "monitor", d_transmit_path);
    }

    link_stats stats() const override
    {
        return named_for_sending(d_transmit_path->read_stats());
    }

private:
    const std::shared_ptr<sending_block> d_transmit_path;
};

class receiver_impl final : public receiver
{
public:
    receiver_impl(std::shared_ptr<delivering_block> receive_path, bool stream)
        : gr::hier_block2(
              "kite_receiver", signature(true, false), signature(false, stream)),
          d_receive_path(std::move(receive_path))
    {
        wire_receiving(*this, d_receive_path, stream);
        pass_out(*this, "feedback", d_receive_path);
    }

    link_stats stats() const override
    {
        return named_for_receiving(d_receive_path->read_stats(), nullptr);
    }

private:
    const std::shared_ptr<delivering_block> d_receive_path;
};

class transceiver_impl final : public transceiver
{
public:
    transceiver_impl(std::shared_ptr<sending_block> transmit_path,
                     bool stream_in,
                     std::shared_ptr<delivering_block> receive_path,
                     bool stream_out)
        : gr::hier_block2("kite_transceiver",
                          signature(true, stream_in),
                          signature(true, stream_out)),
          d_transmit_path(std::move(transmit_path)),
          d_receive_path(std::move(receive_path))
    {
        wire_sending(*this, d_transmit_path, stream_in);
        wire_receiving(*this, d_receive_path, stream_out);
    }

    link_stats stats() const override
    {
        return named_for_receiving(d_receive_path->read_stats(), d_transmit_path.get());
    }

private:
    const std::shared_ptr<sending_block> d_transmit_path;
    const std::shared_ptr<delivering_block> d_receive_path;
};

} // namespace

// The inner blocks are made first: a hier_block2 whose constructor throws is not cleaned
// up well.

transmitter::sptr transmitter::make(const std::optional<link_config>& link,
                                    const transmitter_config& c)
{
    const bool stream = is_stream("send", c.send);
    const link_config checked = or_one_way(link);
    return gnuradio::make_block_sptr<transmitter_impl>(
        make_transmit_block(
            checked,
            { c.samples_per_symbol, c.sample_rate, c.idle_fill, false, 0, c.lead_s },
            std::make_shared<mailbox>(checked, 0)),
        stream);
}

receiver::sptr receiver::make(const std::optional<link_config>& link,
                              const receiver_config& c)
{
    const bool stream = is_stream("receive", c.receive);
    const link_config checked = or_one_way(link);
    return gnuradio::make_block_sptr<receiver_impl>(
        make_receive_block(checked,
                           c.samples_per_symbol,
                           c.sample_rate,
                           std::make_shared<mailbox>(checked, 0),
                           nullptr),
        stream);
}

transceiver::sptr transceiver::make(const std::optional<link_config>& link,
                                    const transceiver_config& c)
{
    const bool stream_in = is_stream("send", c.send);
    const bool stream_out = is_stream("receive", c.receive);
    const link_config checked = link.value_or(link_config{}).checked();
    const auto mail =
        std::make_shared<mailbox>(checked, 1 + fresh_identity() % UINT16_MAX);
    const auto transmit_path = make_transmit_block(checked,
                                                   { c.samples_per_symbol,
                                                     c.sample_rate,
                                                     c.idle_fill,
                                                     c.half_duplex,
                                                     mail->node(),
                                                     c.lead_s,
                                                     c.shared_clock },
                                                   mail);
    return gnuradio::make_block_sptr<transceiver_impl>(
        transmit_path,
        stream_in,
        make_receive_block(
            checked, c.samples_per_symbol, c.sample_rate, mail, transmit_path),
        stream_out);
}

} // namespace gr::kite
