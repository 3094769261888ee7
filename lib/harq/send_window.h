// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/sender.h"

namespace gr::kite {

//! The frames of one stream that are in flight, and what reports have said of them.
class send_window
{
public:
    enum class stage { due, waiting, decoded, given_up, expired };

    struct frame : sealed_frame {
        stage state = stage::due;
        frame_report reported;
        uint64_t serial = 0; //!< of its last increment, or of the report that ACKed it
        transmission last;
        double sent_at = 0;
        bool topped_up = false; //!< \p last includes spare parity
        int nacks = 0;
        uint32_t most_arrived = 0; //!< the highest `have` in any report
        double bits_left = 0;      //!< that may yet arrive before it is given up
    };

    //! So many frames may always start, whatever reports say or fail to.
    static constexpr size_t least_frames = 32;

    send_window(uint8_t stream, sender_counts& counts)
        : d_stream(stream), d_counts(counts)
    {
    }

    uint64_t base() const { return d_base; }
    uint64_t end() const { return d_base + frames.size(); }

    //! How many frames one report can cover.
    size_t reach() const { return d_reach; }

    //! Adds a frame with its stream and number.
    frame& open();

    //! The place of the oldest frame that should be sent, among the first \p span.
    std::optional<size_t> first_due(size_t span) const;

    //! Takes the report with this \p serial. Returns whether it shows any progress.
    bool hear(const stream_report& s, uint64_t next, uint64_t serial);

    //! Drops the frames past their deadline. Unless \p out_of_touch, one that may have
    //! arrived waits for its report.
    void expire(double now, bool out_of_touch);

    //! Gives up those not acknowledged, or with \p short_only those of a short code.
    void give_up(bool short_only = false);

    std::deque<frame> frames;
    uint64_t sending = 0; //!< the number of the frame of \p unsent
    transmission unsent;  //!< the rest of the transmission under way

    //! The polls left to tell the receiver of frames it will not get, and whether it has
    //! yet to be sent the new base at all.
    int closing_polls = 0;
    bool base_untold = false;

private:
    bool update(frame& f, const frame_report& reported, uint64_t serial);
    void abandon(frame& f, stage why);
    void retire();
    void retire_abandoned();

    const uint8_t d_stream;
    sender_counts& d_counts;
    uint64_t d_base = 0;
    mutable uint64_t d_none_due_before = 0; //!< a frame number
    size_t d_reach = max_frames_in_flight;
    bool d_broken = false; //!< part of the payload under way at the base has expired
};

} // namespace gr::kite
