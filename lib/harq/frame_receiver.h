// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/loop_collector.h"
#include "harq/path_meter.h"

#include <deque>
#include <list>

namespace gr::kite {

//! A payload, or word of a break in the run of payloads.
struct delivery {
    enum class kind { payload, frames_lost, new_sender };

    kind what = kind::payload;
    bytes payload;
    uint8_t stream = 0;
};

//! A node that has said nothing for this long has gone. On slow air the gap between two
//! of its bursts may hold a long one of its own and another's. \p symbol_rate may be 0.
constexpr double quiet_time_s(double symbol_rate)
{
    return 2 + (symbol_rate != 0 ? 60000 / symbol_rate : 0);
}

/*!
 * The receiving end of the protocol. Give it any number of increments, then call
 * decode(): the attempts that they allow run in parallel, and one report answers them
 * all.
 *
 * It serves one sender at a time. A stranger and a sender that has restarted look alike
 * but for this: after a restart the old epoch is never heard again. So another epoch's
 * increments wait until the present one has been quiet for a while, and are dropped if it
 * says anything new first.
 */
class frame_receiver
{
public:
    enum class verdict { taken, stale, waiting, malformed, wrong_code };

    //! \p cipher is null without a key. \p quiet_s is from quiet_time_s().
    frame_receiver(const link_config& link,
                   uint16_t id,
                   std::shared_ptr<const frame_cipher> cipher = nullptr,
                   double quiet_s = quiet_time_s(0));

    //! \p llrs are in symbol order, header.bits() of them, and may be overwritten.
    verdict hear(const increment_header& header,
                 std::vector<float>& llrs,
                 const increment_path& path,
                 double now);

    //! Appends what can now be delivered. Gives a report if anything asked for one.
    std::optional<report> decode(std::vector<delivery>& deliveries, double now);

    //! When decode() will take up a waiting sender; at the end of the input, pass this as
    //! the time until it is HUGE_VAL.
    double deadline() const;

    //! While \p paused, reports ask the sender to start no new frame.
    void set_paused(bool paused);

    uint64_t frames_lost() const { return d_counts.frames_lost; }
    size_t soft_bytes() const { return d_bank.soft_bytes(); }
    void write_stats(link_stats& stats) const;

private:
    //! One stream, whose frames are delivered in order.
    struct lane {
        bool heard = false;
        uint64_t next = 0;
        std::deque<held_frame> frames; //!< from next on
        reassembler payloads;
    };

    //! What is known of one epoch of a sender.
    struct session {
        uint32_t epoch = 0;
        frame_keying keying;
        uint8_t format = 1;
        size_t widest_window = 0; //!< of the formats that it has used
        uint64_t serial = 0;
        double last_heard = 0;
        bool ended_on_poll = false;
        bool had_losses = false;
        std::array<lane, max_streams> lanes;

        bool sent(const increment_header& h) const
        {
            return h.epoch == epoch && h.keying == keying;
        }
        bool has_passed(const increment_header& h) const;
    };

    struct held_increment {
        increment_header header;
        std::vector<float> llrs;
        float esn0_db;
        double time;
    };

    verdict sort(const increment_header& header,
                 std::vector<float>& llrs,
                 const increment_path& path,
                 double now);
    void admit_waiting();
    bool comes_round_again(const session& s, const increment_header& header) const;
    void enter_session(const increment_header& header);
    void drop_frames();
    increment_header widened(const increment_header& narrow, double now);
    void bridge_outage(const increment_header& narrow, uint64_t serials);
    void advance_to(uint8_t stream, uint64_t base);
    verdict take(const increment_header& header,
                 std::vector<float>& llrs,
                 const increment_path& path,
                 double now);
    std::optional<double> add_in_order(const increment_header& header,
                                       std::vector<float>& llrs);
    void attempt_all();
    void deliver(uint8_t stream, std::vector<bytes>& payloads);
    void deliver_front(uint8_t stream);
    void note_break(delivery::kind what, uint8_t stream = 0);

    const link_config d_link;
    const bool d_one_way;
    const bool d_keyed;
    const double d_quiet_s;
    const uint16_t d_id;
    const uint16_t d_code_id;
    frame_bank d_bank;
    loop_collector d_loop; //!< of the current session, if its sender loops
    path_meter d_meter;
    std::list<session> d_sessions; //!< the current one first
    std::deque<held_increment> d_waiting;
    size_t d_waiting_llrs = 0;
    std::vector<std::pair<uint8_t, uint64_t>>
        d_changed; //!< frames with LLRs that no attempt has seen
    std::vector<frame_bank::numbered> d_jobs;
    std::vector<delivery> d_deliveries;
    double d_now = 0;
    bool d_paused = false;
    bool d_report_due = false;
    double d_code_rate = NAN;

    struct {
        uint64_t frames_lost, pdus_expired, bytes_delivered, bursts, bursts_stale,
            bursts_stranger, bursts_malformed, bursts_wrong_code, frames_malformed,
            symbols, sender_restarts, bits_per_symbol;
    } d_counts{};
};

} // namespace gr::kite
