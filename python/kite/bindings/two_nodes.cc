// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"
#include "sim/symbol_link.h"
#include "sim/two_nodes.h"

#include <pybind11/functional.h>

namespace gr::kite::bindings {
namespace {

void bind_symbol_link(py::module_& m)
{
    py::class_<symbol_link>(m, "symbol_link")
        .def(py::init([](const link_config& link,
                         double esn0_db,
                         double burst_loss,
                         double feedback_loss,
                         double delay_s,
                         int64_t seed) {
            return std::make_unique<symbol_link>(
                link, symbol_path{ esn0_db, burst_loss, feedback_loss, delay_s, seed });
        }))
        .def("offer",
             [](symbol_link& self, std::string_view data) {
                 self.offer(reinterpret_cast<const uint8_t*>(data.data()), data.size());
             })
        .def("step",
             [](symbol_link& self, double now) {
                 std::vector<uint8_t> delivered;
                 self.step(now, delivered);
                 return py::bytes(reinterpret_cast<const char*>(delivered.data()),
                                  delivered.size());
             })
        .def("wants_input", &symbol_link::wants_input)
        .def("deadline", &symbol_link::deadline)
        .def("idle", &symbol_link::idle)
        .def("stats", &symbol_link::stats);
}

} // namespace

void bind_two_nodes(py::module_& m)
{
    bind_symbol_link(m);

    py::class_<direction_result>(m, "direction_result")
        .def_readonly("bytes", &direction_result::bytes)
        .def_readonly("capacity_bits", &direction_result::capacity_bits)
        .def_readonly("right", &direction_result::right)
        .def_readonly("on_air", &direction_result::on_air)
        .def_readonly("stats", &direction_result::stats)
        .def_property_readonly("share", &direction_result::share);

    m.def(
        "run_two_nodes",
        [](const link_config& link,
           const channel_config& channel,
           double latency_s,
           bool half_duplex,
           bool both_send,
           double seconds,
           const std::tuple<double, int64_t, int64_t, double, bool>& packets,
           const std::function<bool()>& interrupted) {
            two_nodes_config config{ link,        channel,   latency_s,
                                     half_duplex, both_send, seconds };
            config.seed = channel.seed;
            config.interrupted = interrupted;
            auto& flow = config.packets;
            std::tie(
                flow.per_s, flow.bytes, flow.stream, flow.deadline_s, flow.beside_bulk) =
                packets;
            const two_nodes_result result = run_two_nodes(config);
            return std::tuple(result.seconds, result.directions, result.packet_delays_s);
        },
        py::call_guard<py::gil_scoped_release>());
}

} // namespace gr::kite::bindings
