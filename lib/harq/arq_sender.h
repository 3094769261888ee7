// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/round_trip.h"
#include "harq/sender.h"

namespace gr::kite {

/*!
 * Sends each frame until it is acknowledged, with more parity after each NACK.
 *
 * The window is one of time. New frames start while reports keep up with the path's own
 * round trip, so the frames in flight follow rate times delay, and a receiver that falls
 * behind slows the sender. A timeout sends a poll and never data.
 */
class arq_sender final : public sender
{
public:
    arq_sender(link_config link, sender_identity identity)
        : sender(std::move(link), std::move(identity))
    {
    }

    bool next_increment(double now, increment_header& header, bytes& bits) override;
    double deadline() const override;
    bool has_more(double now) const override;
    bool idle() const override;
    bool hear(const report& r, double now) override;
    void on_air_until(double time) override { d_round_trip.on_air_until(time); }
    void peer_on_air_until(double time) override { d_peer_busy_until = time; }
    void prompt() override { d_prompted = true; }
    void follow_format(uint8_t number) override;
    int polls_unanswered() const override { return d_round_trip.overdue(); }
    std::optional<float> expected_esn0_db() const override;
    void write_stats(link_stats& stats) const override;

private:
    enum class stage { due, waiting, decoded, given_up };

    struct frame {
        bytes body;
        size_t payload_bytes = 0;
        stage state = stage::due;
        frame_report reported;
        uint64_t serial = 0; //!< of its last increment, or of the report that ACKed it
        transmission last;
        double sent_at = 0;
        bool topped_up = false; //!< \p last includes spare parity
        size_t bits_arrived = 0;
        uint32_t most_arrived = 0; //!< the highest `have` in any report
        int nacks = 0;
    };

    double drain_rate() const override;
    bool in_touch() const { return d_report && d_round_trip.overdue() == 0; }
    bool paused() const { return d_report && d_report->paused; }
    void apply(const report& r, double now);
    void update(frame& f, const frame_report& reported, double now);
    void progress(double now);
    bool has_timed_out(double now) const;
    void give_up(frame& f);
    void retire();
    void retire_given_up();
    size_t first_due() const;
    bool may_open(double now) const;
    bool begin_transmission(double now);
    bool begin_spare(double now);
    bool awaits_report() const;
    double poll_time() const;
    bool poll_due(double now);

    round_trip d_round_trip;
    std::deque<frame> d_frames;
    uint64_t d_none_due_before = 0; //!< a frame number
    uint64_t d_sending = 0;         //!< the frame of \p d_unsent
    transmission d_unsent;          //!< the rest of the transmission under way

    std::optional<report> d_report; //!< the latest, with whole counters and no frames
    double d_reported_at = NAN;
    uint16_t d_former_receiver = 0;
    size_t d_reach = max_frames_in_flight; //!< how many frames a report can cover

    double d_now = 0;
    double d_last_progress = 0;
    int d_tries = 0; //!< timeouts and reports since then
    double d_peer_busy_until = -HUGE_VAL;
    bool d_last_was_data = false;
    bool d_prompted = false;
    int d_closing_polls = 0; //!< left to tell the receiver of frames it will not get
};

} // namespace gr::kite
