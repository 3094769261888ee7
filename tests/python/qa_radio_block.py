# SPDX-License-Identifier: GPL-3.0-or-later
"""Kite Radio in flowgraphs, with no command around it."""

import contextlib
import io
import os
import threading
from unittest import mock

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, kite
from gnuradio.kite import _cli
from gnuradio.kite._radio import health, zeromq
from gnuradio.kite.kite_python import _internal

from qa_examples import grc_platform
from qa_support import random_bytes, stored
from qa_support_radio import RadioTest

DATA = random_bytes(20_000)


class qa_radio_block(RadioTest):
    def pipes(self, *names):
        return "zmq:" + ",".join(f"ipc://{self.folder}/{name}" for name in names)

    def sending(self, radio, link=None):
        top = gr.top_block()
        top.node = kite.transceiver(link, send="stream", receive="stream", radio=radio)
        top.connect(radio, top.node, radio)
        top.connect(blocks.vector_source_b(list(DATA)), (top.node, 1), blocks.null_sink(1))
        return top

    def receiving(self, radio, link=None):
        top, sink = gr.top_block(), blocks.vector_sink_b()
        top.node = kite.transceiver(link, receive="stream", radio=radio)
        top.connect(radio, top.node, radio)
        top.connect((top.node, 1), sink)
        top.received = lambda: bytes(sink.data())
        return top

    def test_a_sending_flowgraph_ends_over_zeromq(self):
        far = self.start(self.receiving(self.radio(self.pipes("b", "a"), "both")))
        near = self.sending(self.radio(self.pipes("a", "b"), "both"))
        self.run_to_end(near)
        self.assertEqual(near.node.stats()["encoder.bytes_acked"], len(DATA))
        self.until(lambda: far.received() == DATA)
        far.node.radio.finish()  # with nothing coming in any more
        self.finish(far)
        self.assertEqual(near.node.radio.stats()["radio.overflows"], 0)

    def test_the_same_flowgraphs_write_and_play_a_recording_with_its_link(self):
        path = str(self.folder / "a.sigmf-meta")
        link = kite.link_config(kite.code("improved", 1890, 5, q="table"), name="pier")
        writing = self.radio(path, "mainly-tx", "250k", samples_per_symbol=4)
        self.run_to_end(top := self.sending(writing, link))
        self.assertTrue(writing.took_all(top.node.stats()))
        playing = self.radio(path, "mainly-rx", None)
        self.run_to_end(top := self.receiving(playing))
        self.assertTrue(top.received() == DATA)
        self.assertEqual((playing.sample_rate, playing.samples_per_symbol), (250e3, 4))
        got = top.node.link
        self.assertEqual((got.code.fingerprint, got.policy), (link.code.fingerprint, "one-way"))
        node = kite.receiver(kite.link_config(name="mine"), radio=self.radio(path, "rx", None))
        self.assertEqual((node.link.name, node.link.code.k), ("mine", 1890))

    def test_a_recording_is_kept_when_stopped_and_discarded_after_an_error(self):
        for name in ("stopped.wav", "failed.wav"):
            radio, top = self.radio(str(self.folder / name), "tx"), gr.top_block()
            top.connect(blocks.null_source(8), blocks.throttle(8, 1e5), radio)
            with contextlib.suppress(KeyError), radio:
                top.start()
                self.until(lambda: radio.took_all({"modulator.samples": 1}))
                top.stop()
                top.wait()
                if name == "failed.wav":
                    raise KeyError
        self.assertEqual(os.listdir(self.folder), ["stopped.wav"])

    def test_noise_steps_by_a_recordings_own_time(self):
        np.zeros(600_000, np.complex64).tofile(path := self.folder / "a.cf32")
        top, sink = gr.top_block(), blocks.vector_sink_c()
        top.connect(self.radio(str(path), "rx", 2e5, esn0_db=[20, 0], dwell_s=1), sink)
        self.run_to_end(top)
        powers = np.abs(np.reshape(sink.data(), (6, -1))) ** 2
        esn0_db = 10 * np.log10(2 * _internal.burst_power / powers.mean(axis=1))
        np.testing.assert_allclose(esn0_db[[0, 2, 5]], [20, 0, 0], atol=0.1)

    def test_a_node_is_told_its_timing_and_sets_nothing_twice(self):
        def told(spec, **more):
            with self.radio(spec, "both", **more) as radio:
                got = radio._attach(kite.link_config())
                self.assertRaisesRegex(
                    ValueError, "radio makes it", kite.transceiver, sample_rate=5e5, radio=radio
                )
            return [got[name] for name in ("idle_fill", "half_duplex", "shared_clock", "lead_s")]

        two = dict(tx_freq=915e6, rx_freq=917e6)
        rtlsdr = f"soapy:{self.virtual('rtlsdr')}"
        np.testing.assert_allclose(told("hackrf", freq="915M"), [0, 1, 1, 0.069], atol=1e-3)
        np.testing.assert_allclose(told("pluto", **two), [1, 0, 1, 0.025], atol=1e-3)
        self.assertEqual(told("pluto", rx_radio=rtlsdr, burst_mode=True, **two)[:3], [0, 0, 0])

    def test_a_radio_that_fails_says_so_and_ends_the_flowgraph(self):
        radio, debug = self.radio("bladerf,unplug=0.05", "both", freq=915e6), blocks.message_debug()
        top = self.receiving(radio)
        top.msg_connect(radio, "health", debug, "store")
        with mock.patch.object(health, "STALL_S", 0.3):
            self.run_to_end(top)
        self.assertRegex(pmt.to_python(stored(debug)[-1])["error"], "bladeRF has .* no samples")
        self.assertRaisesRegex(RuntimeError, "is it unplugged", radio.close)

    def test_a_closed_radio_lets_go_of_its_socket(self):
        spec = "zmq:tcp://127.0.0.1:*"
        with self.radio(spec, "tx") as first:
            spec = "zmq:" + first._first_sink.last_endpoint()
            self.assertRaisesRegex(RuntimeError, "cannot open .* in use", self.radio, spec, "tx")
        self.radio(spec, "tx")

    def test_a_radio_given_twice_is_the_last_unless_rx_can_join_them(self):
        for words, parts in (
            ("tx in --radio a.cf32 --radio b.cf32", ["b.cf32"]),
            ("rx -o out --radio a.cf32 --radio zmq:1", ["zmq:1"]),
            ("rx --radio a.cf32 --radio b.cf32 -o out", ["a.cf32", "b.cf32"]),
        ):
            self.assertEqual(_cli.build_parser().parse_args(words.split()).radio_parts, parts)

    def test_the_radio_of_an_unused_way_is_named(self):
        self.radio(str(self.folder / "a.cf32"), "mainly-tx", rx_radio="pluto")
        self.assertEqual(self.said, ["warning: --rx-radio has no effect on a one-way link"])

    def test_wrong_arguments_are_named(self):
        for words, spec, direction, more in (
            ("--freq is '9x'; it must be a number from 1 to", "pluto", "tx", {"freq": "9x"}),
            ("--tx-gain is nan", "pluto", "tx", {"tx_gain": float("nan")}),
            ("must be a whole number", "a.cf32", "tx", {"samples_per_symbol": 2.5}),
            ("direction is 'up'", "a.cf32", "up", {}),
            ("needs a two-way link", "a.cf32", "both", {}),
            ("cannot carry a link's feedback", "zmq:1,2", "both", {"rx_radio": "a.cf32"}),
            ("--esn0 needs a zmq or recording", "pluto", "tx", {"esn0_db": 0}),
            ("--lo-offset needs a uhd or soapy or pluto", "zmq:1", "tx", {"lo_offset": 0}),
            ("only sends", "zmq:1", "tx", {"record": "r"}),
            ("--format is 'mp3'", "a", "tx", {"format": "mp3"}),
        ):
            self.assertRaisesRegex(ValueError, words, self.radio, spec, direction, **more)


class qa_overload(RadioTest):
    def through_queue(self, samples):
        """Nothing is read from it until all have been offered."""
        offered, top, sink = threading.Event(), gr.top_block(), blocks.vector_sink_c()

        class Late(gr.sync_block):
            def work(self, input_items, output_items):
                offered.wait()
                output_items[0][:] = input_items[0]
                return len(output_items[0])

        queue = _internal.radio.receive_queue(1 << 19)
        late = Late("late", [np.complex64], [np.complex64])
        samples.astype(np.complex64).tofile(path := str(self.folder / "offered"))
        top.connect(blocks.file_source(8, path), queue, blocks.copy(8), late, sink)
        top.start()
        self.addCleanup(offered.set)
        self.until(lambda: queue.nitems_read(0) == len(samples))
        offered.set()
        self.finish(top)
        self.assertEqual(len(sink.data()) + queue.dropped(), len(samples))
        return np.array(sink.data()).real, queue.overflows()

    def test_a_full_queue_keeps_one_long_run(self):
        kept, overflows = self.through_queue(np.arange(1, 1e6))
        np.testing.assert_array_equal(kept, np.arange(1, len(kept) + 1))
        self.assertAlmostEqual(len(kept) / 2**19, 1, delta=0.07)
        self.assertEqual(overflows, 1)

    def test_silence_goes_before_any_burst(self):
        kept, _ = self.through_queue(np.tile(np.repeat([1, 0], [20_000, 280_000]), 5))
        edges = np.flatnonzero(np.diff(kept, prepend=0))
        self.assertEqual(list(edges[1::2] - edges[::2]), [20_000] * 5)

    def test_falling_behind_is_counted_and_said_once(self):
        radio, top = self.radio(f"zmq:ipc://{self.folder}/a", "tx"), gr.top_block()
        radio._attach(kite.link_config())
        top.connect(blocks.null_source(8), blocks.throttle(8, 3e5), radio)
        with mock.patch.multiple(zeromq, KEEPING_UP_S=0.3, KEEPING_UP_SYMBOLS=0):
            self.start(top)
            self.until(lambda: radio.stats()["radio.underflows"] > 1)
        self.assert_one_line("\n".join(self.said), "at 1 Msample/s this computer cannot make")


class qa_companion(RadioTest):
    def graph(self, node, **fields):
        graph = grc_platform().make_flow_graph()
        graph.options_block.params["id"].set_value("top")
        graph.options_block.params["generate_options"].set_value("no_gui")
        made = graph.new_block(node), graph.new_block("kite_radio")
        for block, name in zip(made, ("a_node", "z_radio")):  # GRC's own order is the alphabet's
            block.params["id"].set_value(name)
        for name, value in fields.items():
            made[1].params[name].set_value(value)
        graph.rewrite()
        return graph, *made

    def built(self, graph):
        graph.rewrite()
        graph.validate()
        self.assertEqual(graph.get_error_messages(), [])
        generator = grc_platform().Generator(graph, str(self.folder))
        generator.write()
        names = {}
        with contextlib.redirect_stderr(io.StringIO()):
            exec(open(generator.file_path).read(), names)
            top = names["top"]()
        self.addCleanup(top.z_radio.close)
        return top

    def test_a_node_takes_the_radio_that_it_is_wired_to(self):
        spec = f"soapy:{self.virtual('pluto')}"
        fields = dict(spec=spec, freq="'915M'", sample_rate="1e5", tx_gain="0")
        for direction in ("both", "mainly-tx", "mainly-rx"):
            graph, node, radio = self.graph("kite_transceiver", direction=direction, **fields)
            graph.connect(radio.sources[0], node.sinks[0])
            graph.connect(node.sources[0], radio.sinks[0])
            top = self.built(graph)
            self.assertIs(top.a_node.radio, top.z_radio)
            self.assertRegex(str(top.z_radio), "915 MHz, gain 0 dB of 89, antenna A, 300 ksample")

    def test_so_does_a_receiver(self):
        path = self.file("a.cu8", b"")
        graph, node, radio = self.graph("kite_receiver", direction="rx", spec=str(path))
        node.params["receive"].set_value("pdu")
        graph.connect(radio.sources[0], node.sinks[0])
        self.assertEqual(self.built(graph).a_node.radio.kind, "recording")

    def test_a_newcomer_sees_six_blocks_at_most(self):
        first = [one for one in grc_platform().blocks.values() if one.category == ["Kite"]]
        self.assertIn("kite_radio", [one.key for one in first])
        self.assertLessEqual(len(first), 6)


if __name__ == "__main__":
    gr_unittest.main()
