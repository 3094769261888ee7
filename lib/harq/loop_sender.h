// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/increment_policy.h"
#include "harq/segments.h"

namespace gr::kite {

/*!
 * The frames of a loop, and the order in which their coded bits go out.
 *
 * A receiver may start listening at any time, so every run of a frame's increments must
 * decode nearly as soon as the code's own prefix would. Late parity alone never does: the
 * decoder needs some of the first coded bits, the core, to start from. So the mother code
 * is cut into pieces of about 0.3 k. The first pass sends them in order. From then on
 * every third piece is the next of the five that make the core, and the other two are
 * new parity.
 *
 * Those numbers came from decoding every run of such orders in QPSK, with cores of 1.1 k
 * to 3 k that took from a quarter to three quarters of the air. The worst run of this one
 * needs 1.8 k coded bits at 4 dB and above, 3.3 k at -1 dB and 8.4 k at -6 dB. A larger
 * or rarer core gains a tenth at -6 dB, and loses half at high SNR.
 *
 * All frames get one piece before any gets the next, so that a receiver finishes within
 * a piece of having enough. A long loop does that in groups of frames, each for a whole
 * pass, so that a receiver which needs one pass never runs short of memory.
 */
class carousel
{
public:
    struct piece {
        uint64_t frame;
        transmission bits;
    };

    //! \p link has been checked().
    explicit carousel(const link_config& link);

    //! Whether so many more frames fit.
    bool has_room(size_t frames) const;

    //! The frame's number is size() before the call.
    void add(bytes body);

    size_t size() const { return d_frames.size(); }
    const bytes& body(uint64_t frame) const { return d_frames[frame].body; }

    //! When next() may be called; HUGE_VAL if there is nothing to send. The first frames
    //! wait a moment for the rest, so call this with the time after each add().
    double start_time(double now);
    double start_time() const;

    piece next();

    //! How many passes every frame has had.
    double passes() const;

private:
    struct frame {
        bytes body;
        uint64_t pieces_sent = 0;
    };

    size_t piece_at(uint64_t turn) const;

    const modulation d_modulation;
    const size_t d_most_frames;
    const uint64_t d_passes; //!< 0: for ever
    const size_t d_pieces_per_pass;
    const size_t d_piece_bits;
    const size_t d_pieces; //!< in the mother code
    const size_t d_group_frames;

    std::vector<frame> d_frames;
    size_t d_unfinished = 0; //!< frames that have not had all their passes
    size_t d_group = 0;      //!< its first frame
    size_t d_round = 0;      //!< within this pass over the group
    size_t d_next = 0;

    size_t d_frames_seen = 0;
    double d_start_at = HUGE_VAL;
    double d_start_by = HUGE_VAL;
};

} // namespace gr::kite
