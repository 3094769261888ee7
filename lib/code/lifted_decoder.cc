// SPDX-License-Identifier: GPL-3.0-or-later

#include "code/bit_kernels.h"
#include "code/fixed_point.h"
#include "code/incremental_decoder.h"
#include "code/lifted_kernels.h"
#include "code/llr_kernels.h"

#include <algorithm>
#include <cstring>

namespace gr::kite {
namespace {

//! The fast decoder of quasi-cyclic codes.
class lifted_decoder final : public incremental_decoder
{
public:
    lifted_decoder(std::shared_ptr<const ldpc_code> code, const decoder_config& config)
        : incremental_decoder(std::move(code), config), d_column(d_z)
    {
        for (size_t row = 0; row < d_graph.rows(); ++row) {
            grow(d_state.scratch, lifted_scratch_bytes(d_graph.degree(row), d_z));
        }
    }

private:
    void clear() override
    {
        d_state.rotations.clear();
        d_rows_started = 0;
    }

    void refresh(size_t first, size_t end) override
    {
        const size_t old_columns = d_state.rotations.size();
        const size_t columns = d_graph.data_columns + rows();
        d_state.rotations.resize(columns);
        grow(d_state.posteriors, columns * d_stride);
        grow(d_state.messages, d_graph.row_start[rows()] * round_up(d_z, vector_bytes));
        grow(d_taken, columns * d_z);

        for (size_t c = first / d_z; c < std::min(old_columns, ceil_div(end, d_z)); ++c) {
            update_column(c);
        }
        for (size_t c = old_columns; c < columns; ++c) {
            quantise_column(c, &d_taken[c * d_z]);
            std::memcpy(posterior(c), &d_taken[c * d_z], d_z);
            std::memcpy(posterior(c) + d_z, &d_taken[c * d_z], d_z);
        }
    }

    void quantise_column(size_t column, int8_t* steps) const
    {
        const size_t first = column * d_z;
        quantise_llrs(channel() + first, d_z, steps);
        if (column < d_graph.data_columns && first + d_z > d_code->k()) {
            std::fill(steps + std::max(first, d_code->k()) - first,
                      steps + d_z,
                      fixed_point::known_zero);
        }
    }

    //! Swaps a column's old channel values for the new ones, keeping its messages.
    void update_column(size_t column)
    {
        quantise_column(column, d_column.data());
        int8_t* taken = &d_taken[column * d_z];
        const int8_t* natural = unrotated(column);
        for (size_t i = 0; i < d_z; ++i) {
            const int sum = natural[i] + d_column[i] - taken[i];
            taken[i] = d_column[i];
            d_column[i] = static_cast<int8_t>(std::clamp(sum, -127, 127));
        }
        std::memcpy(posterior(column), d_column.data(), d_z);
        std::memcpy(posterior(column) + d_z, d_column.data(), d_z);
        d_state.rotations[column] = 0;
    }

    void iterate() override
    {
        iterate_lifted(d_graph, rows(), d_rows_started, d_state);
        d_rows_started = rows();
    }

    bool checks_hold(size_t rows) override
    {
        return lifted_checks_hold(d_graph, rows, d_state);
    }

    bool decide(uint8_t* data) override
    {
        bool decided = true;
        for (size_t first = 0; first < d_code->k(); first += d_z) {
            decided &= decide_bits(
                unrotated(first / d_z), std::min(d_z, d_code->k() - first), data + first);
        }
        return decided;
    }

    double confidence() override
    {
        const size_t columns = d_code->k() / d_z;
        double sum = 0;
        for (size_t column = 0; column < columns; ++column) {
            sum += sum_magnitudes(posterior(column), d_z);
        }
        return sum / (fixed_point::steps_per_llr * static_cast<double>(columns * d_z));
    }

    int8_t* posterior(size_t column) { return &d_state.posteriors[column * d_stride]; }

    const int8_t* unrotated(size_t column)
    {
        return posterior(column) + d_z - d_state.rotations[column];
    }

    const size_t d_z = d_graph.lifting_size;
    const size_t d_stride = doubled_stride(d_z);
    lifted_state d_state;
    aligned_vector<int8_t> d_taken; //!< the channel values inside the posteriors
    aligned_vector<int8_t> d_column;
    size_t d_rows_started = 0;
};

} // namespace

decoder::sptr make_lifted_decoder(std::shared_ptr<const ldpc_code> code,
                                  const decoder_config& config)
{
    return std::make_shared<lifted_decoder>(std::move(code), config);
}

} // namespace gr::kite
