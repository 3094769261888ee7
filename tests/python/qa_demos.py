# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt demos, on a virtual screen. KITE_PICTURES=FOLDER keeps a picture of each."""

import importlib
import os
import pathlib
import re
import signal
import sys
import tempfile
import time

import numpy as np
import pmt
from gnuradio import gr_unittest
from PyQt5 import Qt, QtTest

from qa_support import GR_KITE, TestCase, compile_examples, restart_on_virtual_screen

PICTURES = os.environ.get("KITE_PICTURES")
ROOM = Qt.QSize(1340, 690)  # a 1366 by 768 screen, less a title bar and a task bar


class qa_demos(TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_RUNTIME_DIR"] = folder.name
        compile_examples(folder.name, "demo_*.grc")
        sys.path.insert(0, folder.name)
        cls.app = Qt.QApplication([])

    def until(self, condition, limit_s=60):
        super().until(lambda: self.app.processEvents() or condition(), limit_s)

    def open(self, name):
        module = importlib.import_module(name)
        window = getattr(module, name)()
        module.snippets_main_after_init(window)
        self.start(window).show()
        return window

    def slide(self, window, value, name="esn0_db"):
        getattr(window, f"_{name}_win").findChild(Qt.QDoubleSpinBox).setValue(value)
        self.until(lambda: getattr(window, name) == value)

    def readout(self, window, name):
        return re.search("<b>(.*)</b>", window.findChild(Qt.QLabel, name).text())[1]

    def press(self, window, text):
        (button,) = [
            button for button in window.findChildren(Qt.QPushButton) if button.text() == text
        ]
        button.click()

    def linger(self, seconds):
        """Only for the pictures, which should show charts that have filled."""
        end = time.monotonic() + (seconds if PICTURES else 0)
        self.until(lambda: time.monotonic() > end)

    def close(self, window):
        self.linger(0.5)
        if PICTURES:
            window.grab().save(str(pathlib.Path(PICTURES, type(window).__name__ + ".png")))
        self.assertEqual(window.size().boundedTo(ROOM), window.size())
        for bar in (window.top_scroll.horizontalScrollBar(), window.top_scroll.verticalScrollBar()):
            self.assertEqual(bar.maximum(), 0, "part of the window is out of sight")
        self.assertTrue(window.close())
        self.finish(window)

    def test_the_live_link_follows_its_slider(self):
        window = self.open("demo_link")
        for esn0_db, modulation, least, capacity in (
            (2, "QPSK", 0.9, "1.37"),
            (20, "256QAM", 5, "6.66"),
        ):

            def shown():
                data = self.readout(window, "Data (bits per symbol)")
                return (
                    self.readout(window, "Capacity (bits per symbol)") == capacity
                    and self.readout(window, "Modulation") == modulation
                    and data != "..."
                    and least < float(data) < float(capacity)
                    and least < window.meter.curves[1, -1] < float(capacity)
                )

            self.slide(window, esn0_db)
            self.until(shown)
            self.linger(8)
        self.assertGreater(window.meter.curves[3].max(), 0)
        self.assertLess(window.meter.curves[4].min(), 0)
        self.close(window)

    def test_the_picture_comes_clean_increment_by_increment(self):
        window = self.open("demo_frame")
        frame = window.frame
        self.slide(window, 2 if PICTURES else 4)
        self.press(window, "Send the next increment")
        self.until(lambda: frame.sent > 8192)
        self.press(window, "Start a new frame")
        self.until(lambda: frame.sent == 8192)
        self.assertGreater(np.sum(frame.raw != frame.data), 300)
        while not frame.decoded:
            before = frame.sent
            self.assertLess(before, 20_000)
            self.press(window, "Send the next increment")
            self.until(lambda: frame.decoded or (frame.sent > before and not frame.iterations_left))
        self.assertTrue(np.array_equal(frame.guess, frame.data))
        self.until(
            lambda: any("ACK: every" in label.text() for label in window.findChildren(Qt.QLabel))
        )
        self.close(window)

    def test_ir_harq_wins_the_race(self):
        window = self.open("demo_race")
        self.slide(window, 12 if PICTURES else 20)

        def ahead():
            # The three links share the processor, so any of them may be held up for a while.
            ir, *others = (window.score.delivered[name] for name in ("ir", "chase", "fixed"))
            return min(others) > 50_000 and ir > 1.2 * max(others)

        self.until(ahead)
        self.linger(19)
        self.close(window)

    def test_the_modem_meets_what_each_slider_adds_and_loses_nothing(self):
        window = self.open("demo_modem")
        feed, stats = window.monitor._feed, window.node_b.stats

        def carriers():
            snrs = feed.carriers.value
            return np.zeros(1) if snrs is None else np.array(pmt.f32vector_elements(snrs))

        def cell(name):
            return window.findChild(Qt.QLabel, name).text()

        self.slide(window, 24)
        self.until(lambda: carriers().min() > 20)
        self.linger(5)
        self.slide(window, 80, "echo_percent")
        self.until(lambda: np.percentile(carriers(), 10) < 17 and carriers().max() > 24)
        self.linger(5)
        self.slide(window, 10, "jammer_db")
        self.until(lambda: carriers().min() < 0)
        self.linger(5)
        self.slide(window, 10, "doppler_hz")
        self.until(lambda: carriers().max() > 28)  # a peak that the still paths cannot reach
        self.slide(window, 100, "delay_ms")
        self.until(lambda: window.node_a.stats()["encoder.round_trip_s"] > 0.12)
        before = stats()["decoder.bytes_delivered"]
        self.until(lambda: stats()["decoder.bytes_delivered"] > before + 50_000)
        self.linger(13)
        self.until(lambda: "b/s" in cell("receiving.throughput"))
        self.assertEqual(cell("receiving.frames_lost"), "0")
        self.close(window)

    def test_the_chat_holds_a_line_until_the_channel_is_back(self):
        window = self.open("demo_chat")
        a, b = window.chat.a, window.chat.b

        def say(pane, text):
            pane.entry.insert(text)
            QtTest.QTest.keyClick(pane.entry, Qt.Qt.Key_Return)

        say(a, "Can you hear me?")
        self.until(lambda: b.log.toPlainText() == "A: Can you hear me?")
        self.until(lambda: "ACKed 1" in a.status.text())
        self.slide(window, -25)
        say(b, "Yes, even at 3 dB. Grüße!")
        self.until(lambda: b.stats["timeouts"] > 0)
        self.slide(window, 3)
        whole = "A: Can you hear me?\nB: Yes, even at 3 dB. Grüße!"
        self.until(lambda: a.log.toPlainText() == b.log.toPlainText() == whole)
        self.until(lambda: "ACKed 1" in b.status.text())
        self.assertEqual(a.entry.text() + b.entry.text(), "")
        self.close(window)

    def test_the_command_opens_a_demo_and_ends_with_it(self):
        process = self.spawn(GR_KITE, "demo", "frame")
        self.assertIn(b"Showing", process.stdout.readline())
        children = pathlib.Path(f"/proc/{process.pid}/task/{process.pid}/children")
        self.until(children.read_text)
        child = int(children.read_text())
        # The flowgraph's threads start just before its handler, which closes the window.
        self.until(
            lambda: any(
                "Slow" in path.read_text()
                for path in pathlib.Path(f"/proc/{child}/task").glob("*/comm")
            )
        )
        caught = 1 << (signal.SIGTERM - 1)
        self.until(
            lambda: int(
                pathlib.Path(f"/proc/{child}/status").read_text().split("SigCgt:")[1].split()[0], 16
            )
            & caught
        )
        os.kill(child, signal.SIGTERM)
        self.assertEqual(process.wait(60), 0, process.stderr.read())
        self.assert_fails(1, "needs a desktop", "demo", env={"PATH": os.environ["PATH"]})


if __name__ == "__main__":
    restart_on_virtual_screen()
    gr_unittest.main()
