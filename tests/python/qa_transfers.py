# SPDX-License-Identifier: GPL-3.0-or-later
"""What tx and rx promise, as separate processes. qa_envelope has the fine points."""

import json
import os
import select
import signal
import subprocess
import sys

from gnuradio import gr_unittest

from qa_support import GR_KITE, TestCase, free_ports, random_bytes

# gr_kite, with a ZeroMQ sink that ends after a few samples, as a failing radio's does.
WITH_A_SINK_THAT_ENDS = """
import faulthandler, sys
from gnuradio import blocks, gr, zeromq
from gnuradio.kite import _cli

class Sink(gr.sync_block):
    def __init__(self, *arguments, **options):
        super().__init__("sink", ["complex64"], None)

    def work(self, inputs, outputs):
        return -1 if self.nitems_read(0) else 1

faulthandler.dump_traceback_later(120, exit=True)  # a hang shows where
zeromq.pub_sink = Sink
zeromq.sub_source = lambda *arguments, **options: blocks.vector_source_c([0] * 1000)
_cli.main(sys.argv[1:])
"""


class qa_transfers(TestCase):
    def setUp(self):
        super().setUp()
        self.data = random_bytes(500_000)
        self.file("in", self.data)
        a, b = free_ports(2)
        self.radios = [("--radio", f"zmq:{ports}") for ports in (f"{a},{b}", f"{b},{a}")]

    def tx(self, name, *more):
        return self.spawn(GR_KITE, "tx", name, "--json", *self.radios[0], "--timeout", 90, *more)

    def rx(self, output, *more):
        return self.spawn(
            GR_KITE, "rx", "-o", output, "--json", *self.radios[1], "--timeout", 90, *more
        )

    def outcome(self, process):
        out, err = process.communicate(timeout=200)
        self.assertEqual(process.returncode, 0, err.decode())
        return json.loads(out)

    def line(self, pipe):
        self.assertTrue(select.select([pipe], [], [], 120)[0], "no line came")
        return pipe.readline().decode()

    def test_only_a_receipt_confirms(self):
        self.file("in", self.data[:2000])
        command = sys.executable, "-c", WITH_A_SINK_THAT_ENDS, "tx", "in", *self.radios[0]
        for flags, words in (
            (("--policy", "fixed", "--timeout", 1), "before a receiver had conf|no receiver answ"),
            (("--one-way",), "before the whole file was sent"),
        ):
            out, err = self.execute(*command, "--mod", "qpsk", "--rate", 0.3, *flags, status=1)
            self.assertEqual(out, b"")
            self.assertRegex(err, words)

    def test_the_same_commands_carry_on(self):
        slow = "--mod", "bpsk", "--sample-rate", 1e5  # the whole file would take over a minute
        ends = self.tx("in", *slow), self.rx("out", *slow)
        self.until(lambda: sum(p.stat().st_size for p in self.folder.glob(".*.part")) > 5000)
        for process in ends:
            process.kill()
            process.wait()
        self.assertFalse((self.folder / "out").exists())
        sent, received = map(self.outcome, (self.tx("in"), self.rx("out")))
        self.assertTrue((self.folder / "out").read_bytes() == self.data)
        self.assertTrue(sent["confirmed"])
        self.assertGreater(received["bytes_resumed"], 3000)
        self.assertEqual(sorted(os.listdir(self.folder)), ["in", "out"])

    def test_air_format_1_starts_again_for_a_new_receiver(self):
        self.file("in", self.data[:100_000])
        tx, first = self.tx("in", "--air-format", 1), self.rx("-")
        self.assertEqual(first.stdout.read(1), self.data[:1])  # the full pipe then holds it up
        first.kill()
        first.wait()
        self.assertEqual(self.outcome(self.rx("out"))["sha256"], self.outcome(tx)["sha256"])

    def test_every_signal_unwinds_as_ctrl_c_does(self):
        """tx has begun a recording, which must not be left behind under a hidden name."""
        numbers = signal.SIGHUP, signal.SIGQUIT, signal.SIGUSR1
        for number in numbers:
            self.addCleanup(signal.signal, number, signal.signal(number, signal.SIG_DFL))
            tx = self.spawn(GR_KITE, "tx", "-", "--radio", "air.cf32", stdin=subprocess.PIPE)
            self.until(lambda: any(path.stat().st_size for path in self.folder.glob(".*.part")))
            if number == signal.SIGHUP:
                tx.stderr.close()  # as the terminal has
            tx.send_signal(number), tx.send_signal(signal.SIGTERM)
            self.assertEqual((tx.wait(60), os.listdir(self.folder)), (130, ["in"]))

    def test_a_folder_takes_file_after_file_and_outlasts_another_code(self):
        rx = self.rx("inbox/")
        stranger = self.tx("in", "-k", 4096)
        self.assertIn("still waiting; the sender uses another code", self.line(rx.stderr))
        stranger.kill()
        stranger.wait()
        for content, flags, path in (
            (self.data[:30_000], (), "inbox/a.bin"),
            (b"", (), "inbox/a-1.bin"),
            (self.data[:5000], ("--air-format", 1), "inbox/received"),
        ):
            self.assertTrue(self.outcome(self.tx(self.file("a.bin", content), *flags))["confirmed"])
            self.assertEqual(json.loads(self.line(rx.stdout))["file"], path)
            self.assertTrue((self.folder / path).read_bytes() == content)
        self.assertIsNone(rx.poll())


if __name__ == "__main__":
    gr_unittest.main()
