// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/channel_forecast.h"
#include "harq/policy.h"
#include "harq/snr_floor.h"
#include <gnuradio/kite/link_config.h>

namespace gr::kite {

//! Coded bits of one frame that go together. They may fill several increments.
struct transmission {
    modulation mod = modulation::qpsk;
    uint32_t offset = 0;
    uint32_t length = 0;
};

/*!
 * Chooses what to send next for a frame, from the link's settings and the reports.
 *
 * The adaptive policy weighs wasted parity against another round. If what a frame will
 * lack has the standard deviation s and a round costs c, both in information over k, the
 * best plan is z deviations over the median where pdf(z) / cdf(z) = s / c. So the target
 * success probability is a little over a half on a steady, short path, higher as the
 * round trip grows, and low in fading, where a second increment is much cheaper than
 * parity for the worst case.
 */
class increment_policy
{
public:
    //! \p link has been checked().
    explicit increment_policy(link_config link);

    //! \p round_s is the time from sending an increment to hearing of it.
    void hear(const report& r, double now, double round_s);

    //! From now on time counts, and so do headers. So before any report it sends densely:
    //! whatever the SNR, later increments build on that.
    void go_on_air();

    //! Whether it knows enough of the channel to start many frames.
    bool informed() const
    {
        return d_forecast.informed() || (d_policy != policy::adaptive && !d_automatic);
    }

    //! The least that is likely; with no feedback, the least at which frames could
    //! decode.
    std::optional<float> expected_esn0_db() const;
    std::optional<uint8_t> advice() const { return d_advice; }

    //! What follows \p state, which is empty for a new frame of code \p c, after \p
    //! rounds NACKs. If \p urgent, it is all but sure to be enough.
    transmission
    next(const code& c, const frame_report& state, int rounds, bool urgent = false) const;

    //! What makes \p last all but sure to be enough, for when the air is free. It may be
    //! empty.
    transmission spare(const code& c, const transmission& last) const;

    //! What an urgent burst's header should allow for besides, in fading. Readings from
    //! short bursts scatter by 1 dB with no fading at all.
    float urgent_reserve_db() const
    {
        return static_cast<float>(std::max(0.0, d_floor.reserve_db() - 1));
    }

    //! What a frame of the link's code is expected to take in all.
    double mean_symbols() const;
    double first_rate() const { return d_k / first_length(*d_link.code, false); }

private:
    double
    target(const code& c, double lacking, double spread, int rounds, bool urgent) const;
    double first_length(const code& c, bool urgent) const;
    void plan();
    transmission whole_symbols(const code& c, size_t offset, double length) const;

    const link_config d_link;
    const policy d_policy;
    const bool d_automatic;
    const double d_k;
    channel_forecast d_forecast;
    snr_floor d_floor;
    std::optional<uint8_t> d_advice;
    double d_margin = 0;
    double d_round_s = 0;
    bool d_on_air = false;
    modulation d_modulation = modulation::qpsk;
    double d_information_per_bit = 1;
    double d_median_length = 0;
};

} // namespace gr::kite
