// SPDX-License-Identifier: GPL-3.0-or-later

#include "radio/blocks.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>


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

const pmt::pmt_t& system_port()
{
    static const pmt::pmt_t port = pmt::mp("system");
    return port;
}

//! A source then ends as soon as it has nothing to give.
void post_done(gr::block& block)
{
    block._post(system_port(), pmt::cons(pmt::mp("done"), pmt::from_long(1)));
}

//! The scheduler notices that a reader has ended only once its buffer is full.
bool is_read(gr::block& block)
{
    gr::buffer& output = *block.detail()->output(0);
    const gr::thread::scoped_lock lock(*output.mutex());
    return !output.done();
}

gr::block& source_of(gr::block& block)
{
    return block.detail()->ninputs() == 0
               ? block
               : source_of(*block.detail()->input(0)->buffer()->link());
}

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
    return is_read(source) && source.empty_p(system_port());
}

tap::tap(std::shared_ptr<tap> follower, bool ends_source)
    : gr::block("kite_radio_tap", iq_ports(1), iq_ports(1)),
      d_follower(std::move(follower)),
      d_ends_source(ends_source)
{
    set_min_output_buffer(0, tap_buffer);
    message_port_register_out(pmt::mp("health"));
}

void tap::end()
{
    if (d_running && !d_ending.exchange(true)) {
        post_done(*this); // any message wakes a block's thread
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
    if (d_ended && d_ends_source) {
        post_done(source_of(*this));
    }
    return true;
}

void tap::forecast(int, gr_vector_int& needed)
{
    if (!is_read(*this)) {
        d_ending = true;
    }
    needed[0] = d_ending ? 0 : 1;
}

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
        if (queue.done()) {
            return WORK_DONE;
        }
        space = queue.space_available();
    }
    const auto* next = static_cast<const sample*>(in[0]);
    int passed = 0;
    for (int left = given[0]; left > 0 && passed < room;) {
        const int count = std::min({ left, room - passed, queue_step });
        const bool keeps = admits(next, count, space - passed, queue.bufsize());
        if (keeps) {
            std::copy_n(next, count, static_cast<sample*>(out[0]) + passed);
            passed += count;
        } else {
            d_overflows += d_dropping ? 0 : 1;
            d_dropped += count;
        }
        d_dropping = !keeps;
        consume_each(count);
        next += count;
        left -= count;
    }
    return passed;
}

bool receive_queue::admits(const sample* samples, int count, int space, int capacity)
{
    if (space > capacity * (1 - backlog_share)) {
        d_state = state::keeping_up;
    } else if (space <= 2 * queue_step) {
        d_state = state::full;
    } else if (d_state == state::keeping_up) {
        d_state = state::behind;
    }
    const bool silent =
        d_state == state::behind &&
        std::all_of(samples, samples + count, [](sample x) { return x == 0.0F; });
    d_silence = silent ? d_silence + count : 0;
    return d_state != state::full && d_silence <= kept_silence;
}

} // namespace gr::kite::radio
