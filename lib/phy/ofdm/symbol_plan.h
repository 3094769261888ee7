// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/ofdm/format.h"

namespace gr::kite::ofdm {

//! By pilot class: the carriers by which the pilots move from one symbol to the next.
constexpr std::array<size_t, pilot_spacings.size()> pilot_moves{ 7, 9, 3, 2 };

//! The carriers first, first + step, and so on.
struct comb {
    size_t first;
    size_t step;

    size_t count() const { return carriers / step; }
};

/*!
 * Where each symbol of a burst lies, and what is known of its cells.
 *
 * Every cell is sent multiplied by a pseudo-random turn, so that no payload makes a peak
 * or a spectral line. Without its turn a pilot is 1. Once the format word is known it
 * counts as part of the turns, and the whole lead is pilots.
 *
 * The body's pilots move by a fixed number of carriers each symbol and visit them all,
 * which lets a receiver measure the noise on each. The moves are those that put the
 * aliases of a path far from it in delay or in Doppler shift.
 */
class symbol_plan
{
public:
    //! Of a lead whose word is not yet known.
    symbol_plan();

    explicit symbol_plan(const format& f);

    size_t guard(size_t symbol) const
    {
        return symbol < d_lead ? lead_guard : d_body.guard();
    }

    //! The first sample of its guard, counted from the end of the preamble.
    size_t offset(size_t symbol) const;

    comb pilots(size_t symbol) const;
    const sample* turns(size_t symbol) const;

    //! Calls visit(first carrier, count) on each run of cells that are not pilots, in the
    //! order in which they are filled.
    template <class Visit>
    void for_each_data_run(size_t symbol, Visit visit) const
    {
        const comb skipped = pilots(symbol);
        const size_t start = first_filled(symbol);
        for (auto [from, end] : { std::pair{ start, carriers }, { 0, start } }) {
            size_t pilot = from + (skipped.first + carriers - from) % skipped.step;
            for (; from < end; pilot += skipped.step) {
                visit(from, std::min(pilot, end) - from);
                from = pilot + 1;
            }
        }
    }

private:
    size_t first_filled(size_t symbol) const;

    size_t d_lead;
    shape d_body;
    std::vector<sample> d_lead_turns; //!< empty while the word is not known
};

} // namespace gr::kite::ofdm
