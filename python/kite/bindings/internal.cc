// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"
#include "code/ldpc_code.h"
#include "code/matrix_file.h"
#include "code/q_sequence.h"
#include "code/raptor_construction.h"
#include "design/lifted_design.h"
#include "mac/link_key.h"
#include "phy/single_carrier/air_format.h"
#include "sim/bounds.h"
#include "sim/channel_model.h"
#include "sim/experiment.h"
#include "util/simd.h"
#include <gnuradio/kite/link_config.h>

#include <pybind11/functional.h>

namespace gr::kite::bindings {
namespace {

using counts = std::map<std::string, double>;
constexpr auto as_double = [](auto value) { return static_cast<double>(value); };
const py::call_guard<py::gil_scoped_release> without_gil;

counts error_counts_of(const experiment& setup, size_t n, uint64_t first, size_t count)
{
    const error_counts c = count_errors(setup, n, first, count);
    return { { "frames", as_double(c.frames) },
             { "frame_errors", as_double(c.frame_errors) },
             { "undetected", as_double(c.undetected) },
             { "bit_errors", as_double(c.bit_errors) },
             { "bit_errors_squared", as_double(c.bit_errors_squared) },
             { "iterations", as_double(c.iterations) },
             { "decoder_seconds", c.decoder_seconds } };
}

counts harq_counts_of(const experiment& setup,
                      const std::string& scheme,
                      size_t n,
                      bool crc,
                      uint64_t first,
                      size_t count)
{
    const harq_counts c = run_harq(setup, { scheme, n, crc }, first, count);
    return { { "frames", as_double(c.frames) },
             { "frame_errors", as_double(c.frame_errors) },
             { "undetected", as_double(c.undetected) },
             { "symbols", as_double(c.symbols) },
             { "transmissions", as_double(c.transmissions) },
             { "efficiency_sum", c.efficiency },
             { "efficiency_squared_sum", c.efficiency_squared },
             { "costed_frames", as_double(c.frames) },
             { "edge_updates", c.edge_updates },
             { "last_edge_updates", c.last_edge_updates },
             { "encoder_xors", c.encoder_xors },
             { "attempt_seconds", c.decoder_seconds } };
}

} // namespace

void bind_internal(py::module_& m)
{
    m.attr("version") = KITE_VERSION;
    m.attr("burst_power") = air::mean_power;
    m.attr("occupied_band") = occupied_band;
    m.def("create_key_file", &create_key_file);
    // The payload bytes in one frame, and the most frames.
    m.def("loop_limits", [](const link_config& link) {
        const size_t k = link.code->k();
        const size_t tag = link.key_file.empty() ? 0 : frame_cipher::tag_bytes;
        return std::pair(segment_bytes(body_bytes(k) - tag), max_loop_frames(k));
    });
    m.def("simd_targets", &simd_targets);
    m.def("simd_target", &simd_target);
    m.def("set_simd_target", &set_simd_target);
    m.def("paper_q", &code::paper_q);
    m.def("formula_q", &formula_q);
    m.def("q_rises", &q_rises);
    m.def("raptor_code", &make_raptor_code, without_gil);
    m.def("read_degrees", &read_degrees);
    m.def("shokrollahi_degrees", &shokrollahi_degrees);
    m.def("edges_and_xors", [](const code::sptr& c, size_t n) {
        const auto [edges, xors] = ldpc_code::from(c)->cost_of(n);
        return std::pair(edges, xors);
    });
    m.def("channel_limits", &channel_limits, without_gil);
    m.def("binomial_interval", &binomial_interval);
    m.def("time_encoder", &time_encoder, without_gil);

    m.def(
        "read_matrix",
        [](const std::string& path,
           std::optional<int64_t> lifting_size,
           std::optional<int64_t> unsent_columns,
           std::optional<int64_t> k,
           const std::function<void(const std::string&)>& warn) {
            return read_matrix(path, { lifting_size, unsent_columns, k, warn });
        },
        py::arg("path"),
        py::arg("lifting_size"),
        py::arg("unsent"),
        py::arg("k") = py::none(),
        py::arg("warn") = py::none(),
        without_gil);

    py::class_<experiment>(m, "experiment")
        .def(py::init([](const code::sptr& c,
                         const std::string& name,
                         int64_t iterations,
                         const std::string& modulation,
                         double esn0_db,
                         bool rayleigh,
                         uint64_t seed) {
            return experiment{ c,          { name, iterations, false },
                               modulation, esn0_db,
                               rayleigh,   seed };
        }))
        .def("count_errors", &error_counts_of, without_gil)
        .def("run_harq", &harq_counts_of, without_gil);

    using design = lifted_design_config;
    py::class_<design>(m, "lifted_design")
        .def(py::init())
        .def_readwrite("seed", &design::seed)
        .def_readwrite("data_columns", &design::data_columns)
        .def_readwrite("unsent_columns", &design::unsent_columns)
        .def_readwrite("core_rows", &design::core_rows)
        .def_readwrite("core_degree", &design::core_degree)
        .def_readwrite("lowest_rate", &design::lowest_rate)
        .def_readwrite("iterations", &design::iterations)
        .def_readwrite("edge_charge", &design::edge_charge)
        .def_readwrite("floor_charge", &design::floor_charge)
        .def_readwrite("effort", &design::effort)
        .def_readwrite("min_k", &design::min_k)
        .def_readwrite("max_k", &design::max_k)
        .def_readwrite("only_k", &design::only_k)
        .def_readwrite("trials", &design::trials)
        .def("run", &design_lifted, without_gil);
}

} // namespace gr::kite::bindings
