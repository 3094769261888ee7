# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles and runs every example but the Qt demos, and makes every GRC block."""

import functools
import itertools
import os
import pathlib
import pty
import shutil
import signal
import sys
import tempfile
import unittest

from gnuradio import gr, gr_unittest

from qa_support import GR_KITE, LONG_RUN, ROOT, TestCase
from qa_support import compile_examples, free_ports, random_bytes

# They need a screen, a node or ports of their own.
MADE_FROM_FLOWGRAPHS = (
    *("kite_monitor", "kite_radio", "variable_kite_console"),
    *("kite_file_sender", "kite_file_receiver", "kite_tunnel", "kite_tnc"),
)


@functools.cache
def grc_platform():
    from gnuradio.grc.core.platform import Platform

    platform = Platform(version=gr.version(), prefs=gr.prefs())
    platform.build_library([str(ROOT / "grc"), f"{gr.prefix()}/share/gnuradio/grc/blocks"])
    return platform


class qa_examples(TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        cls.compiled = pathlib.Path(folder.name)
        cls.compiler_said = compile_examples(folder.name, "*.grc")

    def program(self, name):
        return sys.executable, self.compiled / f"{name}.py"

    def test_no_example_is_left_out(self):
        tests = "".join(
            (ROOT / "tests" / "python" / name).read_text()
            for name in ("qa_examples.py", "qa_demos.py", "qa_own_waveform.py")
        )
        for example in (ROOT / "examples").glob("*.grc"):
            self.assertIn(f'"{example.stem}"', tests)

    def test_no_example_is_warned_about_its_flow_control(self):
        reports = self.compiler_said.split(">>> Loading: ")[1:]
        self.assertTrue(reports)
        for report in reports:
            # Its one Python block sleeps between iterations, which GRC cannot know.
            if "demo_frame" not in report.splitlines()[0]:
                self.assertNotRegex(report, "flow control|rate limiting")

    def test_files_arrive(self):
        data = random_bytes(60_000)
        for name in ("harq_awgn", "one_way", "burst_loopback"):
            out, _ = self.execute(*self.program(name), "-i", self.file("in", data), "-o", name)
            self.assertRegex(out.decode(), "(?m)^60000 (of 60000 )?bytes", name)
            self.assertTrue((self.folder / name).read_bytes() == data, name)

    def test_the_file_examples_exchange_a_file_with_the_commands(self):
        data, (a, b) = random_bytes(30_000), free_ports(2)
        self.file("in", data)
        for sender, receiver in (
            ((*self.program("send_file"), "-i"), (GR_KITE, "rx")),
            ((GR_KITE, "tx"), self.program("receive_file")),
        ):
            flags = "--sample-rate", "200k", "--timeout", 90
            rx = self.spawn(*receiver, "-o", "out", "--radio", f"zmq:{b},{a}", *flags)
            out, _ = self.execute(*sender, "in", "--radio", f"zmq:{a},{b}", *flags)
            self.assert_one_line(out.decode(), "the receiver has it, verified identical")
            self.assert_one_line(rx.communicate(timeout=100)[0].decode(), "checksum verified")
            self.assertEqual(rx.returncode, 0)
            self.assertTrue((self.folder / "out").read_bytes() == data)
            (self.folder / "out").unlink()

    def test_the_file_examples_take_turns_on_two_hackrfs(self):
        data = random_bytes(20_000)
        self.file("in", data)
        for run in range(20 if LONG_RUN else 1):
            (air := self.folder / f"air{run}").mkdir()
            radio = f"soapy:driver=kite_virtual,profile=hackrf,air={air}"
            flags = "--radio", radio, "--freq", "915M", "--timeout", 90
            rx = self.spawn(*self.program("receive_file"), "-o", air / "out", *flags)
            self.execute(*self.program("send_file"), "-i", "in", *flags)
            self.assertEqual(rx.wait(100), 0, rx.stderr.read())
            self.assertTrue((air / "out").read_bytes() == data)
            shutil.rmtree(air)

    def test_the_file_examples_exit_as_the_commands_do(self):
        send, receive = self.program("send_file"), self.program("receive_file")
        self.file("in", random_bytes(3000))
        self.execute(*send, "-i", "in", "--radio", "air.cf32")
        os.truncate(self.folder / "air.cf32", (self.folder / "air.cf32").stat().st_size // 2)
        for status, words, command in (
            (2, "cannot read missing", (*send, "-i", "missing", "--radio", "new.cf32")),
            (1, "frames decoded", (*receive, "-o", "out", "--radio", "air.cf32")),
        ):
            self.assert_one_line(self.execute(*command, status=status)[1], words)
        waiting = self.spawn(*receive, "-o", "inbox/", "--radio", "zmq:ipc://a,ipc://b")
        self.until((self.folder / "inbox").exists)
        waiting.send_signal(signal.SIGTERM)
        self.assertEqual(waiting.communicate(timeout=60)[1], b"receive_file.py: interrupted\n")
        self.assertEqual(waiting.returncode, 130)
        self.assertFalse((self.folder / "new.cf32").exists())

        # What GRC's own handler does with a signal that comes just before the start.
        graph = f"runpy.run_path({str(receive[-1])!r})['receive_file']"
        stop = f"import runpy; {graph}(output_file='inbox/', radio='zmq:ipc://c,ipc://d').stop()"
        self.assertIn("interrupted", self.execute(receive[0], "-c", stop, status=130)[1])

    @unittest.skipIf(os.geteuid() or not os.path.exists("/dev/net/tun"), "it needs root and TUN")
    def test_the_tunnel_example_answers_the_command(self):
        ends = [
            self.spawn(
                *("unshare", "--net", *command, "--address", f"10.9.0.{n}/24"),
                *("--radio", f"zmq:ipc://air{n},ipc://air{3 - n}", "--sample-rate", "200k"),
            )
            for n, command in enumerate((self.program("ip_tunnel"), (GR_KITE, "tunnel")), 1)
        ]
        for end in ends:
            self.assertIn(b"kite0 is ready", end.stdout.readline())
        inside = "nsenter", "--target", ends[0].pid, "--net"
        self.execute(*inside, "ping", "-c", 1, "-w", 100, "10.9.0.2")
        self.execute(*inside, "ip", "link", "delete", "kite0")
        self.assertIn(b"kite0 was deleted", ends[0].communicate(timeout=60)[1])
        self.assertEqual(ends[0].returncode, 1)

    def test_fixed_rate(self):
        self.assertIn(
            b"0 of 204800 bits", self.execute(*self.program("fixed_rate"))[0].splitlines()[-1][:16]
        )
        self.assertGreater(
            int(self.execute(*self.program("fixed_rate"), "--esn0-db=-1")[0].split()[0]), 1000
        )

    def greet_each_other(self, name, first, second):
        screens = []
        for arguments in (first, second):
            screen, terminal = pty.openpty()  # so that what it prints is not held back
            self.addCleanup(os.close, screen)
            os.set_blocking(screen, False)
            self.spawn(*self.program(name), *arguments, stdout=terminal)
            self.addCleanup(os.close, terminal)
            screens.append(open(screen, "rb", buffering=0, closefd=False))
        for screen in screens:
            shown = bytearray()
            self.until(lambda: shown.extend(screen.read() or b"") or b"68 65 6c 6c 6f" in shown)

    def test_zeromq_nodes(self):
        a, b = free_ports(2)
        self.greet_each_other(
            "zmq_node",
            ("--send-port", a, "--listen-port", b),
            ("--send-port", b, "--listen-port", a),
        )

    def test_soapy_nodes(self):
        radio = ("--driver", "kite_virtual", "--device", f"air={self.folder},profile=pluto")
        self.greet_each_other(
            "soapy_node",
            (*radio, "--tx-freq", "433M", "--rx-freq", "434M"),
            (*radio, "--tx-freq", "434M", "--rx-freq", "433M"),
        )

    def test_soapy_node_refuses_what_the_radio_did_not_take_and_notices_it_going(self):
        node = (*self.program("soapy_node"), "--driver", "kite_virtual", "--rx-freq", "915M")
        device = ("--device", f"air={self.folder},profile=pluto,unplug=0.05")
        _, err = self.execute(*node, *device, "--tx-freq", "145M", status=1)
        self.assertIn("did not tune to 145 MHz", err)
        self.assertEqual(os.listdir(self.folder), [])
        _, err = self.execute(*node, *device, "--tx-freq", "917M", status=1)
        self.assertIn("no samples for 4 s", err)

    def test_usrp_node_sends_only_on_a_frequency_given(self):
        script = (
            "import runpy, sys, qa_support_usrp as usrp; usrp.stand_in_for_uhd().start(); "
            "runpy.run_path(sys.argv.pop(1), run_name='__main__')"
        )
        command = (sys.executable, "-Bc", script, self.program("usrp_node")[1])
        here = ROOT / "tests" / "python"
        _, err = self.execute(*command, status=1, cwd=here)
        self.assertIn("tx_freq", err)
        if tuple(map(int, gr.version().strip("v").split(".")[:3])) >= (3, 10, 5):
            self.assertNotIn("opened", err)  # before that, GRC ran no snippet ahead of the blocks
        node = self.spawn(*command, "--tx-freq", "915M", "--rx-freq", "915M", cwd=here)
        for words in (b"opened for tx packet_len", b"B210: 915 MHz", b"samples flow"):
            self.assertTrue(any(words in line for line in node.stderr), words)

    def test_idle_fill_and_half_duplex_are_choices_that_reveal_the_sample_rate(self):
        platform = grc_platform()
        for name, choice in (
            ("kite_transmitter", "idle_fill"),
            *itertools.product(
                ("kite_transceiver", "kite_burst_modulator"), ("idle_fill", "half_duplex")
            ),
        ):
            graph = platform.make_flow_graph()
            block = graph.new_block(name)
            param = block.params[choice]
            self.assertEqual(list(param.options.values()), ["No", "Yes"])
            # Release 1.0's examples give an expression, which an enum would silently replace.
            for value, shown in (("False", False), ("True", True), ("1 == 1", True)):
                param.set_value(value)
                graph.rewrite()
                graph.validate()
                self.assertEqual(block.params["sample_rate"].hide == "none", shown)
                errors = " ".join(block.get_error_messages())
                self.assertEqual(f"{param.name} needs a Sample Rate" in errors, shown)

    def test_every_block_is_made_with_every_choice_and_has_its_ports(self):
        from gnuradio import digital, kite

        platform = grc_platform()
        for path in sorted((ROOT / "grc").iterdir()):
            if path.name.split(".")[0] in MADE_FROM_FLOWGRAPHS:
                continue
            graph = platform.make_flow_graph()
            graph.options_block.params["id"].set_value("top")
            block = graph.new_block(path.name.split(".")[0])
            block.params["id"].set_value("it")
            self.assertTrue(block.documentation[""].strip(), path)
            if "idle_fill" in block.params:
                block.params["sample_rate"].set_value("1e6")
            if "family" in block.params:
                block.params["k"].set_value("2048")  # which every family has
            choices = [
                (param, value)
                for param in block.params.values()
                if param.dtype in ("enum", "bool")
                for value in param.options
                if value != "object"
            ]
            for param, value in [(block.params["id"], "it"), *choices]:
                param.set_value(value)
                graph.rewrite()
                graph.validate()
                self.assertEqual(
                    [text for text in block.get_error_messages() if "not connected" not in text], []
                )
                holder = type("Holder", (), {})()
                exec(
                    block.templates.render("var_make")
                    or "self.it = " + block.templates.render("make"),
                    {"kite": kite, "digital": digital, "self": holder},
                )
                for callback in block.get_callbacks():
                    exec(callback, {"self": holder})
                for port in (*block.sinks, *block.sources):
                    if port.domain == "message" and not port.hidden:
                        top, other = gr.top_block(), kite.feedback_channel()
                        top.msg_connect(
                            *(
                                (other, "out", holder.it, port.key)
                                if port.is_sink
                                else (holder.it, port.key, other, "in")
                            )
                        )


if __name__ == "__main__":
    gr_unittest.main()
