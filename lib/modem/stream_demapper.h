// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "modem/gain_estimate.h"
#include "modem/noise_estimate.h"

namespace gr::kite {

/*!
 * Demaps an endless stream with no delay, estimating gain and noise from what came
 * before. The estimate moves at fixed places in the stream (after 1, 2, 4, ... symbols,
 * then every 1024), so the output does not depend on how the input is cut up.
 */
class stream_demapper
{
public:
    stream_demapper(std::shared_ptr<const point_modem> modem, bool max_log);

    //! A \p noise_power of 0 takes the estimate. Returns how many were not finite.
    size_t demap(const sample* symbols, size_t count, float noise_power, float* llrs);

    float estimated_noise_power() const { return d_tracker.noise_power(); }
    float estimated_gain() const { return d_gain.gain(); }

private:
    const std::shared_ptr<const point_modem> d_modem;
    const bool d_max_log;
    gain_tracker d_gain;
    noise_tracker d_tracker;
    std::vector<sample> d_block;
    size_t d_block_size = 1;
    bool d_settled = false;
};

} // namespace gr::kite
