// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/report.h"
#include "modem/constellations.h"
#include <gnuradio/kite/link_config.h>

namespace gr::kite {

struct increment {
    modulation mod = modulation::qpsk;
    uint32_t offset = 0;
    uint32_t length = 0;
};

//! Chooses what to send next for a frame, from the link's settings and the last report.
class increment_policy
{
public:
    //! \p link has been checked().
    explicit increment_policy(link_config link);

    void hear(const report& r);

    //! Whether it knows enough of the channel to start many frames.
    bool informed() const
    {
        return d_heard || (!d_adaptive && d_link.modulation != "auto");
    }

    //! As last reported; or, with no feedback, the least at which frames could decode.
    std::optional<float> expected_esn0_db() const;

    //! What follows \p state, which is empty for a new frame.
    increment next(const frame_report& state) const;

private:
    double capacity(modulation m);
    double adaptive_length(double information_a_bit) const;
    void plan();

    const link_config d_link;
    const bool d_adaptive;
    const size_t d_k;
    bool d_heard = false;
    double d_esn0_db = 0;
    double d_margin = 0;
    modulation d_modulation = modulation::qpsk;
    double d_information_a_bit = 1;
    double d_first_length = 0;
    std::map<std::pair<modulation, int>, double> d_log_capacities; //!< at whole dB
};

} // namespace gr::kite
