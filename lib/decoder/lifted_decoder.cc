// SPDX-License-Identifier: GPL-3.0-or-later

#include "decoder/fast_decoder.h"
#include "decoder/lifted_kernels.h"
#include "decoder/llr_kernels.h"
#include "decoder/schedule.h"

#include <cstring>
#include <numeric>
#include <utility>

namespace gr::kite {
namespace {

//! The fast decoder of quasi-cyclic codes.
class lifted_decoder final : public fast_decoder
{
public:
    using fast_decoder::fast_decoder;

private:
    void clear() override
    {
        d_state.rotations.clear();
        d_state.rows_started = 0;
    }

    void refresh(size_t first, size_t end) override
    {
        if (d_schedule.size() != rows()) {
            plan();
        }
        grow(d_state.messages, d_graph.row_start[rows()] * d_padded);

        const size_t old_columns = d_state.rotations.size();
        const size_t columns = d_graph.data_columns + rows();
        d_state.rotations.resize(columns);
        grow(d_state.posteriors, columns * d_stride);
        grow(d_taken, columns * d_z);
        for (size_t c = first / d_z; c < std::min(old_columns, ceil_div(end, d_z)); ++c) {
            update_column(c);
        }
        read_channel(
            old_columns * d_z, columns * d_z, d_taken.data() + old_columns * d_z);
        for (size_t c = old_columns; c < columns; ++c) {
            store(c, &d_taken[c * d_z]);
        }
    }

    void plan()
    {
        std::vector<size_t> ranks;
        for (size_t row = 0; row < rows(); ++row) {
            const uint32_t* first = &d_graph.columns[d_graph.row_start[row]];
            ranks.push_back(schedule_rank(
                first, first + d_graph.degree(row), d_code->unsent() / d_z));
            grow(d_state.zeros, d_graph.degree(row) * d_padded);
            grow(d_state.scratch, lifted_scratch_bytes(d_graph.degree(row), d_z));
        }
        d_schedule.resize(rows());
        std::iota(d_schedule.begin(), d_schedule.end(), 0);
        std::stable_sort(d_schedule.begin(), d_schedule.end(), [&](auto a, auto b) {
            return ranks[a] < ranks[b];
        });
    }

    void store(size_t column, const int8_t* values)
    {
        std::memcpy(posterior(column), values, d_z);
        std::memcpy(posterior(column) + d_z, values, std::min(d_z, vector_bytes));
        d_state.rotations[column] = 0;
    }

    //! Swaps a column's old channel values for the new ones, keeping its messages.
    void update_column(size_t column)
    {
        d_fresh.resize(d_z);
        read_channel(column * d_z, (column + 1) * d_z, d_fresh.data());
        int8_t* taken = &d_taken[column * d_z];
        const int8_t* values = posterior(column);
        const size_t rotation = d_state.rotations[column];
        for (size_t i = 0; i < d_z; ++i) {
            const int sum = values[i >= rotation ? i - rotation : i + d_z - rotation] +
                            d_fresh[i] - taken[i];
            taken[i] = std::exchange(d_fresh[i],
                                     static_cast<int8_t>(std::clamp(sum, -127, 127)));
        }
        store(column, d_fresh.data());
    }

    void iterate() override { iterate_lifted(d_graph, d_schedule, d_state); }

    bool checks_hold(size_t rows) override
    {
        return lifted_checks_hold(d_graph, rows, d_state);
    }

    bool decide(uint8_t* data) override
    {
        return decide_lifted(d_z, d_state, d_code->k(), data);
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


    const size_t d_z = d_graph.lifting_size;
    const size_t d_padded = round_up(d_z, vector_bytes);
    const size_t d_stride = column_stride(d_z);
    lifted_state d_state;
    std::vector<uint32_t> d_schedule;

    aligned_vector<int8_t> d_taken; //!< the channel values inside the posteriors
    aligned_vector<int8_t> d_fresh;
};

} // namespace

decoder::sptr make_lifted_decoder(std::shared_ptr<const ldpc_code> code,
                                  const decoder_config& config)
{
    return std::make_shared<lifted_decoder>(std::move(code), config);
}

} // namespace gr::kite
