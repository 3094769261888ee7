# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Python tests share."""

import contextlib
import json
import os
import pathlib
import re
import socket
import subprocess
import sys
import tempfile
import threading
import time
import types

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, kite

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = pathlib.Path(os.environ.get("KITE_BUILD", ROOT / "build"))
GR_KITE = str(BUILD / "bin" / "gr_kite")
LONG_RUN = "KITE_LONG" in os.environ
os.environ["SOAPY_SDR_PLUGIN_PATH"] = str(BUILD / "tests" / "soapy")


def restart_on_virtual_screen():
    if "KITE_ON_XVFB" not in os.environ:
        os.environ.update(KITE_ON_XVFB="1", QT_QPA_PLATFORM="xcb")
        os.execvp(
            "xvfb-run",
            ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24", sys.executable, "-B", *sys.argv],
        )


def random_bytes(count, seed=1):
    return np.random.default_rng(seed).bytes(count)


def pdu(data):
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(data), list(data)))


def stored(debug):
    return [debug.get_message(i) for i in range(debug.num_messages())]


def payloads(debug):
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in stored(debug)]


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def sender_to(top, node, port="send"):
    """A function that posts to a port of a whole end, which has no queue of its own."""
    relay = kite.feedback_channel()
    top.msg_connect(relay, "out", node, port)
    return lambda message: post(relay, "in", message)


def make_tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def made_up_node(stats, radio=None, **link):
    """Stands for a whole end, with every counter of a real one at 0 unless it is in stats."""
    zeros = dict.fromkeys(kite.transceiver().stats(), 0.0)
    return types.SimpleNamespace(
        link=kite.link_config(**link), radio=radio, stats=lambda: {**zeros, **stats}
    )


def peak_memory_kib(process):
    """Watches a process to its end. getrusage would count the parent's memory too."""
    peak = 0
    while process.poll() is None:
        for line in pathlib.Path(f"/proc/{process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM"):
                peak = int(line.split()[1])
        time.sleep(0.005)
    return peak


def free_ports(count):
    with contextlib.ExitStack() as stack:
        return [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
            for _ in range(count)
        ]


def code_blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def compile_examples(folder, pattern, examples=ROOT / "examples"):
    flowgraphs = sorted(examples.glob(pattern))
    done = subprocess.run(
        ["grcc", "-o", folder, *flowgraphs],
        capture_output=True,
        text=True,
        env={**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc")},
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


class SymbolLink(gr.top_block):
    """Both ends at one sample per symbol. Without data, it takes PDUs."""

    def __init__(self, link=None, data=None, channel=None, loss=0.0, delay_s=0.0):
        super().__init__()
        self.encoder, self.decoder = kite.harq_encoder(link), kite.harq_decoder(link)
        self.mapper, self.demapper = kite.qam_mapper(), kite.soft_demapper()
        self.channel = channel or kite.awgn_channel(10)
        self.feedback, self.back = kite.harq_feedback(), kite.feedback_channel(loss, delay_s)
        self.sink, self.pdus = blocks.vector_sink_b(), blocks.message_debug()
        if data is not None:
            self.connect(blocks.vector_source_b(list(data)), self.encoder)
        self.connect(
            self.encoder, self.mapper, self.channel, self.demapper, self.decoder, self.sink
        )
        self.msg_connect(self.decoder, "pdus", self.pdus, "store")
        self.msg_connect(self.decoder, "status", self.feedback, "status")
        self.msg_connect(self.feedback, "feedback", self.back, "in")
        self.msg_connect(self.back, "out", self.encoder, "feedback")

    def send(self, message):
        post(self.encoder, "pdus", message)

    def received(self):
        return bytes(self.sink.data())


class TestCase(gr_unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = pathlib.Path(folder.name)

    def file(self, name, content):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def finish(self, top, limit_s=90):
        """Waits for a started flowgraph to end by itself."""
        waiter = threading.Thread(target=top.wait, daemon=True)
        waiter.start()
        waiter.join(limit_s)
        stuck = waiter.is_alive()
        top.stop()
        self.assertFalse(stuck, "the flowgraph did not end")

    def run_to_end(self, top, *most_items):
        top.start(*most_items)
        self.finish(top)

    def start(self, top):
        top.start()
        self.addCleanup(lambda: (top.stop(), top.wait()))
        return top

    def until(self, condition, limit_s=60):
        deadline = time.monotonic() + limit_s
        while not condition():
            self.assertLess(time.monotonic(), deadline, "it never happened")
            time.sleep(0.005)

    def spawn(self, *command, **options):
        options = {
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
            "stdin": subprocess.DEVNULL,
            "cwd": self.folder,
            **options,
        }
        process = subprocess.Popen([str(word) for word in command], **options)
        self.addCleanup(lambda: (process.kill(), process.__exit__(None, None, None)))
        return process

    def execute(self, *command, status=0, **options):
        """Returns (stdout, stderr) of a command that must end with this status."""
        process = self.spawn(*command, **options)
        out, err = process.communicate(timeout=300)
        self.assertEqual(process.returncode, status, f"{command}: {err.decode()[-2000:]}")
        # GNU Radio logs this when another thread maps memory at the wrong moment, and tries again.
        return out, re.sub(r"(?m)^gr::vmcircbuf .*\n", "", err.decode())

    def results(self, *arguments):
        out, _ = self.execute(GR_KITE, *arguments, "--json")
        return [json.loads(line) for line in out.splitlines()]

    def result(self, *arguments):
        (only,) = self.results(*arguments)
        return only

    def assert_one_line(self, err, words):
        self.assertEqual(len(err.splitlines()), 1, err)
        self.assertIn(words, err)

    def assert_fails(self, status, words, *arguments, **options):
        _, err = self.execute(GR_KITE, *arguments, status=status, **options)
        self.assert_one_line(err, words)
