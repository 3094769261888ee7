# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs as people draw them: slow readers, Head blocks, loose wires and text."""

import os
import sys
import threading

import numpy as np
import pmt
from gnuradio import blocks, channels, filter, gr, gr_unittest, kite

from qa_support import (
    SymbolLink,
    TestCase,
    payloads,
    pdu,
    random_bytes,
    sender_to,
    stored,
)


class Gate(gr.sync_block):
    """A reader that takes nothing until it is opened."""

    def __init__(self):
        super().__init__("gate", [np.uint8], None)
        self.opened, self.data = threading.Event(), bytearray()

    def work(self, input_items, output_items):
        if not self.opened.wait(0.02):
            return 0
        self.data += input_items[0].tobytes()
        return len(input_items[0])


def patient(**settings):
    return kite.link_config(timeout_s=0, **settings)


def parts(top, source, reader):
    encoder, decoder = kite.harq_encoder(patient()), kite.harq_decoder(patient())
    feedback, back = kite.harq_feedback(), kite.feedback_channel(delay_s=0.001)
    channel = kite.awgn_channel(30)
    top.connect(source, encoder, kite.qam_mapper(), channel, kite.soft_demapper(), decoder, reader)
    top.msg_connect(decoder, "status", feedback, "status")
    top.msg_connect(feedback, "feedback", back, "in")
    top.msg_connect(back, "out", encoder, "feedback")
    return encoder.stats, ""


def lone_ends(top, source, reader):
    a, b = kite.transmitter(patient()), kite.receiver(patient())
    top.connect(source, a, kite.awgn_channel(36), b, reader)
    top.msg_connect(b, "feedback", a, "feedback")
    return a.stats, "encoder."


def transceivers(top, source, reader):
    a, b = kite.transceiver(patient(), send="stream"), kite.transceiver(patient(), receive="stream")
    top.connect(a, kite.awgn_channel(36), b, a)
    top.connect(source, (a, 1))
    top.connect((b, 1), reader)
    return a.stats, "encoder."


class qa_flowgraphs(TestCase):
    def test_a_reader_that_waits_pauses_the_sender_and_misses_nothing(self):
        data = random_bytes(100_000)
        for wire in (parts, lone_ends, transceivers):
            top, gate = gr.top_block(), Gate()
            stats, prefix = wire(top, blocks.vector_source_b(list(data), True), gate)
            self.start(top)
            self.until(lambda: stats()[prefix + "receiver_paused"])
            frames = stats()[prefix + "frames_sent"]
            self.until(lambda: stats()[prefix + "frames_acked"] == frames)  # reports still come
            sent = stats()[prefix + "bytes_acked"]
            gate.opened.set()
            self.until(lambda: len(gate.data) > sent + 100_000)
            top.stop()
            top.wait()
            self.assertTrue(gate.data == (data * (1 + len(gate.data) // 100_000))[: len(gate.data)])

    def test_a_head_block_after_the_receiver_ends_the_run(self):
        for wire in (parts, lone_ends, transceivers):
            top, head, sink = gr.top_block(), blocks.head(1, 12_000), blocks.vector_sink_b()
            wire(top, blocks.vector_source_b(range(250), True), head)
            top.connect(head, sink)
            self.run_to_end(top)
            self.assertEqual(bytes(sink.data()), bytes(range(250)) * 48)

    def test_a_lone_pdu_is_pushed_through_a_long_filter(self):
        top, inbox = gr.top_block(), blocks.message_debug()
        a, b = kite.transmitter(send="pdu"), kite.receiver(receive="pdu")
        taps = filter.firdes.low_pass(1, 1, 0.4, 0.006)
        self.assertGreater(len(taps), 400)
        top.connect(a, filter.fir_filter_ccf(1, taps), b)
        top.msg_connect(b, "received", inbox, "store")
        send = sender_to(top, a)
        self.start(top)
        send(pdu(b"alone"))
        self.until(lambda: payloads(inbox) == [b"alone"])

    def test_text_is_sent_as_utf_8_and_a_long_pdu_is_refused(self):
        for make in (kite.transmitter, kite.transceiver):
            link = kite.link_config(policy="one-way")
            top, inbox, refused = gr.top_block(), blocks.message_debug(), blocks.message_debug()
            a, b = make(link, send="pdu"), kite.receiver(link, receive="pdu")
            top.connect(*([blocks.vector_source_c([])] if make is kite.transceiver else []), a, b)
            top.msg_connect(b, "received", inbox, "store")
            top.msg_connect(a, "refused", refused, "store")
            send = sender_to(top, a)
            self.start(top)
            send(pmt.intern("grüße"))
            send(pdu(bytes(65536)))
            send(pmt.cons(pmt.intern("key"), pmt.intern("from an edit box")))
            self.until(lambda: inbox.num_messages() == 2 and refused.num_messages() == 1)
            self.assertEqual(payloads(inbox), ["grüße".encode(), b"from an edit box"])
            self.assertEqual(payloads(refused), [bytes(65536)])

    def test_the_pdu_after_a_gap_says_so(self):
        link = kite.link_config(kite.code(k=512), timeout_s=0)
        top = self.start(SymbolLink(link, channel=kite.awgn_channel(-30)))
        top.send(pdu(b"lost"))
        self.until(lambda: top.decoder.stats()["frames_lost"])
        top.channel.set_esn0_db(10)
        top.send(pdu(b"first"))
        top.send(pdu(b"second"))
        self.until(lambda: top.pdus.num_messages() == 2)
        marks = [pmt.to_python(pmt.car(message)) for message in stored(top.pdus)]
        self.assertEqual(marks, [{"kite_gap": "lost"}, None])

    def test_warnings_name_the_block_and_the_port_on_the_canvas(self):
        script = """if True:
            import pmt, sys
            from gnuradio import blocks, gr, kite
            top = gr.top_block()
            node = kite.transmitter(kite.link_config(timeout_s=0.1), send="pdu")
            node.set_block_alias("uplink")
            top.connect(node, blocks.null_sink(8))
            for message in (pmt.PMT_T, pmt.intern("text")):
                top.msg_connect(blocks.message_strobe(message, 50), "strobe", node, "send")
            top.start()
            sys.stdin.read()
        """
        log = self.folder / "log"
        settings = {"GR_CONF_LOG_LOG_LEVEL": "warn", "GR_CONF_LOG_LOG_FILE": "stderr"}
        with log.open("w") as file:
            options = {"stdin": -1, "stderr": file, "env": {**os.environ, **settings}}
            self.spawn(sys.executable, "-c", script, **options)
        for words in ("dropped a message on port send", "nothing has come on port feedback"):
            self.until(lambda: f"uplink :warning: {words}" in log.read_text())

    def test_a_new_sender_is_taken_up_with_no_more_samples_and_at_the_end_of_them(self):
        recordings = []
        for text in (b"old", b"new"):
            top, air = gr.top_block(), blocks.vector_sink_c()
            top.connect(blocks.vector_source_b(list(text)), kite.transmitter(), air)
            self.run_to_end(top)
            recordings += air.data()
        for stays_open in (False, True):
            top, inbox = gr.top_block(), blocks.message_debug()
            node, source = kite.receiver(receive="pdu"), blocks.vector_source_c(recordings)
            if stays_open:
                joined = blocks.stream_mux(8, [len(recordings), 1])
                top.connect(source, joined, node)
                top.connect(kite.transmitter(send="pdu"), (joined, 1))  # which never sends
            else:
                top.connect(source, node)
            top.msg_connect(node, "received", inbox, "store")
            self.start(top)
            self.until(lambda: inbox.num_messages() == 2)
            self.assertEqual(payloads(inbox), [b"old", b"new"])

    def test_the_monitor_port_shows_symbols_carriers_and_statistics(self):
        link = kite.link_config(modulation="qpsk", timeout_s=0)
        top, seen = gr.top_block(), blocks.message_debug()
        a, b = kite.transceiver(link, send="stream"), kite.transceiver(link)
        top.connect(a, channels.channel_model(0.05), b, a)  # 20 dB
        top.connect(blocks.null_source(1), (a, 1))
        top.msg_connect(b, "monitor", seen, "store")
        self.start(top)

        def readings():
            return [r for r in map(pmt.to_python, stored(seen)) if len(r.get("symbols", ())) > 999]

        self.until(readings)
        reading = readings()[0]
        self.assertEqual(set(reading["stats"]), set(b.stats()))
        self.assertLessEqual(len(reading["symbols"]), 2048)
        error = np.abs(reading["symbols"].view(np.float32)) - 0.5**0.5
        self.assertAlmostEqual(-10 * np.log10(2 * np.mean(error**2)), 19, delta=2)
        self.assertAlmostEqual(np.median(reading["snr_db_by_carrier"]), 19, delta=2)

    def test_the_whole_ends_are_hierarchical_blocks_that_check_their_settings(self):
        for make in (kite.transmitter, kite.receiver, kite.transceiver):
            self.assertIsInstance(make(samples_per_symbol=4.0), gr.hier_block2)
            self.assertRaisesRegex(ValueError, "sample_rate", make, sample_rate=-1)
        self.assertRaisesRegex(ValueError, "stream or pdu", kite.receiver, receive="bytes")
        self.assertRaisesRegex(ValueError, "lead_s", kite.transmitter, lead_s=0)


if __name__ == "__main__":
    gr_unittest.main()
