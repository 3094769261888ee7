// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/sender.h"

namespace gr::kite {

/*!
 * Keeps all its frames, and goes round them with new parity and no feedback.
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
class loop_sender final : public sender
{
public:
    loop_sender(link_config link, sender_identity identity);

    bool
    offer_payload(const uint8_t* data, size_t count, const payload_options&) override;
    bool next_increment(double now, increment_header& header, bytes& bits) override;
    double deadline() const override;
    bool has_more(double now) const override { return now >= deadline(); }
    bool idle() const override { return d_unfinished == 0; }
    void write_stats(link_stats& stats) const override;

private:
    struct frame : sealed_frame {
        uint64_t pieces_sent = 0;
    };

    size_t piece_at(uint64_t turn) const;

    const modulation d_modulation;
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
