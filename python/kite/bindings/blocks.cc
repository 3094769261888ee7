// SPDX-License-Identifier: GPL-3.0-or-later

#include "bindings.h"
#include "link_settings.h"
#include <gnuradio/kite/awgn_channel.h>
#include <gnuradio/kite/burst_modulator.h>
#include <gnuradio/kite/burst_receiver.h>
#include <gnuradio/kite/fec.h>
#include <gnuradio/kite/feedback_channel.h>
#include <gnuradio/kite/harq_decoder.h>
#include <gnuradio/kite/harq_encoder.h>
#include <gnuradio/kite/harq_feedback.h>
#include <gnuradio/kite/own_waveform.h>
#include <gnuradio/kite/qam_mapper.h>
#include <gnuradio/kite/soft_demapper.h>

namespace gr::kite::bindings {
namespace {

template <class Block, class... Bases>
auto block_class(py::module_& m, const char* name, const char* doc)
{
    return py::
        class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>(
               m, name, doc)
            .def("stats",
                 &Block::stats,
                 py::call_guard<py::gil_scoped_release>(),
                 "Counters and readings by name; safe to call while running.");
}

//! Blocks take None for the default link, so that importing the module builds no code.
template <class Block>
auto from_link()
{
    return py::init([](const std::optional<link_config>& link) {
        return Block::make(link.value_or(link_config{}));
    });
}

} // namespace

void bind_blocks(py::module_& m)
{
    bind_link_config(m);

    m.def("fec_encoder",
          &fec_encoder,
          "code"_a,
          "rate"_a = 0.5,
          "A fixed-rate encoder for GNU Radio's FEC blocks.");
    py::class_<counting_decoder,
               gr::fec::generic_decoder,
               std::shared_ptr<counting_decoder>>(m, "_counting_decoder")
        .def("stats",
             &counting_decoder::stats,
             "frames, and frames_failed: those that did not converge.");
    m.def(
        "fec_decoder",
        [](const code::sptr& c,
           double rate,
           const std::string& name,
           int64_t iterations) {
            return std::static_pointer_cast<counting_decoder>(
                fec_decoder(c, rate, { name, iterations, false }));
        },
        "code"_a,
        "rate"_a = 0.5,
        py::kw_only(),
        "decoder"_a = "fast",
        "iterations"_a = decoder_config().iterations,
        "A fixed-rate decoder for GNU Radio's FEC blocks, of soft values on any scale.");

    block_class<harq_encoder>(
        m,
        "harq_encoder",
        "Kite Encoder: bytes or PDUs to bursts of coded bits, until ACKed.")
        .def(from_link<harq_encoder>(), "link"_a = py::none());

    block_class<harq_decoder>(
        m,
        "harq_decoder",
        "Incremental Decoder: bursts of LLRs to bytes or PDUs, in order.")
        .def(from_link<harq_decoder>(), "link"_a = py::none());

    block_class<harq_feedback>(
        m, "harq_feedback", "ACK/NACK Feedback: the decoder's status to feedback PDUs.")
        .def(py::init(&harq_feedback::make), "interval_s"_a = 0.0);

    block_class<feedback_channel>(
        m, "feedback_channel", "Feedback Channel: delays messages and loses some.")
        .def(py::init(&feedback_channel::make),
             "loss"_a = 0.0,
             "delay_s"_a = 0.0,
             "seed"_a = 1)
        .def("set_loss",
             &feedback_channel::set_loss,
             "loss"_a,
             "The chance of losing a message.")
        .def("set_delay_s",
             &feedback_channel::set_delay_s,
             "delay_s"_a,
             "The delay, up to 60 s.");

    block_class<awgn_channel, gr::sync_block>(
        m, "awgn_channel", "AWGN Channel: adds noise, and loses tagged bursts.")
        .def(py::init(&awgn_channel::make),
             "esn0_db"_a = 10.0,
             "burst_loss"_a = 0.0,
             "seed"_a = 1)
        .def("set_esn0_db",
             &awgn_channel::set_esn0_db,
             "esn0_db"_a,
             "The SNR of a sample of power 1.")
        .def("set_burst_loss",
             &awgn_channel::set_burst_loss,
             "burst_loss"_a,
             "The chance of losing a burst.");

    block_class<burst_modulator>(
        m,
        "burst_modulator",
        "Burst Modulator: tagged symbols and reports to bursts of IQ samples.")
        .def(py::init([](int64_t samples_per_symbol,
                         double sample_rate,
                         bool idle_fill,
                         bool half_duplex,
                         int64_t node) {
                 return burst_modulator::make(
                     { samples_per_symbol, sample_rate, idle_fill, half_duplex, node });
             }),
             "samples_per_symbol"_a = 2,
             py::kw_only(),
             "sample_rate"_a = 0.0,
             "idle_fill"_a = false,
             "half_duplex"_a = false,
             "node"_a = 0);

    block_class<burst_receiver>(
        m,
        "burst_receiver",
        "Burst Receiver: IQ samples at any gain to tagged symbols and reports.")
        .def(py::init(&burst_receiver::make),
             "samples_per_symbol"_a = 2,
             py::kw_only(),
             "node"_a = 0);

    block_class<qam_mapper>(
        m, "qam_mapper", "QAM Mapper: bits to symbols; auto follows the burst tags.")
        .def(py::init(&qam_mapper::make), "modulation"_a = "auto");

    block_class<soft_demapper>(
        m,
        "soft_demapper",
        "Soft QAM Demapper: symbols to LLRs; auto follows the burst tags.")
        .def(py::init(py::overload_cast<const std::string&, double, bool>(
                 &soft_demapper::make)),
             "modulation"_a = "auto",
             "noise_power"_a = 0.0,
             "max_log"_a = false)
        .def(py::init(
                 py::overload_cast<const gr::digital::constellation_sptr&, double, bool>(
                     &soft_demapper::make)),
             "modulation"_a,
             "noise_power"_a = 0.0,
             "max_log"_a = false)
        .def("set_noise_power",
             &soft_demapper::set_noise_power,
             "noise_power"_a,
             "0 has it estimated.");

    block_class<framer>(
        m, "framer", "Kite Framer: tagged symbols to packets that need no tags.")
        .def(py::init(&framer::make), "packet_length"_a = 3072);

    block_class<deframer>(
        m, "deframer", "Kite Deframer: packets at any gain and phase to tagged symbols.")
        .def(py::init(&deframer::make), "packet_length"_a = 3072);

    block_class<header_packer>(
        m,
        "header_packer",
        "Kite Header Packer: pads each increment, and gives its header as bytes.")
        .def(py::init(&header_packer::make), "multiple"_a = 1);

    block_class<header_unpacker>(
        m,
        "header_unpacker",
        "Kite Header Unpacker: a header's bytes to the tags of its increment.")
        .def(py::init(&header_unpacker::make), "multiple"_a = 1);
}

} // namespace gr::kite::bindings
