// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "code/graph.h"
#include <gnuradio/kite/code.h>

#include <algorithm>
#include <mutex>

namespace gr::kite {

constexpr size_t min_k = 64;
constexpr size_t max_k = 131072;

struct row_groups;

//! The rows before those that each bring in the next parity column.
size_t count_core_rows(const graph& g);

/*!
 * A graph, and the order in which its variables are sent.
 *
 * The variables are [unsent data | sent data | shortened, always 0 | unsent parity | sent
 * parity]. The first core_rows() rows are solved together; each later row r brings in
 * parity column r and so matters only once some of that column has arrived. Where core
 * rows are dependent, the data reaches into the graph's parity columns.
 */
class ldpc_code final : public code
{
public:
    struct description {
        std::string family; //!< "matrix" for one from a file, which has no encoder
        size_t k = 0;
        uint32_t seed = 0;
        size_t unsent = 0;
        size_t min_length = 0;
        size_t max_length = 0;
        size_t unsent_parity = 0; //!< a precode's, whose rows are then the core
    };

    ldpc_code(description description, kite::graph graph);

    //! The implementation behind a public handle; refuses a null one.
    KITE_API static std::shared_ptr<const ldpc_code> from(const code::sptr& code);

    std::string family() const override { return d_description.family; }
    size_t k() const override { return d_description.k; }
    uint32_t seed() const override { return d_description.seed; }
    size_t min_length() const override { return d_description.min_length; }
    size_t max_length() const override { return d_description.max_length; }
    size_t unsent() const override { return d_description.unsent; }
    size_t length(double rate) const override;
    sparse_matrix parity_check(size_t n) const override;
    uint64_t fingerprint() const override;

    const kite::graph& graph() const { return d_graph; }
    bool has_encoder() const { return d_description.family != "matrix"; }
    size_t core_rows() const { return d_core_rows; }
    size_t first_parity() const { return std::max(k(), variables_for(0)); }
    size_t first_sent_parity() const
    {
        return first_parity() + d_description.unsent_parity;
    }

    //! The rows that constrain variables [0, end).
    size_t rows_for(size_t end) const;

    //! The variables that the first \p rows rows span.
    size_t variables_for(size_t rows) const;

    //! The work on the first \p n coded bits, which must be min_length() or more.
    struct cost {
        double edges; //!< check-to-variable messages in one iteration
        double xors;  //!< to find each check's parity bit from its other bits
    };
    KITE_API cost cost_of(size_t n) const;

    //! The rows regrouped for the single-frame decoder; built at the first call.
    const row_groups& groups() const;

    //! Splits coded bits [offset, offset + count) into runs of adjacent variables and
    //! calls visit(first variable, bits before the run, length) on each.
    template <class Visit>
    void for_each_run(size_t offset, size_t count, Visit visit) const
    {
        const size_t sent_data = k() - unsent();
        size_t position = offset % max_length();
        for (size_t done = 0; done < count;) {
            const bool data = position < sent_data;
            const size_t run =
                std::min(count - done, (data ? sent_data : max_length()) - position);
            visit(data ? unsent() + position : first_sent_parity() + position - sent_data,
                  done,
                  run);
            done += run;
            position = (position + run) % max_length();
        }
    }

private:
    //! The variable after the last of \p n coded bits.
    size_t end_of(size_t n) const;

    description d_description;
    kite::graph d_graph;
    size_t d_core_rows;
    mutable std::once_flag d_groups_built;
    mutable std::shared_ptr<const row_groups> d_groups;
};

} // namespace gr::kite
