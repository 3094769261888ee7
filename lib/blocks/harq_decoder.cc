// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/delivering_block.h"
#include "harq/frame_receiver.h"
#include "mac/link_key.h"
#include "modem/point_modem.h"
#include <gnuradio/kite/harq_decoder.h>

namespace gr::kite {
namespace {

class harq_decoder_impl final : public harq_decoder, public delivering_block
{
public:
    explicit harq_decoder_impl(const link_config& link)
        : gr::block(
              "kite_harq_decoder", port(sizeof(float)), gr::io_signature::make(0, 1, 1)),
          delivering_block(link),
          d_receiver(link, static_cast<uint16_t>(fresh_seed())),
          d_link(link_number(link.name))
    {
        message_port_register_out(d_status_port);
    }

    link_stats stats() const override { return read_stats().protocol; }

private:
    void take(const arrival& in, double now, std::vector<delivery>& out) override
    {
        d_receiver.set_paused(in.paused);
        d_reader.read_from(
            *this,
            static_cast<int64_t>(in.first),
            static_cast<const float*>(in.items),
            in.count,
            [&](const auto& tag, std::vector<float>& llrs) { hear(*tag, llrs, now); });
        if (const auto status = d_receiver.decode(out, in.last ? HUGE_VAL : now)) {
            message_port_pub(d_status_port, to_pmt(*status));
        }
    }

    void hear(const burst_tag& tag, std::vector<float>& llrs, double now)
    {
        if (tag.link != d_link) {
            ++d_other_link;
            return;
        }
        const float esn0_db =
            tag.noise_power ? static_cast<float>(-to_db(*tag.noise_power)) : NAN;
        d_receiver.hear(tag.header, llrs, { esn0_db, nullptr, tag.advice }, now);
    }

    double deadline() const override { return d_receiver.deadline(); }
    uint64_t frames_lost() const override { return d_receiver.frames_lost(); }

    void write_stats(half_stats& stats) const override
    {
        d_receiver.write_stats(stats.protocol);
        stats.protocol["bursts_malformed"] += static_cast<double>(d_reader.malformed());
        put_stats(stats.protocol, { { "bursts_other_link", d_other_link } });
    }

    const pmt::pmt_t d_status_port = pmt::mp("status");
    frame_receiver d_receiver;
    const uint32_t d_link;
    burst_reader<float> d_reader{ &increment_header::bits };
    uint64_t d_other_link = 0;
};

} // namespace

harq_decoder::sptr harq_decoder::make(const link_config& link)
{
    return gnuradio::make_block_sptr<harq_decoder_impl>(without_key(link));
}

} // namespace gr::kite
