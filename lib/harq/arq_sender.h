// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/round_trip.h"
#include "harq/send_window.h"

namespace gr::kite {

/*!
 * Sends each frame until it is acknowledged, with more parity after each NACK.
 *
 * The window is one of time. New frames start while reports keep up with the path's own
 * round trip, so the frames in flight follow rate times delay, and a receiver that falls
 * behind slows the sender. A timeout sends a poll and never data.
 *
 * Each stream has a window of its own if the format allows. Otherwise they share the
 * first.
 */
class arq_sender final : public sender
{
public:
    arq_sender(link_config link, sender_identity identity);

    bool next_urgent(double now, increment_header& header, bytes& bits) override;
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
    using frame = send_window::frame;

    double drain_rate() const override;
    bool in_touch() const { return d_report && d_round_trip.overdue() == 0; }
    bool paused() const { return d_report && d_report->paused; }
    bool waits(uint8_t stream) const override;
    void change_format(const wire_format& format);
    void progress(double now);
    bool has_timed_out(double now) const;
    bool nothing_in_flight() const;
    bool shares_window() const;
    std::optional<uint8_t> queue_for(uint8_t stream, double now) const;
    bool begin_transmission(uint8_t stream, double now);
    bool begin_spare(send_window& w, double now);
    bool
    next_data(double now, uint8_t least_stream, increment_header& header, bytes& bits);
    increment_header next_poll(bytes& bits);
    void note_sent(const increment_header& header, double now);
    bool awaits_report() const;
    double poll_time() const;
    bool poll_due(double now);

    round_trip d_round_trip;
    std::deque<send_window> d_windows; //!< by stream
    uint64_t d_shared_until =
        0; //!< the first window has other streams' payloads before this
    uint8_t d_shared_last = 0; //!< the queue that its last frame left within a payload

    std::optional<report> d_report; //!< the latest, with whole counters and no frames
    double d_reported_at = NAN;
    uint16_t d_former_receiver = 0;

    double d_now = 0;
    double d_last_progress = 0;
    int d_tries = 0; //!< timeouts and reports since then
    double d_peer_busy_until = -HUGE_VAL;
    bool d_last_was_data = false;
    bool d_prompted = false;
};

} // namespace gr::kite
