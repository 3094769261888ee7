// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/sender.h"

namespace gr::kite {

//! Sends each frame `passes` times with no feedback. A pass goes round the whole window,
//! to spread a frame's copies in time. Streams share one run of frames, and take their
//! turn in the queue alone.
class one_way_sender final : public sender
{
public:
    one_way_sender(link_config link, sender_identity identity)
        : sender(std::move(link), std::move(identity))
    {
    }

    bool next_increment(double now, increment_header& header, bytes& bits) override;
    double deadline() const override;
    bool has_more(double now) const override;
    bool idle() const override;

private:
    struct frame : sealed_frame {
        int64_t passes = 0;
    };

    bool begin_pass(double now);

    std::deque<frame> d_frames;
    uint64_t d_base = 0;
    size_t d_sending = 0;  //!< the place of the frame of \p d_unsent
    transmission d_unsent; //!< the rest of the pass under way
    int d_closing_polls = 0;
};

} // namespace gr::kite
