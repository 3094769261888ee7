// SPDX-License-Identifier: GPL-3.0-or-later

#include "radio/blocks.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>

#include <utility>

namespace gr::kite::radio {
namespace {

//! The stock 8192 would wake each block 2400 times a second at 10 Msample/s.
constexpr int tap_buffer = 1 << 17;

//! A queue that is fuller than this is behind.
constexpr double backlog_share = 0.125;

//! A queue looks at this many samples at a time.
constexpr int queue_step = 1 << 14;

//! After a burst. It is more than a receiver looks ahead.
constexpr uint64_t kept_silence = 2 * queue_step;

int pass_on(gr::block& block,
            int count,
            gr_vector_const_void_star& in,
            gr_vector_void_star& out)
{
    std::copy_n(static_cast<const sample*>(in[0]), count, static_cast<sample*>(out[0]));
    block.consume_each(count);
    return count;
}

class noise_stepper final : public gr::block
{
public:
    noise_stepper(awgn_channel::sptr noise, std::vector<double> esn0_db, uint64_t dwell)
        : gr::block("kite_noise_stepper", iq_ports(1), iq_ports(1)),
          d_noise(std::move(noise)),
          d_esn0_db(std::move(esn0_db)),
          d_dwell(dwell)
    {
    }

    int general_work(int room,
                     gr_vector_int& given,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const size_t step =
            std::min<size_t>(nitems_read(0) / d_dwell, d_esn0_db.size() - 1);
        d_noise->set_esn0_db(d_esn0_db[step]);
        return pass_on(*this, std::min(room, given[0]), in, out);
    }

private:
    const awgn_channel::sptr d_noise;
    const std::vector<double> d_esn0_db;
    const uint64_t d_dwell;
};

} // namespace

gr::block_sptr
make_noise_stepper(awgn_channel::sptr noise, std::vector<double> esn0_db, uint64_t dwell)
{
    return gnuradio::make_block_sptr<noise_stepper>(
        std::move(noise), std::move(esn0_db), dwell);
}

bool is_wanted(gr::block& source)
{
    boost::this_thread::interruption_point();
    gr::buffer& output = *source.detail()->output(0);
    const gr::thread::scoped_lock lock(*output.mutex());
    return !output.done();
}

tap::tap(std::shared_ptr<tap> follower)
    : gr::block("kite_radio_tap", iq_ports(1), iq_ports(1)),
      d_follower(std::move(follower))
{
    set_min_output_buffer(0, tap_buffer);
    message_port_register_out(pmt::mp("health"));
}

void tap::end()
{
    if (d_running && !d_ending.exchange(true)) {
        // Any message wakes a block's thread.
        _post(pmt::mp("system"), pmt::cons(pmt::mp("done"), pmt::from_long(0)));
    }
}

bool tap::start()
{
    d_ending = d_ended = false;
    d_samples = 0;
    d_running = true;
    return true;
}

bool tap::stop()
{
    d_ended = detail()->done();
    d_running = false;
    if (d_ended && d_follower) {
        d_follower->end();
    }
    return true;
}

void tap::forecast(int, gr_vector_int& needed) { needed[0] = d_ending ? 0 : 1; }

int tap::general_work(int room,
                      gr_vector_int& given,
                      gr_vector_const_void_star& in,
                      gr_vector_void_star& out)
{
    if (d_ending) {
        return WORK_DONE;
    }
    const int count = pass_on(*this, std::min(room, given[0]), in, out);
    d_samples += count;
    return count;
}

// The queue is the output buffer. It is never quite filled, since the scheduler calls no
// block that has no room.
receive_queue::receive_queue(int capacity)
    : gr::block("kite_receive_queue", iq_ports(1), iq_ports(1))
{
    set_min_output_buffer(0, capacity);
    set_tag_propagation_policy(TPP_DONT);
}

void receive_queue::forecast(int, gr_vector_int& needed) { needed[0] = 1; }

int receive_queue::general_work(int room,
                                gr_vector_int& given,
                                gr_vector_const_void_star& in,
                                gr_vector_void_star& out)
{
    gr::buffer& queue = *detail()->output(0);
    int space = 0;
    {
        const gr::thread::scoped_lock lock(*queue.mutex());
        space = queue.space_available();
    }
    const int count = std::min({ room, given[0], queue_step });
    if (space > queue.bufsize() * (1 - backlog_share)) {
        d_state = state::keeping_up;
    } else if (count >= space) {
        d_state = state::full;
    } else if (d_state == state::keeping_up) {
        d_state = state::behind;
    }

    const auto* samples = static_cast<const sample*>(in[0]);
    const bool silent =
        d_state == state::behind &&
        std::all_of(samples, samples + count, [](sample x) { return x == 0.0F; });
    d_silence = silent ? d_silence + count : 0;
    if (d_state != state::full && d_silence <= kept_silence) {
        d_dropping = false;
        return pass_on(*this, count, in, out);
    }
    d_overflows += std::exchange(d_dropping, true) ? 0 : 1;
    d_dropped += count;
    consume_each(count);
    return 0;
}

} // namespace gr::kite::radio
