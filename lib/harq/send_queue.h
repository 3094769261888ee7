// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/segments.h"
#include <gnuradio/kite/link_config.h>

#include <cmath>
#include <optional>

namespace gr::kite {

//! What a PDU's metadata says of it.
struct payload_options {
    bool follows = false;       //!< it is of use only together with the PDU before
    uint8_t stream = 0;         //!< under max_streams
    double deadline = HUGE_VAL; //!< the time at which it is dropped
};

//! The bytes of one stream that wait to become frames, within the link's limits.
class send_queue
{
public:
    //! How long a part-filled frame waits for more payload to share it.
    static constexpr double gather_s = 0.002;

    //! The frames of an \p urgent stream do not wait to be filled.
    send_queue(const link_config& link, size_t body_bytes, bool urgent);

    //! False if it is too long, or the queue is full at \p drain_rate bytes per second.
    bool offer_payload(const uint8_t* data,
                       size_t count,
                       const payload_options& options,
                       double drain_rate);

    //! Takes what fits under \p limit queued bytes, and returns how many that is.
    size_t offer_stream(const uint8_t* data, size_t count, size_t limit);

    //! Whether to make a frame now: it would be full, or has waited for more.
    bool frame_due(double now);

    //! When a part-filled frame will have waited; HUGE_VAL if none waits.
    double gathered_at() const { return d_gathered_at; }
    bool gathering() const { return d_gathered_at != HUGE_VAL; }

    //! False while a part-filled frame waits.
    bool ready(double now) const
    {
        return !gathering() || now >= d_gathered_at || segments.fills_a_frame();
    }

    //! No frame could go now, so the wait will start again.
    void stop_gathering() { d_gathered_at = HUGE_VAL; }

    segmenter segments;

private:
    const size_t d_most_bytes;
    const double d_most_s;
    const double d_gather_s;
    double d_gathered_at = HUGE_VAL;
    bool d_took_last = true;
};

} // namespace gr::kite
