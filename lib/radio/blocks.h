// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "radio/streams.h"
#include <gnuradio/block.h>
#include <gnuradio/kite/awgn_channel.h>

// The parts of Kite Radio that handle samples. python/kite/_radio wires them.

namespace gr::kite::radio {

//! After a failure these two wait, and end only when their stream is abandoned. So the
//! failure can be reported while the flowgraph still runs.
gr::block_sptr make_source(std::shared_ptr<reader> from);

//! With \p bursts, every sample must be covered by a length tag.
gr::block_sptr make_sink(std::shared_ptr<writer> to, bool bursts);

//! Zeros before a stream and after it, which fill and empty a resampler.
gr::block_sptr make_stream_padder();

/*!
 * The blocks before and after a resampler that gives \p up samples for every \p down.
 * Between them each tagged burst comes out whole, under a length tag that is right at the
 * new rate. Samples outside a burst are dropped.
 */
std::pair<gr::block_sptr, gr::block_sptr> make_burst_padding(uint64_t up, uint64_t down);

//! Passes samples and tags on, so that other threads can watch a stream and end it.
class tap final : public gr::block
{
public:
    //! When it ends, so does \p follower, and with \p ends_source all that is upstream. A
    //! source that has nothing to give would otherwise wait for ever.
    tap(std::shared_ptr<tap> follower, bool ends_source);

    void end();

    bool running() const { return d_running; }
    //! Whether its last run came to an end, as opposed to being stopped.
    bool ended() const { return d_ended; }
    //! In this run.
    uint64_t samples() const { return d_samples; }

private:
    bool start() override;
    bool stop() override;
    void forecast(int room, gr_vector_int& needed) override;
    int general_work(int room,
                     gr_vector_int& given,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override;

    const std::shared_ptr<tap> d_follower;
    const bool d_ends_source;
    std::atomic<bool> d_running{ false };
    std::atomic<bool> d_ending{ false };
    std::atomic<bool> d_ended{ false };
    std::atomic<uint64_t> d_samples{ 0 };
};

/*!
 * A radio's receive queue, for a source that would otherwise queue without limit. It
 * always takes what comes. While it is behind, it shortens long runs of zeros, which are
 * a sender's idle fill. Once it is full it drops everything until it is nearly empty, so
 * that what does pass is in long runs, with whole bursts in them.
 */
class receive_queue final : public gr::block
{
public:
    explicit receive_queue(int capacity);

    uint64_t overflows() const { return d_overflows; }
    uint64_t dropped() const { return d_dropped; }

private:
    void forecast(int room, gr_vector_int& needed) override;
    int general_work(int room,
                     gr_vector_int& given,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override;

    bool admits(const sample* samples, int count, int space, int capacity);

    enum class state { keeping_up, behind, full };

    state d_state = state::keeping_up;
    bool d_dropping = false;
    uint64_t d_silence = 0;
    std::atomic<uint64_t> d_overflows{ 0 };
    std::atomic<uint64_t> d_dropped{ 0 };
};

//! Goes before \p noise, and sets it to the next of \p esn0_db after each \p dwell
//! samples.
gr::block_sptr
make_noise_stepper(awgn_channel::sptr noise, std::vector<double> esn0_db, uint64_t dwell);

//! For a source that waits in work(), since the scheduler leaves one that gives nothing
//! alone for a while. Throws if the flowgraph is stopping.
bool is_wanted(gr::block& source);

inline gr::io_signature::sptr iq_ports(int count)
{
    return gr::io_signature::make(count, count, count * static_cast<int>(sizeof(sample)));
}

//! The tag with a burst's length, as gr-uhd's and gr-soapy's sinks take it.
inline pmt::pmt_t length_tag() { return pmt::mp("packet_len"); }

} // namespace gr::kite::radio
