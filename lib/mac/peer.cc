// SPDX-License-Identifier: GPL-3.0-or-later

#include "mac/peer.h"

namespace gr::kite {
namespace {

//! The way there is taken to be at most this much worse than the way here.
constexpr float asymmetry_db = 6;

//! In half duplex a lost answer costs a turn, so it allows for deeper fades. The bursts
//! that come the other way, on the same frequency, show how deep they are.
constexpr double answer_reserves = 2;

} // namespace

void peer::heard(const heard_burst& burst)
{
    d_last_burst = burst;
    d_quality = burst.path ? burst.path : d_quality;
    if (burst.hears) {
        d_way_there.add(burst.hears->esn0_db);
        d_answers_unheard = 0;
    }
    d_hears = burst.hears || burst.has_increments ? burst.hears : d_hears;
}

void peer::measured(const link_quality& quality)
{
    d_quality = quality;
    d_way_here.add(quality.esn0_db);
}

std::optional<float> peer::guessed_esn0_db() const
{
    return d_quality ? std::optional(d_quality->esn0_db - asymmetry_db) : std::nullopt;
}

burst_style peer::answer_style(waveform kind) const
{
    if (!d_hears) { // a guess and the most robust shape, in turn
        return { kind,
                 d_answers_unheard % 2 == 0 ? guessed_esn0_db() : std::nullopt,
                 {} };
    }
    const double reserve_db =
        d_reciprocal ? answer_reserves * d_way_here.reserve_db() : 0;
    return { kind,
             d_way_there.value().value_or(0) - static_cast<float>(reserve_db),
             d_hears->advice };
}

} // namespace gr::kite
