// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"
#include "radio/blocks.h"
#include "radio/drivers.h"
#include "radio/recording.h"

#include <pybind11/functional.h>

namespace gr::kite::bindings {
namespace {

using namespace radio;
using unlocked = py::call_guard<py::gil_scoped_release>;
using SoapySDR::Device;

//! Python must be able to close a device at once, and a driver may hang as it does.
struct device_handle {
    const device_ptr& get() const
    {
        if (!device) {
            throw std::runtime_error("the radio is closed");
        }
        return device;
    }

    device_ptr device;
};

//! For a member that takes a direction, a channel and \p Values.
template <class Result, class... Values>
auto getter(Result (Device::*member)(int, size_t, Values...) const)
{
    return [member](const device_handle& handle, int way, size_t channel) {
        return (*handle.get().*member)(way, channel);
    };
}

template <class... Values>
auto setter(void (Device::*member)(int, size_t, Values...))
{
    return
        [member](const device_handle& handle, int way, size_t channel, Values... values) {
            (*handle.get().*member)(way, channel, values...);
        };
}

//! The names are those of gr-soapy's blocks, so that one tuner serves for both.
void bind_device(py::module_& m)
{
    py::class_<SoapySDR::Range>(m, "range", py::module_local())
        .def("minimum", &SoapySDR::Range::minimum)
        .def("maximum", &SoapySDR::Range::maximum);

    using text = const std::string&;
    using handle = const device_handle&;
    py::class_<device_handle>(m, "device")
        .def("names",
             [](handle h) {
                 return std::pair(h.get()->getDriverKey(), h.get()->getHardwareKey());
             })
        .def("channels", [](handle h, int way) { return h.get()->getNumChannels(way); })
        .def("get_full_duplex", getter(&Device::getFullDuplex))
        .def("get_sample_rate_range", getter(&Device::getSampleRateRange))
        .def("get_sample_rate", getter(&Device::getSampleRate))
        .def("set_sample_rate", setter(&Device::setSampleRate))
        .def("get_frequency_range",
             getter(
                 py::overload_cast<int, size_t>(&Device::getFrequencyRange, py::const_)))
        .def("get_frequency",
             getter(py::overload_cast<int, size_t>(&Device::getFrequency, py::const_)))
        .def("set_frequency",
             [](handle h, int way, size_t channel, double hz) {
                 h.get()->setFrequency(way, channel, hz);
             })
        .def("get_bandwidth_range", getter(&Device::getBandwidthRange))
        .def("get_bandwidth", getter(&Device::getBandwidth))
        .def("set_bandwidth", setter(&Device::setBandwidth))
        .def("list_antennas", getter(&Device::listAntennas))
        .def("get_antenna", getter(&Device::getAntenna))
        .def("set_antenna", setter(&Device::setAntenna))
        .def("get_gain_mode", getter(&Device::getGainMode))
        .def("set_gain_mode", setter(&Device::setGainMode))
        .def("get_gain_range",
             getter(py::overload_cast<int, size_t>(&Device::getGainRange, py::const_)))
        .def("get_gain",
             getter(py::overload_cast<int, size_t>(&Device::getGain, py::const_)))
        .def("set_gain", setter(py::overload_cast<int, size_t, double>(&Device::setGain)))
        .def("set_gain",
             setter(py::overload_cast<int, size_t, text, double>(&Device::setGain)))
        .def(
            "close", [](device_handle& h) { h.device.reset(); }, unlocked());

    m.attr("TX") = SOAPY_SDR_TX;
    m.attr("RX") = SOAPY_SDR_RX;
    m.def(
        "open_soapy",
        [](text args) { return device_handle{ open_soapy(args) }; },
        unlocked());
    m.def(
        "open_pluto",
        [](text uri) { return device_handle{ open_pluto(uri) }; },
        unlocked());
    m.def("find_soapy", find_soapy, unlocked());
    m.def("find_plutos", find_plutos, unlocked());
    m.def("soapy_drivers", soapy_drivers);
    m.def("take_driver_messages", [] {
        const std::vector<std::string> messages = take_driver_messages();
        return std::vector<py::bytes>(messages.begin(), messages.end());
    });
}

template <class Stream>
auto bind_stream(py::module_& m, const char* name)
{
    return py::class_<Stream, stream, std::shared_ptr<Stream>>(m, name).def(
        py::init([](const device_handle& handle, const stream_config& config) {
            return std::make_shared<Stream>(handle.get(), config);
        }));
}

void bind_streams(py::module_& m)
{
    py::class_<turns, std::shared_ptr<turns>>(m, "turns").def(py::init());
    py::class_<stream_config>(m, "stream_config")
        .def(py::init<double,
                      SoapySDR::Kwargs,
                      bool,
                      size_t,
                      size_t,
                      std::shared_ptr<turns>>());
    py::class_<stream_health>(m, "stream_health")
        .def_readonly("samples", &stream_health::samples)
        .def_readonly("slips", &stream_health::slips)
        .def_readonly("errors", &stream_health::errors)
        .def_readonly("waiting", &stream_health::waiting)
        .def_readonly("failed", &stream_health::failed)
        .def_readonly("last_error", &stream_health::last_error)
        .def_readonly("clipped", &stream_health::clipped)
        .def_readonly("power", &stream_health::power);
    py::class_<stream, std::shared_ptr<stream>>(m, "stream")
        .def("health", &stream::health)
        .def("buffer_s", &stream::buffer_s)
        .def("abandon", &stream::abandon)
        .def("close", &stream::close, unlocked());
    bind_stream<reader>(m, "reader").def("start", &reader::start, unlocked());
    bind_stream<writer>(m, "writer").def("drain", &writer::drain, unlocked());
}

template <class Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_recordings(py::module_& m)
{
    py::class_<layout>(m, "layout").def(py::init<std::string, double, double, bool>());
    py::class_<extent>(m, "extent").def(py::init<int, int64_t, std::optional<int64_t>>());
    py::class_<capture>(m, "capture")
        .def(py::init<std::vector<extent>, layout, uint64_t, double>());
    py::class_<race, std::shared_ptr<race>>(m, "race")
        .def(py::init())
        .def("finish", &race::finish);
    py::class_<playback>(m, "playback")
        .def(py::init<std::vector<capture>,
                      size_t,
                      size_t,
                      size_t,
                      std::shared_ptr<race>>());
    py::class_<recording_file>(m, "recording_file")
        .def(py::init<decltype(recording_file::prepare),
                      decltype(recording_file::wrote),
                      decltype(recording_file::ended)>());
    block_class<recording_source>(m, "recording_source")
        .def(py::init(&recording_source::make))
        .def("error", &recording_source::error);
    block_class<recording_sink>(m, "recording_sink")
        .def(py::init(&recording_sink::make))
        .def("close", &recording_sink::close, unlocked());
}

template <class Block, class... Arguments>
auto bind_block(py::module_& m, const char* name)
{
    return block_class<Block>(m, name).def(py::init([](Arguments... arguments) {
        return gnuradio::make_block_sptr<Block>(arguments...);
    }));
}

} // namespace

void bind_radio(py::module_& m)
{
    bind_device(m);
    bind_streams(m);
    bind_recordings(m);
    m.def("source", make_source);
    m.def("sink", make_sink);
    m.def("noise_stepper", make_noise_stepper);
    m.def("stream_padder", make_stream_padder);
    m.def("burst_padding", make_burst_padding);
    bind_block<tap, std::shared_ptr<tap>, bool>(m, "tap")
        .def("end", &tap::end)
        .def("running", &tap::running)
        .def("ended", &tap::ended)
        .def("samples", &tap::samples);
    bind_block<receive_queue, int>(m, "receive_queue")
        .def("overflows", &receive_queue::overflows)
        .def("dropped", &receive_queue::dropped);
}

} // namespace gr::kite::bindings
