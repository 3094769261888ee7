// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "blocks/event_block.h"
#include "blocks/messages.h"
#include "harq/sender.h"

#include <atomic>

namespace gr::kite {

//! What the Kite Encoder and the whole ends share: the ports for data and reports, the
//! warnings, and when to end.
class sending_block : public buffered<event_block, buffer_items>
{
public:
    //! For any thread.
    half_stats read_stats() const;

    //! The node's receiver has ended, so no more reports will come. For any thread.
    void hearing_ended();

    //! Throws if the link cannot take a byte stream.
    void allow_stream() const;

    void post(pmt::pmt_t port, pmt::pmt_t message) override;
    bool check_topology(int inputs, int outputs) override;
    bool start() override;
    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) final;

protected:
    //! PDUs come on \p pdu_port. Reports come on `feedback` unless \p reports_by_air.
    sending_block(const link_config& link, const char* pdu_port, bool reports_by_air);

    virtual sender& source() const = 0;

    //! False if \p report is malformed, which the subclass counts.
    virtual bool hear(byte_view report, double now) = 0;

    //! Takes from the front of \p input, and returns how many items it put in \p out.
    virtual size_t send(byte_view& input, void* out, size_t room, double now) = 0;

    virtual double deadline() const = 0;

    //! Whether all that was offered is done with.
    virtual bool idle() const = 0;

    //! Until when another node may need this one, although it is idle.
    virtual double needed_until() const { return 0; }

    virtual void write_stats(half_stats& stats) const = 0;
    virtual void publish(const half_stats& stats);

private:
    void take_pdu(const pmt::pmt_t& message);
    void take_feedback(const pmt::pmt_t& message);
    void take_end_of_source();
    bool ends(bool input_is_over, double now);
    void watch(double now, bool done);
    half_stats collect_stats() const;

    const pmt::pmt_t d_pdu_port;
    const pmt::pmt_t d_feedback_port = pmt::mp("feedback");
    const pmt::pmt_t d_system_port = pmt::mp("system");
    const pmt::pmt_t d_stats_port = pmt::mp("stats");
    const bool d_one_way;
    const bool d_loop;

    // Word that a source of messages has ended does not say which; its thread does.
    std::atomic<std::thread::id> d_reporting_thread{};
    std::atomic<bool> d_reporter_ended{ false };

    bool d_had_pdus = false;
    bool d_pdus_ended = false;
    double d_deaf_since = HUGE_VAL;
    bool d_doubts_wiring; //!< nothing has come on `feedback`, nor has that been logged
    double d_first_sent_at = HUGE_VAL;
    loss_watch d_given_up;

    struct {
        uint64_t pdus_refused, messages_malformed, reports_malformed;
    } d_counts{};
};

} // namespace gr::kite
