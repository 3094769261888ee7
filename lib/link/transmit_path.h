// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/stats.h"
#include "mac/burst_sender.h"

#include <functional>

namespace gr::kite {

//! How a burst of \p format should go, from all that \p from knows of the path.
burst_style
style_of(const link_config& link, const sender& from, int format, bool urgent = false);

/*!
 * The sending half of a node: bytes in, samples out, with the time passed in.
 *
 * It asks the sender for increments only as a burst is made, so each is chosen from the
 * latest report. Call next() whenever input or news has come, and at deadline().
 */
class transmit_path
{
public:
    //! \p link has been checked(), and \p door must outlive this.
    transmit_path(link_config link,
                  const transmit_settings& settings,
                  gate& door,
                  uint64_t seed);

    //! Where data goes in.
    sender& source() { return *d_sender; }
    const sender& source() const { return *d_sender; }

    //! Takes what receive_path::take_feedback() gave. False if it is malformed.
    bool hear_feedback(const uint8_t* bytes, size_t count, double now);

    //! Acts on the news, and replaces \p samples with whatever should go out now.
    burst_sender::output next(double now, std::vector<sample>& samples);

    double deadline() const;

    //! All that was offered is done with, and no report waits to go.
    bool idle() const { return d_sender->idle() && d_air.empty(); }

    //! Until when the other node may ask for this node's last report again.
    double needed_until() const { return d_needed_until; }

    void write_stats(half_stats& stats) const;

    // News from the receive path. These alone are for any thread, and wait for next().

    //! \p wake is called, in that thread, when news needs an answer.
    void on_news(std::function<void()> wake);
    void post_clock(uint64_t samples, double now);
    void post_header(const heard_burst& burst, bool proved, double now);
    void post_report_heard(bytes report, double now);

    //! The receiver has been through all that came, and has this to say, or nothing.
    void post_decoded(std::optional<link_quality> quality,
                      const std::optional<report>& made,
                      double now);

private:
    void post(std::function<void()> news, bool urgent = true);
    bool take_report(const uint8_t* bytes, size_t count, double now);
    void fill_burst(double now);

    const link_config d_link;
    const double d_symbol_rate;
    gate& d_gate;
    const std::unique_ptr<sender> d_sender;
    burst_sender d_air;
    bytes d_bits;
    size_t d_report_bytes = 0; //!< of the last one heard
    uint64_t d_reports_refused = 0;
    double d_needed_until = -HUGE_VAL;

    std::mutex d_mutex; //!< of the next two
    std::vector<std::function<void()>> d_news;
    std::function<void()> d_wake;
};

} // namespace gr::kite
