// SPDX-License-Identifier: GPL-3.0-or-later

#include "radio/blocks.h"
#include <gnuradio/sync_block.h>

#include <pthread.h>
#include <thread>

namespace gr::kite::radio {
namespace {

constexpr int source_buffer = 1 << 18; //!< two of the largest that a driver gives

//! Well within a HackRF's buffer, of 6.5 ms or more.
constexpr std::chrono::milliseconds idle_every{ 3 };

class device_source final : public gr::sync_block
{
public:
    explicit device_source(std::shared_ptr<reader> from)
        : gr::sync_block("kite_radio_source", iq_ports(0), iq_ports(1)),
          d_reader(std::move(from))
    {
        set_min_output_buffer(0, source_buffer);
    }

    bool stop() override
    {
        d_reader->set_waiting(false);
        return true;
    }

    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        size_t count = 0;
        while (count == 0 && !d_reader->abandoned() && is_wanted(*this)) {
            count = d_reader->read(static_cast<sample*>(out[0]), room);
        }
        return count == 0 ? WORK_DONE : static_cast<int>(count);
    }

private:
    const std::shared_ptr<reader> d_reader;
};

class device_sink final : public gr::sync_block
{
public:
    device_sink(std::shared_ptr<writer> to, bool bursts)
        : gr::sync_block("kite_radio_sink", iq_ports(1), iq_ports(0)),
          d_writer(std::move(to)),
          d_bursts(bursts)
    {
    }

    //! Runs in the block's own thread, which a short transmit queue cannot wait for.
    bool start() override
    {
        sched_param lowest{};
        lowest.sched_priority = 1;
        pthread_setschedparam(pthread_self(), SCHED_RR, &lowest); // if it is allowed
        d_left = 0;
        d_stopping = false;
        if (d_bursts) {
            d_between_bursts = std::thread([this] {
                for (; !d_stopping; std::this_thread::sleep_for(idle_every)) {
                    d_writer->idle();
                }
            });
        }
        return true;
    }

    bool stop() override
    {
        d_stopping = true;
        if (d_between_bursts.joinable()) {
            d_between_bursts.join();
        }
        d_writer->drain();
        return true;
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star&) override
    {
        writer::place ends_at = writer::place::stream;
        if (d_bursts) {
            get_tags_in_window(d_tags, 0, 0, 1, d_key);
            if (!d_tags.empty() && pmt::is_integer(d_tags.back().value)) {
                d_left = pmt::to_long(d_tags.back().value);
            }
            count = d_left > 0 ? static_cast<int>(std::min<long>(count, d_left)) : count;
            d_left -= count;
            ends_at =
                d_left > 0 ? writer::place::within_burst : writer::place::end_of_burst;
        }
        if (d_writer->write(static_cast<const sample*>(in[0]), count, ends_at)) {
            return count;
        }
        std::this_thread::sleep_for(idle_every);
        return d_writer->abandoned() ? WORK_DONE : 0;
    }

private:
    const std::shared_ptr<writer> d_writer;
    const bool d_bursts;
    const pmt::pmt_t d_key = length_tag();
    std::vector<gr::tag_t> d_tags;
    long d_left = 0; //!< of the burst
    std::atomic<bool> d_stopping{ false };
    std::thread d_between_bursts;
};

} // namespace

gr::block_sptr make_source(std::shared_ptr<reader> from)
{
    return gnuradio::make_block_sptr<device_source>(std::move(from));
}

gr::block_sptr make_sink(std::shared_ptr<writer> to, bool bursts)
{
    return gnuradio::make_block_sptr<device_sink>(std::move(to), bursts);
}

} // namespace gr::kite::radio
