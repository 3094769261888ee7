# SPDX-License-Identifier: GPL-3.0-or-later
"""Release 1.0's examples, the programs in its manual and files that it wrote, all unchanged.

qa_install builds that manual's C++ program.
"""

import os
import pathlib
import pty
import re
import sys
import tempfile

from gnuradio import gr_unittest

from qa_support import (
    BUILD,
    GR_KITE,
    ROOT,
    TestCase,
    code_blocks,
    compile_examples,
    free_ports,
    random_bytes,
)

RELEASE = ROOT / "tests" / "data" / "release_1.0"
STORED = RELEASE / "stored"

RUN_DEMOS = """
import importlib, time
from PyQt5 import Qt
app, windows = Qt.QApplication([]), []
for name, works in (
    ("demo_link", lambda window: window.meter.curves[1, -1] > 0),
    ("demo_frame", lambda window: window.frame.nitems_written(0) > 0),
    ("demo_race", lambda window: window.score.delivered["ir"] > 0),
):
    module = importlib.import_module(name)
    window = getattr(module, name)()
    windows.append(window)  # its timers run on, and would crash on one that was collected
    module.snippets_main_after_init(window)
    window.start()
    while not works(window):
        app.processEvents()
        time.sleep(0.01)
    window.close()
    print(name, flush=True)
"""


class qa_release_1_0(TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        cls.compiled = pathlib.Path(folder.name)
        compile_examples(folder.name, "*.grc", RELEASE / "examples")

    def example(self, name):
        return sys.executable, "-u", self.compiled / f"{name}.py"

    def test_examples_that_end_by_themselves(self):
        data = random_bytes(20_000)
        for name in ("harq_awgn", "one_way", "burst_loopback"):
            self.execute(*self.example(name), "-i", self.file("in", data), "-o", name)
            self.assertTrue((self.folder / name).read_bytes() == data, name)
        self.assertRegex(self.execute(*self.example("fixed_rate"))[0], rb"(?m)^0 of 204800 bits")

    def test_example_nodes_greet_each_other(self):
        a, b = free_ports(2)
        radio = ("--driver", "kite_virtual", "--device", f"air={self.folder}")
        for name, common, send, listen, ends in (
            ("zmq_node", (), "--send-port", "--listen-port", (a, b)),
            ("soapy_node", radio, "--tx-freq", "--rx-freq", ("433M", "434M")),
        ):
            nodes, screens = [], []
            for mine, theirs in (ends, ends[::-1]):
                screen, terminal = pty.openpty()  # so that what it prints is not held back
                self.addCleanup(os.close, screen)
                self.addCleanup(os.close, terminal)
                os.set_blocking(screen, False)
                command = (*self.example(name), *common, send, mine, listen, theirs)
                nodes.append(self.spawn(*command, stdout=terminal))
                screens.append(open(screen, "rb", buffering=0, closefd=False))
            for screen in screens:
                shown = bytearray()
                self.until(lambda: shown.extend(screen.read() or b"") or b"68 65 6c 6c" in shown)
            for node in nodes:
                node.kill()

    def test_the_usrp_example_sends(self):
        script = (
            "import runpy, sys, qa_support_usrp as usrp; usrp.stand_in_for_uhd().start(); "
            "runpy.run_path(sys.argv.pop(1), run_name='__main__')"
        )
        node = self.spawn(
            *(sys.executable, "-Bc", script, self.compiled / "usrp_node.py"),
            *("--tx-freq", "915M", "--rx-freq", "915M"),
            cwd=ROOT / "tests" / "python",
        )
        self.assertTrue(any(b"samples flow" in line for line in node.stderr))

    def test_the_demos_run(self):
        environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
        environment["XDG_CONFIG_HOME"] = environment["XDG_RUNTIME_DIR"] = str(self.folder)
        out, _ = self.execute(sys.executable, "-Bc", RUN_DEMOS, cwd=self.compiled, env=environment)
        self.assertEqual(re.findall(rb"(?m)^demo_(\w+)$", out), [b"link", b"frame", b"race"])

    def test_the_programs_of_the_manual(self):
        environment = {
            **os.environ,
            "PATH": f"{BUILD / 'bin'}:{os.environ['PATH']}",
            "GRC_BLOCKS_PATH": str(ROOT / "grc"),
        }
        self.file("photo.jpg", random_bytes(20_000))
        (self.folder / "examples").symlink_to(RELEASE / "examples")
        ports = dict(zip(("5601", "5602"), map(str, free_ports(2))))
        scripts, programs = (code_blocks(RELEASE / "manual.md", kind) for kind in ("sh", "python"))
        self.assertEqual((len(scripts), len(programs)), (8, 2))
        # Plots are slow, and qa_docs draws those that are still in the manual.
        current = [text for page in ROOT.glob("docs/*.md") for text in code_blocks(page, "sh")]
        for script in scripts:
            if "--plot" in script and script in current:
                continue
            script = re.sub("560[12]", lambda port: ports[port[0]], script)
            self.execute("bash", "-e", "-c", script, env=environment)
        for program in programs:
            self.execute(sys.executable, "-c", program)

    def test_designs_and_matrices_are_the_same_codes(self):
        for family, design, fingerprint in (
            ("improved", "improved.q", "0x5b693fde9eeb15cc"),
            ("lifted", "lifted.table", "0x811f8c04f6c80b43"),
        ):
            code = self.result("code", "--code", family, "-k", 200, "--design", STORED / design)
            self.assertEqual(code["fingerprint"], fingerprint)
        row = self.result("ber", "--matrix", STORED / "half.alist", "--ebn0", 2, "--frames", 200)
        self.assertEqual((row["fingerprint"], row["frame_errors"]), ("0xce7b99fe60aab3c3", 70))

    def test_results_are_resumed(self):
        results = self.file("harq.csv", (STORED / "harq.csv").read_bytes())
        row = self.result("harq", "-k", 256, "--esn0", 3, "--frames", 20, "-o", results)
        self.assertEqual(row["symbols"], 3776)
        self.assertEqual(len(results.read_text().splitlines()), 2, "the point was not found")

    def test_recordings_decode(self):
        for name, *code in (("air.cs16", "--code", "improved", "-k", 1024), ("air.cu8", "-k", 512)):
            out, _ = self.execute(GR_KITE, "rx", "-o", "-", "--radio", STORED / name, *code)
            self.assertEqual(out, b"sent by release 1.0\n" * 12)


if __name__ == "__main__":
    gr_unittest.main()
