// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/frame_receiver.h"
#include "link/transmit_path.h"
#include "mac/burst_intake.h"

namespace gr::kite {

//! The receiving half of a node: samples in, payloads out, with the time passed in.
class receive_path final : public burst_intake
{
public:
    //! \p link has been checked(). \p answering is the node's other half, or null.
    receive_path(const link_config& link,
                 const transmit_settings& settings,
                 const std::shared_ptr<gate>& door,
                 transmit_path* answering);

    //! With no samples it only looks at the time.
    void receive(const sample* samples, size_t count, double now);

    //! The stream has ended.
    void finish();

    //! When receive() may deliver something although no samples have come.
    double deadline() const { return d_receiver.deadline() - d_ahead_s; }

    //! See frame_receiver. It takes effect at the next receive().
    void set_paused(bool paused) { d_receiver.set_paused(paused); }

    //! The latest report of a node with no other half, for a way back that is not the
    //! air. With a key it is a whole header. Empty if there has been none since the last
    //! call.
    bytes take_feedback();

    uint64_t frames_lost() const { return d_receiver.frames_lost(); }
    void write_stats(half_stats& stats, double now) const;

    std::vector<delivery> deliveries;                     //!< for the caller to empty
    std::function<void(const received_payload&)> observe; //!< sees each burst taken

private:
    void on_header(const heard_burst& heard, bool proved) override;
    void on_feedback(const bytes& report) override;
    void on_increment(const received_increment& increment) override;
    void on_burst_end(const std::optional<link_quality>& quality,
                      const received_payload& payload) override;
    void decode(double now, const std::optional<link_quality>& quality = {});

    const double d_sample_rate;
    const bool d_one_way;
    transmit_path* const d_answering;
    frame_receiver d_receiver;
    std::vector<float> d_llrs;
    bytes d_feedback;
    double d_burst_at = NAN;
    double d_clock_posted_at = -HUGE_VAL;
    double d_began_at = HUGE_VAL;
    double d_ahead_s = 0; //!< of the caller's clock, by a recording's
};

} // namespace gr::kite
