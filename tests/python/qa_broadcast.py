# SPDX-License-Identifier: GPL-3.0-or-later
"""`tx --loop`, and loops in a flowgraph. tests/qa_loop.cc has the fine points."""

import re
import signal
import subprocess

import numpy as np
from gnuradio import blocks, gr, gr_unittest, kite

from qa_support import GR_KITE, TestCase, payloads, pdu, random_bytes, sender_to

QPSK_CAPACITY = {-5: 0.395, 0: 0.972, 5: 1.718}


class qa_broadcast(TestCase):
    def setUp(self):
        super().setUp()
        self.data = random_bytes(60_000)
        self.file("in", self.data)

    def recorded(self, *flags):
        sent = self.result("tx", "in", "--loop", "--radio", "air.cf32", *flags)
        self.assertFalse(sent["confirmed"])
        return np.fromfile(self.folder / "air.cf32", np.complex64)

    def hear(self, samples, *flags, status=0):
        samples.tofile(self.folder / "heard.cf32")
        command = GR_KITE, "rx", "-o", "out", "--radio", "heard.cf32", *flags
        _, err = self.execute(*command, status=status)
        if status == 0:
            self.assertTrue((self.folder / "out").read_bytes() == self.data)
            (self.folder / "out").unlink()
        return err

    def test_a_late_receiver_needs_under_twice_the_least_air_time(self):
        air = self.recorded("--mod", "qpsk")
        joins = 3_456_789, 700_001, 9_876_543
        for (esn0_db, capacity), join in zip(QPSK_CAPACITY.items(), joins):
            least = 2 * 8 * len(self.data) / min(capacity, 1)
            self.hear(air[join : join + int(2 * least)], "--esn0", esn0_db)

    def test_a_receiver_that_was_stopped_keeps_what_had_decoded(self):
        self.execute(GR_KITE, "key", "-o", "key")
        air = self.recorded("--passes", 1, "--rate", 0.9, "--key", "key")
        cut = air[: -len(air) // 8]  # in the round that completes each frame
        kept = re.search(r"([\d,]+) bytes are kept", self.hear(cut, "--key", "key", status=1))
        self.assertAlmostEqual(int(kept[1].replace(",", "")), 30_000, delta=10_000)
        whole = self.result("rx", "-o", "out", "--radio", "air.cf32", "--key", "key")
        self.assertEqual(f"{whole['bytes_resumed']:,}", kept[1])

    def test_it_goes_on_until_it_is_stopped(self):
        tx = self.spawn(GR_KITE, "tx", "in", "--loop", "--mod", "16qam", "--radio", "-")
        for _ in range(20):  # past where a recording would end
            self.assertEqual(len(tx.stdout.read(4 << 20)), 4 << 20)
        rx = self.spawn(GR_KITE, "rx", "-o", "out", "--radio", "-", stdin=subprocess.PIPE)
        rx.communicate(tx.stdout.read(8 << 20), timeout=100)
        self.assertTrue((self.folder / "out").read_bytes() == self.data)
        tx.send_signal(signal.SIGINT)
        self.assertEqual(tx.wait(100), 130)

    def test_what_cannot_be_looped_is_refused(self):
        command = "tx", "in", "--loop", "--radio", "air.cf32"
        self.assert_fails(2, "air format 2", *command, "--air-format", 1)
        self.assert_fails(2, "--policy chase", *command, "--policy", "chase")
        with open(self.folder / "in", "wb") as file:
            file.truncate(1 << 36)
        self.assert_fails(2, "the limit is 66,3", *command)

    def test_pdus_loop_through_whole_ends_and_a_stream_cannot(self):
        link = kite.link_config(kite.code(k=512), policy="one-way", loop=True, passes=0)
        top, got = gr.top_block(), blocks.message_debug()
        tx = kite.transmitter(link, send="pdu")
        rx = kite.receiver(kite.link_config(link.code, policy="one-way"), receive="pdu")
        top.connect(tx, blocks.skiphead(gr.sizeof_gr_complex, 200_000), rx)
        top.msg_connect(rx, "received", got, "store")
        send, sent = sender_to(top, tx), [random_bytes(30 * i, i) for i in range(9)]
        self.start(top)
        for payload in sent:
            send(pdu(payload))
        self.until(lambda: got.num_messages() >= len(sent))
        self.until(lambda: rx.stats()["decoder.bursts_stale"] > 1000)
        self.assertEqual(sorted(payloads(got)), sorted(sent))
        with self.assertRaisesRegex(ValueError, "takes PDUs"):
            kite.transmitter(link, send="stream")

    def test_a_light_shape_carries_a_fifth_more(self):
        command = "tx", "in", "--radio", "air.cf32"
        robust = self.result(*command)["samples"]
        light = self.result(*command, "--shape", "light")["samples"]
        self.assertAlmostEqual(robust / light, 1.18, delta=0.02)


if __name__ == "__main__":
    gr_unittest.main()
