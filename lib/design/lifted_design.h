// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "code/lifted_table.h"
#include "design/density_evolution.h"
#include <gnuradio/kite/code.h>

#include <functional>

namespace gr::kite {

struct lifted_design_config {
    int64_t seed = 1;
    int64_t data_columns = 33;
    int64_t unsent_columns = 2;
    int64_t core_rows = 5;
    int64_t core_degree = 3; //!< the fewest core checks on a data bit
    double lowest_rate = 0.05;
    double iterations = 17;    //!< that each prefix is tuned to converge in
    double edge_charge = 0.7;  //!< what doubling the edges costs, in ln(iterations)
    double floor_charge = 0.1; //!< what e times as many weak columns cost, likewise
    double effort = 2;         //!< scales the number of annealing moves
    int64_t min_k = 1101;      //!< the block lengths that the shifts must serve
    int64_t max_k = 131072;

    //! If not empty, these block lengths replace that range: each gets its own shifts.
    std::vector<int64_t> only_k;

    //! Above 1, so many designs of each part are made, and raced at the least only_k.
    int64_t trials = 1;
};

//! Hears the fraction done and a line about it. It may throw to end the run.
using design_progress = std::function<void(double, const std::string&)>;

//! Anneals a protograph, a window of rows at a time from high rate to low.
protograph optimise_protograph(const lifted_design_config& config,
                               const design_progress& progress);

//! Moves to the end the data columns that the code misses least: shortening takes those.
void order_for_shortening(protograph& p, double iterations);

//! Chooses the shifts of a protograph for each set of lifting sizes.
lifted_table lift_protograph(const protograph& p,
                             const lifted_design_config& config,
                             const design_progress& progress);

//! The code that lift_protograph() tries first for one of only_k, or in its n-th \p
//! trial.
code::sptr trial_code(const protograph& p, size_t k, uint64_t seed, size_t trial = 0);

//! The rows that take a protograph of this shape down to \p rate.
size_t rows_for_rate(const lifted_design_config& config, double rate);

//! Both steps; returns the text of the table.
KITE_API std::string design_lifted(const lifted_design_config& config,
                                   const design_progress& progress);

} // namespace gr::kite
