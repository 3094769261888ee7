// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/burst_stream.h"
#include "blocks/support.h"
#include "mac/symbol_packets.h"
#include "modem/point_modem.h"
#include "util/require.h"
#include <gnuradio/kite/own_waveform.h>

namespace gr::kite {
namespace {

size_t checked_multiple(int64_t multiple)
{
    return require_range("multiple", multiple, 1, 1 << 16);
}

size_t padded(size_t count, size_t multiple)
{
    return (count + multiple - 1) / multiple * multiple;
}

pmt::pmt_t length_value(size_t count) { return pmt::from_long(static_cast<long>(count)); }

//! A block from symbols to symbols that makes its own tags, and counts.
template <class Interface>
class symbol_block : public Interface
{
public:
    link_stats stats() const final { return d_stats.read(); }

    bool start() override
    {
        d_writer = {};
        return true;
    }

    void forecast(int, gr_vector_int& required) final
    {
        required[0] = d_writer.empty() && !owes_output() ? 1 : 0;
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) final
    {
        if (d_writer.empty()) {
            this->consume_each(static_cast<int>(
                take(static_cast<const sample*>(inputs[0]), available[0])));
            update_stats();
        }
        return static_cast<int>(
            d_writer.write(*this, static_cast<sample*>(outputs[0]), 0, room));
    }

protected:
    symbol_block() { this->set_tag_propagation_policy(gr::block::TPP_DONT); }

    //! Adds to d_writer, and returns how many of the symbols it has used.
    virtual size_t take(const sample* symbols, size_t count) = 0;
    virtual bool owes_output() const { return false; }
    virtual void write_stats(link_stats& stats) const = 0;

    void update_stats()
    {
        d_stats.update([this](link_stats& stats) { write_stats(stats); });
    }

    burst_writer<sample> d_writer;

private:
    stats_board d_stats;
};

class framer_impl final : public symbol_block<buffered<framer, 0>>
{
public:
    explicit framer_impl(int64_t packet_length)
        : gr::block("kite_framer", port(sizeof(sample)), port(sizeof(sample))),
          d_packets(packet_length)
    {
        // A tagged-stream block needs a whole packet in its input buffer. Any more room
        // would fill with padding whenever the sender waits for reports.
        set_min_output_buffer(0, 2 * packet_length);
        update_stats();
    }

private:
    size_t take(const sample* symbols, size_t count) override
    {
        if (d_packets.full() || (count == 0 && d_packets.pending())) {
            std::vector<sample>& packet = d_writer.push();
            d_packets.write(packet);
            d_writer.tag_last(length_key(), length_value(packet.size()), 0);
            return 0;
        }
        d_reader.read(*this, symbols, count, [this](const auto& tag, auto& items) {
            const bool added = d_packets.add(
                { tag->header, tag->link, std::move(items), tag->expected_esn0_db });
            d_refused += added ? 0 : 1;
        });
        return count;
    }

    bool owes_output() const override { return d_packets.pending(); }

    void write_stats(link_stats& stats) const override
    {
        d_packets.write_stats(stats);
        put_stats(stats, { { "bursts_malformed", d_reader.malformed() + d_refused } });
    }

    burst_reader<sample> d_reader{ &increment_header::symbols };
    packet_writer d_packets;
    uint64_t d_refused = 0;
};

class deframer_impl final : public symbol_block<deframer>
{
public:
    explicit deframer_impl(int64_t packet_length)
        : gr::block("kite_deframer", port(sizeof(sample)), port(sizeof(sample))),
          d_packets(packet_length),
          d_length(packet_length)
    {
        message_port_register_out(d_next_port);
        update_stats();
    }

private:
    size_t take(const sample* symbols, size_t count) override
    {
        const uint64_t before = nitems_read(0);
        for (uint64_t n = before / d_length; n < (before + count) / d_length; ++n) {
            message_port_pub(d_next_port, pmt::from_long(1));
        }
        d_increments.clear();
        d_packets.read(symbols, count, d_increments);
        for (packet_increment& got : d_increments) {
            const auto noise = static_cast<float>(from_db(-got.esn0_db.value_or(0)));
            burst_tag tag;
            tag.header = got.header;
            tag.link = got.link;
            tag.noise_power = noise;
            tag.reliability = std::move(got.snrs);
            for (float& snr : tag.reliability) {
                snr *= noise;
            }
            d_writer.push(burst_key(), to_pmt(tag)).swap(got.symbols);
        }
        return count;
    }

    void write_stats(link_stats& stats) const override { d_packets.write_stats(stats); }

    const pmt::pmt_t d_next_port = pmt::mp("next");
    packet_reader d_packets;
    const uint64_t d_length;
    std::vector<packet_increment> d_increments;
};

class header_packer_impl final : public symbol_block<header_packer>
{
public:
    explicit header_packer_impl(int64_t multiple)
        : gr::block("kite_header_packer", port(sizeof(sample)), port(sizeof(sample))),
          d_multiple(checked_multiple(multiple))
    {
        message_port_register_out(d_header_port);
        update_stats();
    }

private:
    size_t take(const sample* symbols, size_t count) override
    {
        d_reader.read(*this, symbols, count, [this](const auto& tag, auto& items) {
            format(*tag, items);
        });
        return count;
    }

    void format(const burst_tag& tag, std::vector<sample>& symbols)
    {
        const std::optional<air_header> header = header_for(tag.header, tag.link);
        if (!header) {
            ++d_refused;
            return;
        }
        ++d_bursts;
        message_port_pub(d_header_port, make_pdu(serialise(*header)));
        symbols.resize(padded(symbols.size(), d_multiple));
        const pmt::pmt_t length = length_value(symbols.size());
        d_writer.push(burst_key(), d_reader.tag_value()).swap(symbols);
        d_writer.tag_last(length_key(), length, 0);
    }

    void write_stats(link_stats& stats) const override
    {
        put_stats(stats,
                  { { "bursts", d_bursts },
                    { "bursts_malformed", d_reader.malformed() + d_refused } });
    }

    const pmt::pmt_t d_header_port = pmt::mp("header");
    const size_t d_multiple;
    burst_reader<sample> d_reader{ &increment_header::symbols };
    uint64_t d_bursts = 0, d_refused = 0;
};

class header_unpacker_impl final : public header_unpacker
{
public:
    explicit header_unpacker_impl(int64_t multiple)
        : gr::block("kite_header_unpacker",
                    gr::io_signature::make(0, 0, 0),
                    gr::io_signature::make(0, 0, 0)),
          d_multiple(checked_multiple(multiple))
    {
        d_stats.declare({ "bursts", "headers_failed", "messages_malformed" });
        message_port_register_in(pmt::mp("header"));
        message_port_register_out(d_data_port);
        set_msg_handler(pmt::mp("header"), [this](const pmt::pmt_t& message) {
            message_port_pub(d_data_port, parse(message));
        });
    }

    link_stats stats() const override { return d_stats.read(); }

private:
    pmt::pmt_t parse(const pmt::pmt_t& message)
    {
        const std::optional<byte_view> pdu = pdu_bytes(message);
        if (!pdu) {
            warn_malformed(*d_logger,
                           d_stats.add("messages_malformed"),
                           "header",
                           "a PDU of the bytes from a Kite Header Packer");
            return pmt::PMT_F;
        }
        const std::optional<air_header> header = parse_any_header(pdu->data, pdu->size);
        if (!header || header->key || header->increments.size() != 1) {
            d_stats.add("headers_failed");
            return pmt::PMT_F;
        }
        d_stats.add("bursts");
        burst_tag tag;
        tag.header = header->increments.front();
        tag.link = header->link;
        const size_t length = padded(tag.header.symbols(), d_multiple);
        pmt::pmt_t tags = pmt::dict_add(pmt::make_dict(), burst_key(), to_pmt(tag));
        tags = pmt::dict_add(tags, length_key(), length_value(length));
        return pmt::dict_add(tags, d_frame_key, length_value(length / d_multiple));
    }

    const pmt::pmt_t d_data_port = pmt::mp("header_data");
    const pmt::pmt_t d_frame_key = pmt::mp("frame_len");
    const size_t d_multiple;
    stats_board d_stats;
};

} // namespace

framer::sptr framer::make(int64_t packet_length)
{
    return gnuradio::make_block_sptr<framer_impl>(packet_length);
}

deframer::sptr deframer::make(int64_t packet_length)
{
    return gnuradio::make_block_sptr<deframer_impl>(packet_length);
}

header_packer::sptr header_packer::make(int64_t multiple)
{
    return gnuradio::make_block_sptr<header_packer_impl>(multiple);
}

header_unpacker::sptr header_unpacker::make(int64_t multiple)
{
    return gnuradio::make_block_sptr<header_unpacker_impl>(multiple);
}

} // namespace gr::kite
