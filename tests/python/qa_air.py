# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst modem in flowgraphs."""

import numpy as np
import pmt
from gnuradio import blocks, channels, gr, gr_unittest, kite

from qa_support import TestCase, payloads, pdu, post, random_bytes, sender_to

OFFSETS = ("--phy", "burst", "--cfo", -0.02, "--clock-ppm", 50)


class qa_air(TestCase):
    def test_transmitter_and_receiver_work_on_their_defaults(self):
        data, top = random_bytes(20_000), gr.top_block()
        transmitter, air, sink = kite.transmitter(), blocks.vector_sink_c(), blocks.vector_sink_b()
        receiver = kite.receiver()
        top.connect(
            blocks.vector_source_b(list(data)),
            transmitter,
            channels.channel_model(0.25, 0.005, 1.00003, block_tags=True),
            receiver,
            sink,
        )
        top.connect(transmitter, air)
        self.run_to_end(top)
        self.assertEqual(bytes(sink.data()), data)
        self.assertAlmostEqual(receiver.stats()["receiver.carrier_offset"], 0.01, delta=0.001)

        # The sinks of gr-uhd and gr-soapy drop any sample that no length tag covers.
        tags = air.tags()
        self.assertEqual({str(tag.key) for tag in tags}, {"packet_len"})
        ends = np.cumsum([pmt.to_long(tag.value) for tag in tags])
        self.assertEqual([tag.offset for tag in tags] + [len(air.data())], [0, *ends])

    def test_transceivers_end_by_themselves(self):
        data, top, sink = random_bytes(50_000), gr.top_block(), blocks.vector_sink_b()
        a, b = kite.transceiver(send="stream"), kite.transceiver(receive="stream")
        top.connect(a, channels.channel_model(0.1), b)
        top.connect(b, channels.channel_model(0.5), a)
        top.connect(blocks.vector_source_b(list(data)), (a, 1))
        top.connect((b, 1), sink)
        self.run_to_end(top)
        self.assertEqual(bytes(sink.data()), data)

    def test_half_duplex_on_one_shared_channel(self):
        top, medium, noise = gr.top_block(), blocks.add_cc(), kite.awgn_channel(18)
        top.connect(medium, noise)
        nodes, sends = [], []
        for port in range(2):
            node = kite.transceiver(sample_rate=1e6, idle_fill=True, half_duplex=True)
            inbox = blocks.message_debug()
            top.connect(noise, node, (medium, port))
            top.msg_connect(node, "received", inbox, "store")
            sends.append(sender_to(top, node))
            nodes.append((node, inbox, [random_bytes(3000, 10 * port + i) for i in range(10)]))
        self.start(top)
        for send, (_, _, sent) in zip(sends, nodes):  # both at once, so the first bursts collide
            for data in sent:
                send(pdu(data))
        self.until(lambda: all(inbox.num_messages() >= 10 for _, inbox, _ in nodes))
        for (node, inbox, _), (_, _, sent) in zip(nodes, nodes[::-1]):
            self.assertEqual(payloads(inbox), sent)
            self.assertGreater(node.stats()["receiver.own_bursts"], 0)

    def test_malformed_messages_do_not_stop_the_modulator(self):
        top, inbox = gr.top_block(), blocks.message_debug()
        modulator, receiver = kite.burst_modulator(4), kite.burst_receiver(4)
        top.connect(modulator, receiver)
        top.msg_connect(receiver, "feedback", inbox, "store")
        self.start(top)
        for message in (pmt.PMT_T, pdu(b""), pdu(bytes(1701)), pdu(b"report")):
            post(modulator, "feedback", message)
        post(modulator, "heard", pmt.PMT_T)
        self.until(
            lambda: payloads(inbox) == [b"report"] and modulator.stats()["messages_malformed"] == 4
        )

    def send(self, size, *arguments):
        data = random_bytes(size)
        result = self.result(
            "link", self.file("in", data), "-o", "out", *OFFSETS, "--timeout", 30, *arguments
        )
        self.assertTrue((self.folder / "out").read_bytes() == data)
        return result["spectral_efficiency"] / result["capacity"]

    def test_link_stays_near_capacity(self):
        self.assertGreater(self.send(400_000, "--esn0", 20, "--gain-db", -60, "--delay", 7.3), 0.75)
        self.assertGreater(
            self.send(30_000, "--esn0", -6, "--gain-db", 20, "--phase", 77, "--dc", 2), 0.5
        )

    def test_link_survives_impairments(self):
        self.send(50_000, "--esn0", 30, "--echo-db", -10, "--phase-noise", 5)
        self.send(30_000, "--esn0", 12, "--fading", 2e-5)
        self.send(
            60_000,
            "--esn0",
            10,
            "--drop-every",
            150_000,
            "--burst-loss",
            0.2,
            "--feedback-loss",
            0.2,
        )
        self.send(0, "--esn0", 0)
        self.assert_fails(2, "--cfo needs --phy burst", "link", "in", "-o", "out", "--cfo", 0.01)


if __name__ == "__main__":
    gr_unittest.main()
