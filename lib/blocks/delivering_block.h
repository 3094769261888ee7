// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "blocks/burst_stream.h"
#include "blocks/event_block.h"
#include "harq/frame_receiver.h"

#include <atomic>

namespace gr::kite {

/*!
 * What the Incremental Decoder and the whole ends share: the ports for data, and flow
 * control.
 *
 * A radio cannot wait, and reports must go on. So a slow reader builds up a backlog here,
 * and the sender is asked to pause. Input is held up only where it cannot be asked.
 *
 * Two things keep the scheduler calling the block. It leaves the last place of its output
 * free, and it leaves the last item that it has read unconsumed.
 */
class delivering_block : public buffered<event_block, 4 * buffer_items>
{
public:
    //! For any thread.
    half_stats read_stats() const;

    //! Ends the block as if its input had ended. For any thread.
    void end_input();

    bool start() override;
    bool stop() override;
    void forecast(int room, gr_vector_int& required) final;
    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) final;

protected:
    explicit delivering_block(const link_config& link);

    //! New input, which may be none.
    struct arrival {
        const void* items;
        size_t count;
        uint64_t first; //!< the number of items[0] in the stream
        bool last;      //!< the stream ends with these
        bool paused;    //!< the sender should start no new frame
    };

    virtual void take(const arrival& in, double now, std::vector<delivery>& out) = 0;

    //! When take() may deliver something although no input has come.
    virtual double deadline() const = 0;

    virtual uint64_t frames_lost() const = 0;
    virtual void write_stats(half_stats& stats) const = 0;
    virtual void publish(const half_stats& stats);

private:
    void deliver(bool has_stream);
    size_t write_backlog(uint8_t* out, size_t room, bool may_block, double now);
    bool holds_input_up() const;
    void watch(double now, bool done);
    half_stats collect_stats() const;

    const pmt::pmt_t d_pdus_port = pmt::mp("pdus");
    const pmt::pmt_t d_stats_port = pmt::mp("stats");
    const pmt::pmt_t d_gap_key = pmt::mp("kite_gap");
    const pmt::pmt_t d_stream_key = pmt::mp("kite_stream");
    const bool d_one_way;

    size_t d_unconsumed = 0; //!< 0 or 1
    bool d_finished = false;
    std::atomic<bool> d_told_to_end{ false };
    std::vector<delivery> d_deliveries;
    // What the next byte, and each stream's next PDU, are marked with.
    pmt::pmt_t d_stream_gap;
    std::array<pmt::pmt_t, max_streams> d_pdu_gaps;
    loss_watch d_lost, d_wrong_code;

    burst_writer<uint8_t> d_backlog;
    size_t d_backlog_bytes = 0;
    double d_written_at = 0;
    double d_kept_up_at = 0; //!< when the backlog was last short
    bool d_paused = false;
};

} // namespace gr::kite
