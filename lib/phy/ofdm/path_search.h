// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/ofdm/pilots.h"

namespace gr::kite::ofdm {

//! In samples.
struct delay_range {
    double earliest;
    double latest;

    bool holds(double delay) const { return delay >= earliest && delay <= latest; }
};

constexpr delay_range any_delay{ -127, 127 };

/*!
 * Finds the delays at which pilots hold more than noise.
 *
 * The pilots of a few rows together cover the band, and their transform is a profile of
 * delays. The profiles of such runs are added in two ways: as they are, which finds weak
 * paths that stand still, and as powers, which finds those that fade. Either must pass
 * what noise reaches once in 10^4 delays.
 */
class path_search
{
public:
    struct peak {
        double delay;
        float score; //!< its power over the threshold
    };

    /*!
     * The peaks of \p values, which lie as the \p pilots do, strongest first. \p noise is
     * the mean of their weighted powers. It is lowered if the profile shows that much of
     * it is paths too dense to stand out. With \p fast, runs are two rows long, which
     * keeps paths that turn by up to 0.3 cycles per symbol but hardly weakens aliases.
     */
    const std::vector<peak>& find(const pilot_set& pilots,
                                  const std::vector<sample>& values,
                                  delay_range range,
                                  float& noise,
                                  bool fast = false);

private:
    static constexpr size_t steps = 2; //!< per sample of delay
    static constexpr size_t size = steps * fft_size;
    using profile = std::array<float, size>;

    size_t sum_profiles(const pilot_set& pilots,
                        const std::vector<sample>& values,
                        size_t length);
    void add_peaks(const profile& powers, float threshold, delay_range range);

    transform d_transform{ size };
    profile d_steady{};
    profile d_fading{};
    std::vector<peak> d_peaks;
};

} // namespace gr::kite::ofdm
