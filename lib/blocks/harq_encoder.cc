// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/burst_stream.h"
#include "blocks/sending_block.h"
#include "link/transmit_path.h"
#include <gnuradio/kite/harq_encoder.h>

namespace gr::kite {
namespace {

class harq_encoder_impl final : public harq_encoder, public sending_block
{
public:
    explicit harq_encoder_impl(const link_config& link)
        : gr::block("kite_harq_encoder", gr::io_signature::make(0, 1, 1), port(1)),
          sending_block(link, "pdus", false),
          d_sender(sender::make(link, { static_cast<uint32_t>(fresh_seed()) })),
          d_config(link),
          d_link(link_number(link.name))
    {
    }

    link_stats stats() const override { return read_stats().protocol; }

private:
    sender& source() const override { return *d_sender; }

    bool hear(byte_view bytes, double now) override
    {
        return d_sender->hear_bytes(bytes.data, bytes.size, now) !=
               sender::heard::malformed;
    }

    size_t send(byte_view& input, void* items, size_t room, double now) override
    {
        auto* out = static_cast<uint8_t*>(items);
        size_t filled = d_writer.write(*this, out, 0, room);
        while (d_writer.empty()) {
            input.skip(d_sender->offer_stream(input.data, input.size));
            burst_tag tag;
            if (!d_sender->next_increment(now, tag.header, d_bits)) {
                break;
            }
            const burst_style style =
                style_of(d_config, *d_sender, tag.header.format, tag.header.is_urgent());
            tag.expected_esn0_db = style.esn0_db;
            tag.advice = style.advice;
            tag.kind = style.kind;
            tag.link = d_link;
            d_writer.push(burst_key(), to_pmt(tag)).swap(d_bits);
            filled = d_writer.write(*this, out, filled, room);
        }
        return filled;
    }

    double deadline() const override { return d_sender->deadline(); }
    bool idle() const override { return d_sender->idle(); }
    void write_stats(half_stats& stats) const override
    {
        d_sender->write_stats(stats.protocol);
    }

    const std::unique_ptr<sender> d_sender;
    const link_config d_config;
    const uint32_t d_link;
    burst_writer<uint8_t> d_writer;
    bytes d_bits;
};

} // namespace

harq_encoder::sptr harq_encoder::make(const link_config& link)
{
    return gnuradio::make_block_sptr<harq_encoder_impl>(without_key(link));
}

} // namespace gr::kite
