// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/frame_codec.h"
#include "harq/increment_policy.h"
#include "harq/loop_sender.h"
#include "harq/round_trip.h"
#include <gnuradio/kite/encoder.h>

namespace gr::kite {

//! What makes one life of a sender differ from every other.
struct sender_identity {
    uint32_t epoch = 0;
    frame_keying keying{};
    std::shared_ptr<const frame_cipher> cipher{}; //!< null without a key
    uint64_t serial = 0;                          //!< the first increment has the next
};

//! What the layer below knows of the air.
struct air_timing {
    double symbol_rate = 0;  //!< 0: unknown, as in a simulation or a recording
    double share = 1;        //!< of the time that can carry this sender's increments
    double patience_s = 0;   //!< by how much bursts and turns may hold a report back
    double reply_s = 0;      //!< the air time of the most robust report
    bool marks_last = false; //!< bursts say when nothing follows, so no poll need do it
};

/*!
 * The sending end of the protocol. It has no clock and no thread: the caller passes the
 * time in seconds, and calls next_increment() whenever it could send one and anything
 * has happened or deadline() has come.
 *
 * The window is one of time. New frames start while reports keep up with the path's own
 * round trip, so the frames in flight follow rate times delay, and a receiver that falls
 * behind slows the sender. A timeout sends a poll and never data.
 */
class sender
{
public:
    //! The most that the frames in flight take.
    static constexpr size_t max_flight_bytes = 32 << 20;

    sender(const link_config& link, sender_identity identity);

    //! Queues one PDU. False if it is too long, or the queue or the loop is full.
    bool offer_payload(const uint8_t* data, size_t count);

    //! Queues stream bytes and returns how many it took.
    size_t offer_stream(const uint8_t* data, size_t count);

    //! False if the report is for another epoch or for increments never sent.
    bool hear(const report& r, double now);

    //! Gives the next increment with its bits in symbol order, if one is due.
    bool next_increment(double now, increment_header& header, bytes& bits);

    //! When next_increment() may have something although nothing else has happened.
    double deadline() const;

    //! Whether data could go now.
    bool has_more(double now) const;

    //! Everything offered is acknowledged or given up, and the receiver has been told.
    bool idle() const;

    void set_timing(const air_timing& timing);

    //! The increments given since the last call will have left the air at \p time.
    void on_air_until(double time);

    //! The air was another node's for so long, which does not count towards the timeout.
    void excuse(double seconds, double now);

    //! Asks for a report at once, if anything awaits one.
    void prompt() { d_prompted = true; }

    //! Carries on in \p format, if that can express its state.
    void follow_format(uint8_t format);

    //! Whether reports are arriving.
    bool in_touch() const { return d_reported && d_round_trip.overdue() == 0; }

    //! Nothing while out of touch, when a burst should be as robust as it can.
    std::optional<float> expected_esn0_db() const;
    std::optional<uint8_t> advice() const;

    uint64_t frames_given_up() const { return d_counts.frames_given_up; }
    void write_stats(link_stats& stats) const;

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
        int64_t transmissions = 0;
        int nacks = 0;
    };

    void apply(const report& r, uint64_t serial, uint64_t next, double now);
    void update(frame& f, const frame_report& reported, uint64_t serial, double now);
    void progress(double now);
    void give_up(frame& f);
    void retire(bool acknowledged);
    void retire_given_up();
    size_t span() const;
    size_t first_due() const;
    bool may_open(double now) const;
    bool open_frame(double now);
    std::optional<size_t> choose_one_way(double now);
    bool begin_transmission(double now);
    bool begin_spare(double now);
    bool poll_due(double now);
    double poll_time() const;
    bool awaits_report() const;
    void fill(increment_header& header, bytes& bits);
    void encode(const increment_header& header, const bytes& body, bytes& bits);
    bool add_to_loop(const uint8_t* data, size_t count);
    bool next_of_loop(double now, increment_header& header, bytes& bits);
    increment_header next_header();
    size_t pop_body(uint64_t number, bytes& body);
    double drain_rate() const;

    const link_config d_link;
    const bool d_one_way;
    const sender_identity d_identity;
    const uint16_t d_code_id;
    const size_t d_body_bytes; //!< less any tag
    const encoder::sptr d_encoder;
    increment_policy d_policy;
    segmenter d_segmenter;
    round_trip d_round_trip;
    air_timing d_timing;
    uint8_t d_format;
    std::optional<carousel> d_loop; //!< which then holds the frames

    std::deque<frame> d_frames;
    uint64_t d_base = 0;
    uint64_t d_serial;              //!< of the last increment
    uint64_t d_none_due_before = 0; //!< a frame number
    uint64_t d_sending = 0;         //!< the frame of \p d_unsent
    transmission d_unsent;          //!< the rest of the transmission under way

    bool d_reported = false;
    uint16_t d_receiver = 0;
    uint16_t d_former_receiver = 0;
    uint64_t d_reported_serial = 0;
    float d_reported_esn0_db = NAN;
    double d_reported_at = NAN;
    bool d_paused = false;

    double d_now = 0;
    double d_last_progress = 0;
    bool d_sent_since_progress = false;
    std::optional<double> d_partial_since; //!< a part-filled frame has waited since
    bool d_last_was_data = false;
    bool d_prompted = false;
    int d_closing_polls = 0; //!< left to tell the receiver of frames it will not get
    bytes d_scratch;

    struct {
        uint64_t frames_sent, frames_acked, frames_given_up, bytes_acked, transmissions,
            bursts_lost, timeouts, symbols, receiver_restarts, bits_per_symbol, nacks;
    } d_counts{};
};

} // namespace gr::kite
