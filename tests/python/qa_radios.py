# SPDX-License-Identifier: GPL-3.0-or-later
"""tx, rx and tunnel, as separate processes."""

import itertools
import json
import math
import os
import pathlib
import re
import shutil
import subprocess
import unittest

import numpy as np
from gnuradio import gr_unittest

from qa_support import GR_KITE, LONG_RUN, ROOT, TestCase, free_ports, random_bytes

GOLDEN = ROOT / "tests" / "data" / "air_format_1.sigmf-meta"
GOLDEN_TEXT = b"".join(b"line %d of the golden recording\n" % i for i in range(10))


class qa_radios(TestCase):
    def setUp(self):
        super().setUp()
        self.data = random_bytes(150_000)
        self.file("in", self.data)
        a, b = free_ports(2)
        self.zmq = [("--radio", f"zmq:{ports}", "--esn0", 10) for ports in (f"{a},{b}", f"{b},{a}")]

    def tx(self, *arguments):
        return self.spawn(GR_KITE, "tx", "in", "--json", "--timeout", 0, *arguments)

    def rx(self, *arguments):
        return self.spawn(GR_KITE, "rx", "-o", "out", "--timeout", 0, *arguments)

    def assert_delivered(self, tx, rx):
        for process in (tx, rx):
            _, err = process.communicate(timeout=120)
            self.assertEqual(process.returncode, 0, err.decode())
        self.assertTrue((self.folder / "out").read_bytes() == self.data)

    def under_way(self):
        self.until(lambda: any(path.stat().st_size for path in self.folder.glob(".*.part")))

    def endless_input(self):
        """A gigabyte, so that no transfer of it ends before the test is ready."""
        os.truncate(self.file("in", random_bytes(100_000, 2)), 1 << 30)

    def test_zeromq(self):
        self.assert_delivered(self.tx(*self.zmq[0]), self.rx(*self.zmq[1]))

    def test_zeromq_half_duplex(self):
        self.assert_delivered(
            self.tx(*self.zmq[0], "--freq", 1e6), self.rx(*self.zmq[1], "--freq", 1e6)
        )

    def test_a_restarted_sender_replaces_what_it_had_sent(self):
        self.endless_input()
        tx, rx = self.tx(*self.zmq[0]), self.rx(*self.zmq[1])
        self.under_way()
        tx.kill()
        tx.wait()
        self.file("in", self.data)
        self.assert_delivered(self.tx(*self.zmq[0]), rx)

    def test_a_restarted_receiver_gets_the_whole_file(self):
        tx, rx = self.tx(*self.zmq[0]), self.spawn(GR_KITE, "rx", "-o", "-", *self.zmq[1])
        self.assertEqual(rx.stdout.read(1), self.data[:1])  # the full pipe then holds it up
        rx.kill()
        rx.wait()
        self.assert_delivered(tx, self.rx(*self.zmq[1]))

    def test_neither_end_waits_for_ever(self):
        self.assert_fails(1, "no receiver answered", "tx", "in", *self.zmq[0], "--timeout", 1)
        self.endless_input()
        tx, rx = self.tx(*self.zmq[0]), self.rx(*self.zmq[1], "--timeout", 5)
        self.under_way()
        tx.kill()
        self.assertEqual(rx.wait(60), 1)
        self.assertIn(b"the same command carries on", rx.stderr.read())
        self.assertFalse((self.folder / "out").exists())

    def test_a_flag_with_no_effect_is_named(self):
        self.file("in", "x")
        unused = ("--policy", "chase", "--step", 0.1, "--tx-gain", 3, "--dwell", 1)
        _, err = self.execute(GR_KITE, "tx", "in", "--radio", "a.cf32", "--rate", 0.3, *unused)
        self.assertCountEqual(re.findall(r"warning: (\S+) has no effect", err), unused[::2])
        _, err = self.execute(GR_KITE, "link", "in", "-o", "out", "--rate", 0.3)
        self.assert_one_line(err, "--rate has no effect under the adaptive policy")
        self.assert_fails(2, "needs --key", "link", "in", "-o", "out", "--no-encryption")

    def test_nothing_transmits_without_a_frequency(self):
        radio = f"soapy:driver=kite_virtual,air={self.folder}"
        self.assert_fails(2, "explicit frequency", "tx", "in", "--radio", radio)
        self.assert_fails(2, "--tx-freq", "rx", "-o", "out", "--radio", radio, "--rx-freq", 1e8)
        self.assert_fails(2, "it must be uhd", "tx", "in", "--radio", "walkie-talkie")
        self.assert_fails(2, "neither a port", "tx", "in", "--radio", "zmq:70000,1")

    def test_recordings(self):
        for name in ("a.sigmf-meta", "a.cf32", "a.cs16", "a.cu8"):
            self.result("tx", "in", "--radio", name, "--mod", "16qam")
            self.result("rx", "-o", name + ".out", "--radio", name, "--esn0", 9)
            self.assertTrue((self.folder / (name + ".out")).read_bytes() == self.data)
        parts = np.fromfile(self.folder / "a.sigmf-data", "<f4")
        np.rint(127.5 + 40 * parts).astype("u1").tofile(self.folder / "b.cu8")
        self.assertEqual(self.execute(GR_KITE, "rx", "-o", "-", "--radio", "b.cu8")[0], self.data)

    def test_one_way_combines_passes_and_reports_losses(self):
        self.file("in", self.data[:20_000])
        self.result("tx", "in", "--radio", "once.cs16")
        self.result("tx", "in", "--radio", "thrice.cs16", "--passes", 3)
        self.assert_fails(
            1, "0 frames decoded, 20 lost", "rx", "-o", "out", "--radio", "once.cs16", "--esn0", -1
        )
        self.assert_fails(1, "another code", "rx", "-o", "out", "--radio", "once.cs16", "-k", 4096)
        self.assertFalse((self.folder / "out").exists())
        self.assertEqual(
            self.result("rx", "-o", "out", "--radio", "thrice.cs16", "--esn0", -1)["bytes"], 20_000
        )

    def test_bad_recordings(self):
        self.file("noise.cf32", self.data)
        self.file("a.sigmf-meta", '{"global": {"core:datatype": "rf64_be"}}')
        self.file("b.sigmf-meta", '{\n"global": ')
        self.assert_fails(1, "no burst was found", "rx", "-o", "out", "--radio", "noise.cf32")
        self.assert_fails(2, "rf64_be", "rx", "-o", "out", "--radio", "a.sigmf-meta")
        self.assert_fails(2, "line 2", "rx", "-o", "out", "--radio", "b.sigmf-meta")

    def test_the_golden_recording_decodes(self):
        """It pins the air format: it must decode in every release, and never be made again."""
        out, _ = self.execute(GR_KITE, "rx", "-o", "-", "--radio", GOLDEN, "-k", 1024)
        self.assertEqual(out, GOLDEN_TEXT)

    def make_namespace(self, name):
        if (
            not shutil.which("ip")
            or subprocess.run(["ip", "netns", "add", name], capture_output=True).returncode
        ):
            raise unittest.SkipTest("a network namespace needs root")
        self.addCleanup(subprocess.run, ["ip", "netns", "delete", name])
        return "nsenter", f"--net=/run/netns/{name}"  # `ip netns exec` fails in a chroot

    @unittest.skipUnless(os.path.exists("/dev/net/tun"), "there is no TUN device")
    def test_tcp_survives_snr_steps_in_a_tunnel(self):
        dwell = 10 if LONG_RUN else 4
        inside = [self.make_namespace(f"kite{os.getpid()}{side}") for side in "ab"]
        ends = [f"ipc://{self.folder}/{side}" for side in "ab"]
        # The steps repeat, so that a slow start misses none. A full pipe would stop a tunnel.
        steps = ",".join(["20,0,0,20"] * 50)
        logs = [self.folder / f"{side}.json" for side in "ab"]
        outputs = [log.open("wb") for log in logs]
        for output in outputs:
            self.addCleanup(output.close)
        tunnels = [
            self.spawn(
                *inside[i],
                GR_KITE,
                "tunnel",
                "--address",
                f"10.9.0.{i + 1}/24",
                "--json",
                "--radio",
                f"zmq:{ends[i]},{ends[1 - i]}",
                "--esn0",
                steps,
                "--dwell",
                dwell,
                stdout=outputs[i],
            )
            for i in range(2)
        ]

        def rows(side):
            self.assertIsNone(tunnels[side].poll(), "the tunnel ended")
            return logs[side].read_text().split("\n")[:-1]

        self.until(lambda: rows(0) and rows(1), 120)
        server = self.spawn(*inside[1], "iperf3", "--server", "--bind", "10.9.0.2", "--forceflush")
        self.assertTrue(any(b"listening" in line for line in server.stdout))
        ping, _ = self.execute(*inside[0], "ping", "-c", 5, "-i", 0.2, "-w", 120, "10.9.0.2")
        client = self.spawn(*inside[0], "iperf3", "--client", "10.9.0.2", "--time", 600)

        def heard():
            esn0_db = json.loads(rows(1)[-1])["receiver.esn0_db"]
            return math.nan if esn0_db is None else esn0_db

        def tcp_segments_received():
            table = pathlib.Path(f"/proc/{server.pid}/net/snmp").read_text().splitlines()
            names, values = (line.split() for line in table if line.startswith("Tcp:"))
            return int(values[names.index("InSegs")])

        self.until(lambda: heard() < 2, 120)
        self.until(lambda: heard() > 17, 120)
        before = tcp_segments_received()
        self.until(lambda: tcp_segments_received() > before + 100, 120)
        self.assertIsNone(client.poll())
        if LONG_RUN:  # the figures in the manual: iperf3 prints a line a second
            lines = itertools.islice(server.stdout, 4 * dwell + 4)
            print(ping.decode().splitlines()[-1], b"".join(lines).decode(), sep="\n")


if __name__ == "__main__":
    gr_unittest.main()
