// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/frame_receiver.h"
#include "link/mailbox.h"
#include "mac/burst_intake.h"

namespace gr::kite {

//! The hearing half of a node: samples in, payloads out, with the time passed in.
class receive_path final : private burst_intake
{
public:
    //! Sees each burst of this link, in the receive path's thread.
    using observer = std::function<void(const air_header&, const received_payload&)>;

    //! \p sample_rate may be 0, for unknown. \p seed must differ at each start.
    receive_path(const link_config& link,
                 int64_t samples_per_symbol,
                 double sample_rate,
                 std::shared_ptr<mailbox> mail,
                 uint64_t seed);

    //! Appends to \p deliveries. With no samples it only looks at the time.
    void push(const sample* samples,
              size_t count,
              double now,
              std::vector<delivery>& deliveries);

    //! The stream has ended.
    void finish(double now, std::vector<delivery>& deliveries);

    //! When push() may deliver something although no samples have come.
    double deadline() const { return d_receiver.deadline(); }

    //! While \p paused, reports ask the sender to start no new frame. It takes effect at
    //! the next push().
    void set_paused(bool paused) { d_receiver.set_paused(paused); }

    //! The latest report, for a way back that is not the air. With a key it is a whole
    //! header, tag and all. Empty if there has been none since the last call.
    bytes take_feedback();

    void observe(observer watcher) { d_observer = std::move(watcher); }

    uint64_t frames_lost() const { return d_receiver.frames_lost(); }

    //! As `receiver.NAME` and `decoder.NAME`.
    void write_stats(link_stats& receiver, link_stats& decoder, double now) const;

private:
    void on_header(const air_header& header, heard_burst heard, bool proved) override;
    void on_feedback(const air_header& header) override;
    void on_increment(const received_increment& increment) override;
    void on_burst_end(const air_header& header,
                      const link_quality& path,
                      const received_payload& payload) override;
    void decode(double now);

    const double d_air_allowance_s;
    const std::shared_ptr<mailbox> d_mail;
    frame_receiver d_receiver;
    observer d_observer;
    std::vector<delivery>* d_deliveries = nullptr; //!< during a call
    double d_now = 0;
    double d_burst_at = NAN;
    double d_clock_posted_at = -HUGE_VAL;
    bool d_taken = false; //!< any increment of the burst being read
    std::vector<float> d_llrs;
    bytes d_feedback;
};

} // namespace gr::kite
