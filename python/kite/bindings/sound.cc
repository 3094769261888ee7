// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"
#include "radio/sound_streams.h"

namespace gr::kite::bindings {
namespace {

using namespace radio;
using unlocked = py::call_guard<py::gil_scoped_release>;

//! A card that is open, until a stream takes it.
struct card_handle {
    std::unique_ptr<sound_card> take()
    {
        if (!card) {
            throw std::runtime_error("the sound card is closed");
        }
        return std::move(card);
    }

    std::unique_ptr<sound_card> card;
    unsigned rate;
    unsigned channels;
};

void bind_streams(py::module_& m)
{
    py::class_<sound_health>(m, "sound_health")
        .def_readonly("error", &sound_health::error)
        .def_readonly("slips", &sound_health::slips)
        .def_readonly("samples", &sound_health::samples)
        .def_readonly("clipped", &sound_health::clipped)
        .def_readonly("power", &sound_health::power)
        .def_readonly("peak", &sound_health::peak)
        .def_readonly("defers", &sound_health::defers)
        .def_readonly("done", &sound_health::done);
    py::class_<sound_stream, std::shared_ptr<sound_stream>>(m, "sound_stream")
        .def("start", &sound_stream::start)
        .def("health", &sound_stream::health)
        .def("close", &sound_stream::close, unlocked());
    py::class_<sound_input, sound_stream, std::shared_ptr<sound_input>>(m, "sound_input")
        .def(py::init([](card_handle& card, const std::shared_ptr<band_watch>& watch) {
            return std::make_shared<sound_input>(card.take(), watch);
        }))
        .def("source", &sound_input::source);
    py::class_<sound_output, sound_stream, std::shared_ptr<sound_output>>(m,
                                                                          "sound_output")
        .def(py::init([](card_handle& card,
                         const sound_config& config,
                         int key,
                         const std::shared_ptr<band_watch>& watch) {
            return std::make_shared<sound_output>(card.take(), config, key, watch);
        }))
        .def("sink", &sound_output::sink)
        .def("set_link", &sound_output::set_link)
        .def("finish", &sound_output::finish);
}

} // namespace

void bind_sound(py::module_& m)
{
    py::class_<card_handle>(m, "sound_card")
        .def(py::init([](const std::string& name, bool plays, unsigned wanted_rate) {
            const py::gil_scoped_release unlock;
            auto card = std::make_unique<sound_card>(name, plays, wanted_rate);
            const unsigned rate = card->rate(), channels = card->channels();
            return card_handle{ std::move(card), rate, channels };
        }))
        .def_readonly("rate", &card_handle::rate)
        .def_readonly("channels", &card_handle::channels)
        .def(
            "close", [](card_handle& handle) { handle.card.reset(); }, unlocked());
    m.def("find_sound_cards", find_sound_cards, unlocked());
    py::class_<sound_config>(m, "sound_config")
        .def(py::init<double, double, float, double, double, std::string, bool>());
    py::class_<band_watch, std::shared_ptr<band_watch>>(m, "band_watch")
        .def(py::init<double, double, double>())
        .def("ready", &band_watch::ready)
        .def("busy", &band_watch::busy)
        .def("take_callsigns", &band_watch::take_callsigns);
    bind_streams(m);
}

} // namespace gr::kite::bindings
