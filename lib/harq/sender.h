// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/frame_codec.h"
#include "harq/increment_policy.h"
#include "harq/send_queue.h"
#include "wire/formats.h"
#include <gnuradio/kite/encoder.h>

namespace gr::kite {

//! What makes one life of a sender differ from every other.
struct sender_identity {
    uint32_t epoch = 0;
    frame_keying keying{};
    std::shared_ptr<const frame_cipher> cipher{}; //!< null without a key
    uint64_t serial = 0;                          //!< the first increment has the next
};

struct sender_counts {
    uint64_t frames_sent, frames_acked, frames_given_up, bytes_acked, transmissions,
        bursts_lost, timeouts, symbols, receiver_restarts, bits_per_symbol, nacks,
        bytes_sent, reports_foreign, messages_malformed, pdus_expired;
};

//! A frame as its sender holds it.
struct sealed_frame : frame_contents {
    uint8_t stream = 0; //!< on the air
    uint8_t queue = 0;  //!< the stream that its payloads asked for
    uint64_t number = 0;
    uint8_t size_class = 0;
    bytes body;
};

//! What the layer below knows of the air.
struct air_timing {
    double symbol_rate = 0;  //!< for this sender's increments alone; 0: there is no clock
    double patience_s = 0;   //!< by how much bursts and turns may hold a report back
    double reply_s = 0;      //!< the air time of the most robust report
    bool marks_last = false; //!< the receiver is told when no more bursts follow
    size_t most_symbols = max_increment_symbols; //!< a longer transmission is split
};

/*!
 * The sending end of the protocol: what the ARQ, one-way and loop senders share.
 *
 * It has no clock and no thread. The caller passes the time in seconds, and calls
 * next_increment() whenever it could send one and anything has happened or deadline() has
 * come.
 */
class sender
{
public:
    //! The kind that \p link asks for.
    static std::unique_ptr<sender> make(const link_config& link,
                                        sender_identity identity);

    virtual ~sender() = default;

    //! Queues one PDU. False if it is too long, or the queue or the loop is full.
    virtual bool
    offer_payload(const uint8_t* data, size_t count, const payload_options& options = {});

    //! Queues stream bytes and returns how many it took.
    size_t offer_stream(const uint8_t* data, size_t count);

    //! Gives the next increment with its bits in symbol order, if one is due.
    virtual bool next_increment(double now, increment_header& header, bytes& bits) = 0;

    //! As next_increment(), when there is room for urgent frames alone.
    virtual bool next_urgent(double, increment_header&, bytes&) { return false; }

    //! When next_increment() may have something although nothing else has happened.
    virtual double deadline() const = 0;

    //! Whether data could go now.
    virtual bool has_more(double now) const = 0;

    //! Everything offered is acknowledged or given up, and the receiver has been told.
    virtual bool idle() const = 0;

    enum class heard { taken, foreign, malformed };

    //! Takes a report as it came, and counts it if it is of no use.
    heard hear_bytes(const uint8_t* data, size_t count, double now);

    // These matter only where there are reports.

    //! False if the report is for another epoch or for increments never sent.
    virtual bool hear(const report&, double) { return false; }

    //! The increments given since the last call will have left the air at this time.
    virtual void on_air_until(double) {}

    //! The other node is sending until this time, and can make no report before.
    virtual void peer_on_air_until(double) {}

    //! Asks for a report at once, if anything awaits one.
    virtual void prompt() {}

    //! The other node's data is in this format, which may be the only one that it reads.
    virtual void follow_format(uint8_t) {}

    //! How many polls in a row have had no answer.
    virtual int polls_unanswered() const { return 0; }

    //! In a burst with urgent frames, the header should allow for this much less.
    float urgent_reserve_db() const { return d_policy.urgent_reserve_db(); }

    //! Nothing while out of touch, when a burst should be as robust as it can.
    virtual std::optional<float> expected_esn0_db() const;
    std::optional<uint8_t> advice() const;

    int format() const { return d_format->number; }
    void set_timing(const air_timing& timing);
    uint64_t frames_given_up() const { return d_counts.frames_given_up; }
    virtual void write_stats(link_stats& stats) const;

protected:
    sender(link_config link, sender_identity identity);

    //! Bytes per second.
    virtual double drain_rate() const;

    const code& code_of(const sealed_frame& f) const;

    //! Whether any stream but \p queue has anything queued.
    bool others_wait(size_t queue) const;
    bool drained() const { return !others_wait(max_streams); }

    //! Drops and counts what has waited past its deadline.
    void drop_expired(double now);

    /*!
     * The queue that fills the next frame where all streams share one run of frames: one
     * whose payload is under way, or else the first in order that has anything.
     */
    uint8_t next_shared_queue() const;

    //! Fills \p f, which has its stream and number, from a queue that is not empty.
    void seal(sealed_frame& f, uint8_t queue, double now, bool may_split = true);

    //! Also lets the streams that \p f has kept waiting earn their turn.
    void count_transmission(const sealed_frame& f, const transmission& t);

    //! Whether \p stream would send if it were let.
    virtual bool waits(uint8_t stream) const
    {
        return !d_queues[stream].segments.empty();
    }

    //! Highest first, but for any that has waited its share.
    std::array<uint8_t, max_streams> stream_order() const;

    //! Makes the next increment from the front of \p unsent, which loses as much.
    increment_header make_increment(const sealed_frame& f,
                                    uint64_t base,
                                    transmission& unsent,
                                    double now,
                                    bytes& bits);

    increment_header make_poll(uint8_t stream, uint64_t base, bytes& bits);

    //! The most frames that may be in flight, with \p usual for a link that sets none.
    size_t window(size_t usual) const;

    const link_config d_link;
    const sender_identity d_identity;
    const size_t d_body_bytes; //!< less any tag
    const wire_format* d_format;
    increment_policy d_policy;
    std::vector<send_queue> d_queues; //!< by stream
    air_timing d_timing;
    uint64_t d_serial; //!< of the last increment

    sender_counts d_counts{};

private:
    increment_header
    next_header(uint8_t stream, uint64_t base, uint64_t frame, const transmission& part);

    const uint16_t d_code_id;
    std::map<uint8_t, encoder::sptr> d_encoders; //!< by size class
    bytes d_scratch;
    std::array<double, max_streams> d_owed{}; //!< bytes; a stream goes first while over 0
};

} // namespace gr::kite
