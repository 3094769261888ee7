# SPDX-License-Identifier: GPL-3.0-or-later
"""Kite File Sender and Kite File Receiver, in flowgraphs and on a made-up node."""

import os
import types
from unittest import mock

import numpy as np
import pmt
from gnuradio import blocks, channels, gr, gr_unittest, kite
from gnuradio.kite._job.receiving import ReceiveJob

from qa_envelope import GOLDEN_1
from qa_support import TestCase, made_up_node, random_bytes, stored


def listen(top, block, port):
    """A function that gives the dictionaries from a port so far."""
    debug = blocks.message_debug()
    top.msg_connect(block, port, debug, "store")
    return lambda: [pmt.to_python(message) for message in stored(debug)]


def hush(block):
    block._worker.job.say = (said := []).append
    return said


class qa_file_blocks(TestCase):
    def setUp(self):
        super().setUp()
        self.data = random_bytes(100_000)
        self.file("in", self.data)

    def pair(self):
        top = gr.top_block()
        near, far = kite.transceiver(send="stream"), kite.transceiver(receive="stream")
        sender = kite.file_sender(near, self.folder / "in")
        receiver = kite.file_receiver(far, self.folder / "out")
        hush(sender), hush(receiver)
        top.connect(near, channels.channel_model(0.1), far, channels.channel_model(0.1), near)
        top.connect(sender, (near, 1))
        top.connect((far, 1), receiver)
        top.msg_connect(receiver, "replies", far, "send")
        top.msg_connect(near, "received", sender, "replies")
        return top, sender, receiver, near

    def air(self, name, content, **link):
        link = kite.link_config(policy="one-way", **link)
        top, sink = gr.top_block(), blocks.vector_sink_c()
        node = kite.transmitter(link, send="pdu" if link.loop else "stream")
        sender = kite.file_sender(node, self.file(name, content))
        hush(sender)
        top.msg_connect(sender, "pdus", node, "send") if link.loop else top.connect(sender, node)
        top.connect(node, sink)
        self.run_to_end(top)
        self.assertEqual(sender.result()["samples"], len(sink.data()))
        self.assertFalse(sender.result()["confirmed"])
        return np.array(sink.data(), np.complex64)

    def hear(self, path, *parts):
        """Returns the receiver, its result messages and its lines."""
        np.concatenate([np.pad(part, (0, 20_000)) for part in parts]).tofile(self.folder / "a.cf32")
        with kite.radio(str(self.folder / "a.cf32"), direction="rx") as radio:
            top, node = gr.top_block(), kite.receiver(radio=radio)
            receiver = kite.file_receiver(node, f"{self.folder}/{path}")
            top.connect(radio, node, receiver)
            results, said = listen(top, receiver, "result"), hush(receiver)
            self.run_to_end(top)
        return receiver, results(), said

    def test_a_file_is_confirmed_and_the_flowgraph_ends(self):
        top, sender, receiver, near = self.pair()
        sent, received = listen(top, sender, "result"), listen(top, receiver, "result")
        progress = listen(top, sender, "progress")
        self.assertRaisesRegex(RuntimeError, "not been sent", sender.result)
        self.run_to_end(top)
        self.assertTrue((self.folder / "out").read_bytes() == self.data)
        self.assertEqual(received(), [receiver.result()])
        self.assertEqual([(r["confirmed"], r["bytes"]) for r in sent()], [(True, 100_000)])
        self.assertEqual(sender.result()["sha256"], receiver.result()["sha256"])
        self.assertEqual([progress()[-1][key] for key in ("done", "total")], [100_000, 100_000])
        self.assertEqual(near.diagnosis(), "")

    def test_both_ends_say_that_the_disk_is_full(self):
        top, sender, receiver, _ = self.pair()
        told = listen(top, sender, "result")
        disk = mock.Mock(f_blocks=1, f_bavail=1, f_bfree=1, f_frsize=4096)
        with mock.patch("os.fstatvfs", return_value=disk):
            self.run_to_end(top)
        self.assertRegex(told()[0]["error"], "^the receiver cannot store the file: the disk is")
        self.assertRaisesRegex(RuntimeError, "the disk is too full", sender.result)
        self.assertRaisesRegex(RuntimeError, "out: cannot store the file", receiver.result)
        self.assertEqual(os.listdir(self.folder), ["in"])

    def test_a_sink_that_ends_early_is_a_failure_and_no_hang(self):
        for loop in (False, True):
            link, top = kite.link_config(policy="one-way", loop=loop), gr.top_block()
            node = kite.transmitter(link, send="pdu" if loop else "stream")
            sender = kite.file_sender(node, self.folder / "in")
            top.msg_connect(sender, "pdus", node, "send") if loop else top.connect(sender, node)
            top.connect(node, blocks.head(8, 1000), blocks.null_sink(8))
            self.run_to_end(top)
            self.assertRaisesRegex(RuntimeError, "before the whole file was sent", sender.result)

    def test_a_loop_is_joined_late(self):
        air = self.air("in", self.data[:10_000], loop=True, passes=3)
        self.assertEqual(self.hear("out", air[len(air) // 4 :])[0].result()["bytes"], 10_000)

    def test_a_file_lost_among_others_is_a_failure(self):
        long, short, last = (self.air(f"{n}", self.data[:n]) for n in (20_000, 800, 900))
        long[len(long) // 3 : len(long) // 2] = 0
        short[3000:] = short[:2999:-1].copy()  # all but its header
        for lost, words in ((long, "20000 did not arrive whole"), (short, "nothing of its file")):
            receiver, results, said = self.hear(f"{len(lost)}.d/", lost, last)
            self.assertIn(words, " ".join(said))
            self.assertEqual(results[0]["bytes"], 900)
            self.assertEqual(results[1:], [{"error": "1 of 2 files did not arrive whole"}])
            self.assertRaises(RuntimeError, receiver.result)

    def test_a_listener_with_no_key_is_told_that_nothing_is_authenticated(self):
        key = str(self.folder / "key")
        kite.kite_python._internal.create_key_file(key)
        air = self.air("in", b"readable to all", key_file=key, encrypt=False)
        receiver, _, said = self.hear("out", air)
        self.assertFalse(receiver.result()["authenticated"])
        self.assertIn("not authenticated", said[0])

    def test_bad_arguments(self):
        key = str(self.folder / "key")
        kite.kite_python._internal.create_key_file(key)
        node = kite.transceiver(kite.link_config(key_file=key))
        self.assertRaisesRegex(ValueError, "also the key file", kite.file_receiver, node, key)
        self.assertRaisesRegex(ValueError, "no name", kite.file_receiver, node, "")
        self.assertRaisesRegex(ValueError, "cannot read", kite.file_sender, node, self.folder)
        self.assertRaisesRegex(ValueError, "Transceiver", kite.file_sender, "in", node)


class qa_receive_job(TestCase):
    def job(self, policy="adaptive", **radio):
        self.stats = {"receiver.bursts": 1, "decoder.bursts": 1}
        self.radio = types.SimpleNamespace(
            **{"spec": "zmq:1,2", "live": True, "ways": ("rx",), "ending": "", **radio},
            sample_rate=1e6,
            samples_per_symbol=2,
            record="",
            stats=dict,
            check=mock.Mock(),
        )
        node = made_up_node(self.stats, self.radio, policy=policy)
        job = ReceiveJob(node, str(self.folder / "out"))
        self.addCleanup(job.close)
        return job

    def test_the_radio_is_tended_while_the_receipt_is_waited_for(self):
        job = self.job()
        job.write(GOLDEN_1)
        job.tick(0)
        self.assertFalse(job.over)
        self.radio.check.side_effect = RuntimeError("unplugged")
        self.assertRaisesRegex(RuntimeError, "unplugged", job.tick, 1)

    def test_a_sender_that_stops_is_named_as_the_cause(self):
        job = self.job()
        self.stats["decoder.frames_decoded"] = 1
        job.write(GOLDEN_1[:20])
        for now in range(11):
            job.tick(now)
        self.assertRaisesRegex(RuntimeError, "the other end has stopped", job.tick, 10.1)

    def test_a_recording_is_timed_by_its_samples(self):
        cases = ("a.cf32", 1e9, False), ("-", 9e6, False), ("-", 11e6, True)
        for spec, samples, gives_up in cases:
            job = self.job("one-way", spec=spec, live=False, advice="")
            self.stats["receiver.preambles"] = 1
            job.write(GOLDEN_1[:20])
            job.tick(0)
            self.stats["receiver.samples"] = samples
            self.assertRaises(RuntimeError, job.tick, 1000) if gives_up else job.tick(1000)
            job.close()


if __name__ == "__main__":
    gr_unittest.main()
