// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "modem/point_modem.h"
#include "sim/two_nodes.h"

#include <sstream>

namespace gr::kite {

//! One link, to be run at rising SNRs in search of cliffs.
struct sweep_line {
    double sample_rate;
    int64_t k;
    bool moving; //!< Rayleigh fading, with a Doppler of 1e-4 of the sample rate
    bool half_duplex;
    bool both_send;

    //! A run lasts for so many frames at capacity, and so many samples at least.
    double frames = 24;
    double least_samples = std::clamp(4 * sample_rate, 2e6, 7e6);
    uint64_t seed = 1;

    static constexpr double most_loss = 0.15;

    two_nodes_config at(double esn0_db) const
    {
        code_config wanted;
        wanted.k = k;
        two_nodes_config config;
        config.link.code = code::make(wanted);
        config.channel.sample_rate = sample_rate;
        config.channel.esn0_db = esn0_db;
        config.channel.doppler_hz = moving ? 1e-4 * sample_rate : 0;
        config.channel.seed = static_cast<int64_t>(config.seed = seed);
        config.half_duplex = half_duplex;
        config.both_send = both_send;
        // Radios' buffers hold a number of samples, so they are brief at a high rate.
        config.latency_s = config.lead_s = std::min(0.02, 2e4 / sample_rate);
        const double frame_samples =
            2 * static_cast<double>(k) / std::log2(1 + from_db(esn0_db));
        config.seconds = std::max(frames * frame_samples, least_samples) *
                         (half_duplex ? 2 : 1) / sample_rate;
        return config;
    }

    //! Prints each SNR's bits per sample to \p figures. Gives the faults, or nothing.
    std::string faults(const std::vector<double>& esn0s_db, std::ostream& figures) const
    {
        figures << sample_rate << " sample/s, k " << k
                << (moving ? ", moving" : ", still")
                << (half_duplex ? ", half duplex" : ", full duplex")
                << (both_send ? ", both:" : ":");
        std::ostringstream found;
        double best = 0;
        for (const double esn0_db : esn0s_db) {
            const two_nodes_result result = run_two_nodes(at(esn0_db));
            double rate = 0;
            for (const direction_result& way : result.directions) {
                rate += 8 * static_cast<double>(way.bytes) / result.seconds / sample_rate;
                if (!way.right || way.stats.at("encoder.frames_given_up") != 0) {
                    found << " [frames given up at " << esn0_db << " dB]";
                }
            }
            figures << ' ' << rate;
            if (rate == 0 || rate < (1 - most_loss) * best) {
                found << " [a cliff at " << esn0_db << " dB]";
            }
            best = std::max(best, rate);
        }
        return found.str();
    }
};

} // namespace gr::kite
