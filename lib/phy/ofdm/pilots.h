// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "phy/ofdm/front_end.h"

namespace gr::kite::ofdm {

//! The pilots of a grid, row after row. Each is a noisy sample of the channel.
struct pilot_set {
    std::vector<comb> combs;    //!< by row
    std::vector<size_t> starts; //!< by row, and then the end
    std::vector<sample> values;
    std::vector<float> weights; //!< in inverse proportion to their noise

    size_t rows() const { return combs.size(); }

    //! Whether every cell is a pilot, as in a lead once it is read. No path then has
    //! aliases.
    bool dense() const { return combs.back().step == 1; }

    //! Leaves the weights as they are, if the layout is the same.
    void gather(const grid& cells, const symbol_plan& plan)
    {
        combs.clear();
        values.clear();
        starts.assign(1, 0);
        for (size_t row = 0; row < cells.rows; ++row) {
            const comb c = combs.emplace_back(plan.pilots(cells.first + row));
            for (size_t k = c.first; k < carriers; k += c.step) {
                values.push_back(cells.row(row)[k]);
            }
            starts.push_back(values.size());
        }
        weights.resize(values.size(), 1);
    }

    //! Calls visit(index, carrier) on the pilots of one row.
    template <class Visit>
    void for_each(size_t row, Visit visit) const
    {
        const size_t step = combs[row].step;
        for (size_t i = starts[row], k = combs[row].first; k < carriers; ++i, k += step) {
            visit(i, k);
        }
    }
};

} // namespace gr::kite::ofdm
