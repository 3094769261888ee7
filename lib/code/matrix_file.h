// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/kite/code.h>

#include <functional>
#include <optional>

namespace gr::kite {

struct matrix_options {
    //! For the layouts that do not state it: 3GPP tables and grids of shifts.
    std::optional<int64_t> lifting_size;

    //! Leading columns, as the file counts them, that are punctured.
    std::optional<int64_t> unsent_columns;

    //! The dimension, for a matrix whose rank is out of reach. Under the matrix's own, it
    //! shortens the code: the last data bits are then 0, and are not sent.
    std::optional<int64_t> k;

    //! Called with a warning for each assumption that had to be made.
    std::function<void(const std::string&)> warn;
};

//! Reads someone else's parity-check matrix in any layout that docs/codes.md lists.
//! The result decodes but has no encoder.
KITE_API code::sptr read_matrix(const std::string& path,
                                const matrix_options& options = {});

} // namespace gr::kite
