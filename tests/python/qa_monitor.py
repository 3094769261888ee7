# SPDX-License-Identifier: GPL-3.0-or-later
"""The Kite Monitor and --gui, on a virtual screen. KITE_PICTURES=FOLDER keeps each window."""

import json
import math
import os
import pathlib
import sys
import tempfile
import unittest

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, kite
from gnuradio.kite._monitor import readouts
from gnuradio.kite._monitor.message import Settings
from gnuradio.kite._monitor.meter import Meter
from PyQt5 import QtWidgets

from qa_support import TestCase, pdu, random_bytes, restart_on_virtual_screen, sender_to

PICTURES = os.environ.get("KITE_PICTURES")
DASH = readouts.UNKNOWN

# Runs gr_kite. Once a readout has a value, it saves them all in NAME.json; once the file `go` is
# there too, it acts as a user would. Ctrl-C comes while Qt is calling Python, the worst moment.
USER = """
import json, os, pathlib, re, signal, sys
from PyQt5 import QtCore, QtWidgets
from gnuradio.kite import _cli

name, readout, action, *arguments = sys.argv[1:]
app, timer, seen = QtWidgets.QApplication([]), QtCore.QTimer(), pathlib.Path(name + ".json")

def look():
    for window in filter(QtWidgets.QWidget.isVisible, app.topLevelWidgets()):
        texts = {w.objectName(): w.text() for w in window.findChildren(QtWidgets.QLabel)}
        if not seen.exists() and re.match("[1-9]|Waiting", texts[readout]):
            if "KITE_PICTURES" in os.environ:
                window.grab().save(f"{os.environ['KITE_PICTURES']}/monitor_{name}.png")
            seen.write_text(json.dumps(texts))
        if seen.exists() and os.path.exists("go") and action != "wait":
            timer.stop()
            window.close() if action == "close" else signal.raise_signal(signal.SIGINT)

timer.timeout.connect(look)
timer.start(50)
_cli.main(arguments)
"""


def number(text):
    """Of a readout, with rates in b/s."""
    value, _, unit = text.replace(",", "").partition(" ")
    return math.nan if text == DASH else float(value) * {"kb/s": 1e3, "Mb/s": 1e6}.get(unit, 1)


class qa_meter(TestCase):
    def send(self, meter, now, busy_s, settings=Settings(2, 1e6)):
        """A sender whose receiver answered for busy_s."""
        frames = 100 * min(now, busy_s)
        stats = {
            "bytes_acked": 1250 * frames,
            "bytes_sent": 1250 * 100 * now,
            "frames_acked": frames,
            "nacks": frames / 2,
            "transmissions": 1.5 * frames,
            "frames_given_up": 0,
            "esn0_db": 10 * math.log10(15),
            "bits_per_symbol": 6,
            "code_rate": 0.6,
            "round_trip_s": 0.04,
            "since_report_s": max(0, now - busy_s),
        }
        meter.take_sending({f"encoder.{k}": v for k, v in stats.items()}, settings, now)

    def shown(self, until_s, read_at, *arguments):
        meter = Meter()
        for tenth in range(10 * until_s + 1):
            self.send(meter, tenth / 10, *arguments)
        return list(readouts.texts(meter.read(read_at)).values())

    def test_figures_follow_from_the_counters(self):
        self.assertEqual(
            self.shown(5, 5, 5),
            "11.8 dB|64QAM|0.60|1.00 Mb/s|2.51 Mb/s|40 %|40 ms|500|250|0".split("|"),
        )
        self.assertEqual(self.shown(5, 5, 5, Settings(4, 1e6, sends_ofdm=False))[4], "1.16 Mb/s")

    def test_only_counts_outlive_the_signal(self):
        counts = ["500", "250", "0"]
        self.assertEqual(self.shown(8, 8, 5), [DASH] * 3 + ["0 b/s"] + [DASH] * 3 + counts)
        self.assertEqual(self.shown(5, 8, 5), [DASH] * 7 + counts)

    def test_slow_air_is_given_longer(self):
        self.assertEqual(self.shown(8, 8, 5, Settings(2, 8e3))[0], "11.8 dB")


class qa_block(TestCase):
    @classmethod
    def setUpClass(cls):
        cls.app = QtWidgets.QApplication([])

    def until(self, condition, limit_s=60):
        super().until(lambda: self.app.processEvents() or condition(), limit_s)

    def watch(self, top, node):
        view = kite.monitor()
        top.msg_connect(node, "monitor", view, "in")
        window = view.widget()
        window.show()
        window.text = lambda name: window.findChild(QtWidgets.QLabel, name).text()
        window.panel = lambda name: window.findChild(QtWidgets.QFrame, name)
        self.addCleanup(window.close)
        window.block = view
        return window

    def keep(self, window, name):
        if PICTURES:
            window.grab().save(str(pathlib.Path(PICTURES, f"monitor_{name}.png")))

    def test_a_transceiver_shows_its_channel_and_then_that_it_has_gone(self):
        link = kite.link_config(kite.code(k=1024), modulation="qpsk", timeout_s=0)
        air = dict(send="stream", sample_rate=2e5, idle_fill=True, shared_clock=False)
        a, b = kite.transceiver(link, **air), kite.transceiver(link, **air)
        # The echo is 4 samples late, so it cancels on carriers 64 apart.
        echo = kite.channel_config(sample_rate=2e5, esn0_db=25, profile="0:0:0/20000:-3:0")
        there, back = kite.awgn_channel(16 + 6), kite.radio_channel(echo)
        top = gr.top_block()
        top.connect(a, there, b, back, a)
        for node in (a, b):
            top.connect(blocks.vector_source_b(list(random_bytes(999)), True), (node, 1))
        window = self.watch(top, a)
        self.start(top)

        ways = ("sending", "receiving")
        self.until(
            lambda: all(0 < number(window.text(f"{way}.share")) < 50 for way in ways)
            and abs(number(window.text("sending.snr")) - 15) < 1
            and 20 < number(window.text("receiving.snr")) < 24
            and number(window.text("sending.round_trip")) > 0
            and not window.text("constellation.veil")
        )
        for way in ways:
            self.assertEqual(window.text(f"{way}.modulation"), "QPSK")
            self.assertGreater(number(window.text(f"{way}.acks")), 0)
        snrs = window.panel("carriers").curves[0].getData()[1]
        self.assertGreater(np.mean(snrs[[16, 79, 80, 143]]) - np.mean(snrs[[48, 111]]), 10)
        dots = np.array([(p.x(), p.y()) for p in window.panel("constellation").dots.polygon])
        self.assertLess(np.median(np.abs(np.abs(dots) - 0.5**0.5)), 0.1)
        self.assertTrue(window.width() <= 1366 and window.height() <= 768 - 150)
        self.keep(window, "transceiver")

        pause = window.findChild(QtWidgets.QPushButton)
        pause.click()
        self.until(lambda: "Paused" in window.text("state"))
        held = window.text("sending.acks")
        back.set_esn0_db(-60)
        self.until(lambda: a.stats()["receiver.since_burst_s"] > 1)
        self.assertEqual(window.text("sending.acks"), held)
        pause.click()
        self.until(
            lambda: "No burst for" in window.text("state")
            and "No data received for" in window.text("constellation.veil")
            and "No OFDM burst for" in window.text("carriers.veil")
            and all(window.text(f"{way}.snr") == DASH for way in ways)
            and window.text("receiving.throughput") == "0 b/s"
            and np.isnan(window.panel("snr").curves[1].getData()[1][-4:]).all()
        )
        self.keep(window, "silence")
        window.findChild(QtWidgets.QComboBox).setCurrentText("2 min")
        self.assertLess(window.panel("snr").curves[0].getViewBox().viewRange()[0][0], -120)

    def test_lone_ends_on_a_single_carrier_and_malformed_messages(self):
        link = kite.link_config(policy="one-way", modulation="8psk", waveform="single-carrier")
        tx, rx = kite.transmitter(link, sample_rate=2e5), kite.receiver(link)
        top = gr.top_block()
        top.connect(blocks.null_source(1), tx, kite.awgn_channel(20 + 6), rx, blocks.null_sink(1))
        sent, heard = self.watch(top, tx), self.watch(top, rx)
        post = sender_to(top, heard.block, "in")
        self.start(top)
        for message in (pmt.PMT_T, pmt.PMT_NIL, pdu(b"x"), pmt.to_pmt({"stats": 1, "settings": 2})):
            post(message)

        # 100,000 symbols per second with 1.5 bits of a possible 7.97, less the overheads.
        self.until(
            lambda: 0 < number(sent.text("sending.throughput")) < 150e3
            and 12 < number(heard.text("receiving.share")) <= 19
            and abs(number(heard.text("receiving.snr")) - 20) < 1
            and heard.text("state") == "Malformed messages dropped: 4"
            and heard.text("carriers.veil") == "Single-carrier waveform"
        )
        for window, way, other in ((sent, "sending", "receiving"), (heard, "receiving", "sending")):
            self.assertEqual(window.text(f"{way}.modulation"), "8PSK")
            self.assertEqual(window.text(f"{way}.code_rate"), "0.50")
            self.assertEqual(window.text("spectrum.veil"), "")
            for name in (f"{way}.acks", f"{other}.throughput", "sending.snr"):
                self.assertEqual(window.text(name), DASH)
            self.keep(window, way)
        self.assertEqual(sent.text("constellation.veil"), "Seen at the receiver")

    def test_qt_is_left_alone_until_a_monitor_is_made(self):
        program = (
            "import sys; from gnuradio import kite; from gnuradio.kite import _cli\n"
            "assert not [name for name in sys.modules if 'qt' in name.lower()]\n"
            "kite.monitor()"
        )
        _, err = self.execute(sys.executable, "-c", program, status=1)
        self.assertIn("RuntimeError: a Kite Monitor needs a QApplication", err)


class qa_commands(TestCase):
    def setUp(self):
        super().setUp()
        ends = [f"ipc://{self.folder}/{side}" for side in "ab"]
        self.radios = [
            ("--radio", f"zmq:{a},{b}", "--sample-rate", "200k", "--esn0", 15, "--gui")
            for a, b in (ends, ends[::-1])
        ]

    def use(self, *words, **options):
        return self.spawn(sys.executable, "-c", USER, *words, **options)

    def seen(self, *names):
        """The readouts of each window, which is then free to close."""
        paths = [self.folder / f"{name}.json" for name in names]
        self.until(lambda: all(path.exists() and path.stat().st_size for path in paths))
        self.file("go", "")
        return [json.loads(path.read_text()) for path in paths]

    def assert_ends(self, process, status, words=""):
        out, err = process.communicate(timeout=60)
        self.assertEqual((process.returncode, err.decode().strip()), (status, words))
        return out.decode()

    def test_link_that_is_closed_keeps_the_old_file(self):
        self.file("out", "old")
        link = self.use("link", "sending.share", "close", "link", "/dev/zero", "-o", "out", "--gui")
        (texts,) = self.seen("link")
        self.assertAlmostEqual(number(texts["sending.snr"]), 9, delta=1)
        self.assertAlmostEqual(number(texts["receiving.snr"]), 9, delta=1)
        self.assert_ends(link, 130, "gr_kite: interrupted; the window was closed")
        self.assertEqual((self.folder / "out").read_text(), "old")
        self.assertEqual(list(self.folder.glob(".*")), [])

    def test_a_flowgraph_with_a_monitor_ends_by_itself(self):
        data = random_bytes(50_000)
        self.result("link", self.file("in", data), "-o", "out", "--gui")
        self.assertTrue((self.folder / "out").read_bytes() == data)

    def test_tx_and_rx_end_with_the_file(self):
        data = random_bytes(60_000)
        rx = self.use("rx", "receiving.acks", "wait", "rx", "-o", "out", *self.radios[0])
        tx = self.use("tx", "sending.acks", "wait", "tx", "-", *self.radios[1], stdin=-1)
        tx.stdin.write(data)
        tx.stdin.flush()
        for texts in self.seen("rx", "tx"):
            self.assertAlmostEqual(number(texts["receiving.snr"]), 14, delta=2)
        self.assertIn("verified identical", self.assert_ends(tx, 0))
        self.assertIn("checksum verified", self.assert_ends(rx, 0))
        self.assertTrue((self.folder / "out").read_bytes() == data)

    def test_survey_ends_well_on_closing_or_ctrl_c(self):
        nodes = [
            self.use(how, "sending.throughput", how, "survey", "--report", how, *radio)
            for how, radio in zip(("close", "interrupt"), self.radios)
        ]
        for node, how, texts in zip(nodes, ("close", "interrupt"), self.seen("close", "interrupt")):
            self.assertAlmostEqual(number(texts["sending.snr"]), 14, delta=2)
            self.assert_ends(node, 0)
            self.assertIn("ended: as asked", (self.folder / how).read_text())

    @unittest.skipUnless(os.access("/dev/net/tun", os.W_OK) and not os.geteuid(), "it needs root")
    def test_a_tunnel_with_no_other_end_says_so(self):
        flags = ("--device", f"kite{os.getpid()}", *self.radios[0])
        tunnel = self.use("tunnel", "state", "interrupt", "tunnel", *flags)
        (texts,) = self.seen("tunnel")
        self.assertEqual(texts["state"], "Waiting for the first samples")
        _, err = tunnel.communicate(timeout=60)
        self.assertEqual((tunnel.returncode, err.splitlines()[-1]), (130, b"gr_kite: interrupted"))

    def test_no_window_is_one_line_and_no_file(self):
        link = ("link", "/dev/zero", "-o", "out", "--gui")
        bare = {"PATH": os.environ["PATH"]}
        self.assert_fails(1, "needs a desktop", "rx", "-o", "out", *self.radios[0], env=bare)
        self.assert_fails(1, "cannot open a window", *link, env={**bare, "QT_QPA_PLATFORM": "xcb"})
        self.assert_fails(2, "--gui needs --phy burst", *link, "--phy", "symbols")
        self.assertEqual(list(self.folder.iterdir()), [])


if __name__ == "__main__":
    restart_on_virtual_screen()
    with tempfile.TemporaryDirectory() as home:
        os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_RUNTIME_DIR"] = home
        gr_unittest.main()
