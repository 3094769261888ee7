// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "harq/snr_floor.h"
#include "mac/heard_burst.h"

namespace gr::kite {

//! What is known of the node at the other end and of the paths to and from it, and so how
//! robust a burst to it must be when no report says.
class peer
{
public:
    //! With \p reciprocal, both ways are on one frequency and fade together.
    explicit peer(bool reciprocal) : d_reciprocal(reciprocal) {}

    void heard(const heard_burst& burst);

    //! That burst has been read to its end.
    void measured(const link_quality& quality);

    //! A report has gone to it.
    void answered() { ++d_answers_unheard; }

    const std::optional<heard_burst>& last_burst() const { return d_last_burst; }

    //! How this node hears it.
    const std::optional<link_quality>& quality() const { return d_quality; }

    //! A cautious Es/N0 for the way there, from the way here alone.
    std::optional<float> guessed_esn0_db() const;

    burst_style answer_style(waveform kind) const;

private:
    const bool d_reciprocal;
    std::optional<heard_burst> d_last_burst;
    std::optional<link_quality> d_quality;
    snr_floor d_way_here;
    snr_floor d_way_there;
    std::optional<link_quality> d_hears; //!< the latest; none if it has lost touch
    size_t d_answers_unheard = 0;
};

} // namespace gr::kite
