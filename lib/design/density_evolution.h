// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::kite {

//! A base graph under construction. Row r past the core owns parity column r.
struct protograph {
    size_t data_columns = 0;
    size_t unsent_columns = 0;
    size_t core_rows = 0;
    std::vector<std::vector<uint16_t>> rows; //!< the columns of each, in any order
};

/*!
 * Layered density evolution in Chung's reciprocal-channel approximation. A message is
 * one number, the mean of a Gaussian LLR. Means add at a variable; at a check their
 * reciprocals add, the reciprocal of a channel being the one with the rest of the bit of
 * capacity.
 */
class density_evolution
{
public:
    /*!
     * The iterations, with a fraction, until the data bits of the first \p rows rows are
     * nearly free of errors, when each sent bit has an LLR of mean \p channel_mean.
     * Gives up at \p limit and returns that.
     */
    double
    iterations(const protograph& p, size_t rows, double channel_mean, double limit);

    //! The channel mean at which it takes \p target iterations.
    double channel_for(const protograph& p, size_t rows, double target);

private:
    std::vector<std::pair<size_t, size_t>> d_schedule; //!< (rank, row)
    std::vector<float> d_posteriors;
    std::vector<float> d_messages;
    std::vector<float> d_reciprocals;
};

//! The LLR mean of the binary-input AWGN channel with this capacity.
double mean_at_capacity(double capacity);

} // namespace gr::kite
