# SPDX-License-Identifier: GPL-3.0-or-later
"""Two of `gr_kite tnc` over ZeroMQ in half duplex, with kissutil and Pat as their clients."""

import contextlib
import ctypes
import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import unittest

import yaml
from gnuradio import gr_unittest

from qa_support import GR_KITE, LONG_RUN, ROOT, TestCase, compile_examples, free_ports, random_bytes
from qa_support_tnc import Socket, free_tnc_ports

CLONE_NEWNET = 0x40000000
NARROW = ("--sample-rate", "8k", "--freq", "7.1M", "--esn0", "15")


def copy(source, sink):
    with contextlib.suppress(OSError):
        while data := source(4096):
            sink.sendall(data)


class WithTncs(TestCase):
    def start_tncs(self, *radios):
        """Returns the KISS port and the command port of each."""
        self.tncs, ports = [], []
        for radio in radios:
            kiss, command = free_tnc_ports()
            flags = ("--kiss-port", kiss, "--command-port", command, *radio)
            self.tncs.append(self.spawn(GR_KITE, "tnc", *flags))
            self.assertIn(f"data on port {command + 1}", self.tncs[-1].stdout.readline().decode())
            ports.append((kiss, command))
        return ports


class qa_command(WithTncs):
    def test_it_answers_and_tells_its_client_when_it_is_ended(self):
        ((_, port),) = self.start_tncs(("--radio", "zmq:{},{}".format(*free_ports(2)), *NARROW))
        self.addCleanup((client := Socket(port)).close)
        client.say("CONNECT N0AAA N0BBB")
        self.until(lambda: client.poll().lines())
        self.tncs[0].send_signal(signal.SIGINT)
        self.assertEqual(self.tncs[0].wait(60), 130, self.tncs[0].stderr.read())
        self.assertEqual(client.poll().lines(), ["OK", "DISCONNECTED"])

    def test_the_grc_block_takes_the_place_of_a_tunnel(self):
        graph = yaml.safe_load((ROOT / "examples" / "ip_tunnel.grc").read_text())
        kiss, command = free_tnc_ports()
        for block in graph["blocks"]:
            if block["id"] == "kite_tunnel":
                ports = {"kiss_port": str(kiss), "command_port": str(command)}
                block.update(id="kite_tnc", parameters=ports)
            elif block["id"] == "variable_kite_link":
                block["parameters"]["queue_s"] = "0"
        self.file("tnc.grc", yaml.safe_dump(graph))
        compile_examples(self.folder, "tnc.grc", self.folder)
        radio = "zmq:{},{}".format(*free_ports(2))
        program = self.spawn(sys.executable, "ip_tunnel.py", "--radio", radio)
        with socket.socket() as client:
            self.until(lambda: program.poll() or not client.connect_ex(("127.0.0.1", command)))
            client.settimeout(60)
            client.sendall(b"LISTEN ON\r")
            self.assertEqual(client.recv(3), b"OK\r")


@unittest.skipUnless(LONG_RUN, "it runs in real time, for a minute or so")
class qa_clients(WithTncs):
    def setUp(self):
        super().setUp()
        if ctypes.CDLL(None).unshare(CLONE_NEWNET):
            raise unittest.SkipTest("a network of their own for the clients needs root")
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
        self.ports = self.start_tncs(*self.radios())

    def radios(self):
        return [("--radio", ends, *NARROW) for ends in ("zmq:5601,5602", "zmq:5602,5601")]

    def sockets(self, *which):
        return self.execute("ss", "-Htn", *which)[0]

    def test_kissutil_passes_packets_both_ways(self):
        clients, logs = [], [self.folder / name for name in "ab"]
        for (kiss, _), log in zip(self.ports, logs):
            command = ("stdbuf", "-oL", "kissutil", "-h", "127.0.0.1", "-p", kiss)
            with log.open("wb") as out:
                clients.append(self.spawn(*command, stdin=subprocess.PIPE, stdout=out, bufsize=0))
            # It drops what it is given before it has connected.
            self.until(lambda: self.sockets(f"dport = {kiss}"))
        packets = [
            [f"[0] {call}>APRS,WIDE1-1:>packet {number}" for number in range(5)]
            for call in ("N0AAA-1", "N0BBB-2")
        ]
        for client, lines in zip(clients, packets):
            client.stdin.write("\n".join(["d 30", *lines, ""]).encode())
        for log, lines in zip(reversed(logs), packets):
            self.until(lambda: lines[-1] in log.read_text(), 300)
            self.assertEqual(log.read_text().splitlines(), lines)

    def pat(self, call, port):
        """Its command, and its environment."""
        home = self.folder / call
        home.mkdir()
        modem = dict(host="127.0.0.1", cmdPort=port, dataPort=port + 1, addr=f"127.0.0.1:{port}")
        settings = dict(mycall=call, locator="JO59", version_reporting_disabled=True, varahf=modem)
        settings.update(telnet={"listen_addr": "127.0.0.1:8774"}, http_addr="127.0.0.1:8080")
        config = self.file(f"{call}.json", json.dumps(settings))
        others = {name: value for name, value in os.environ.items() if "XDG" not in name}
        command = ("pat-winlink", "--config", config, "--mbox", home / "mail")
        return command, {**others, "HOME": str(home)}

    def listen(self, call, port):
        """Returns what to do once the call has begun."""
        pat, env = self.pat(call, port)
        version = re.search(rb"v(\d+)\.(\d+)", self.execute(*pat, "version", env=env)[0])
        way = "varahf" if tuple(map(int, version.groups())) >= (0, 15) else "telnet"
        with (log := self.folder / "listener.log").open("wb") as out:
            self.spawn(*pat, "--listen", way, "http", env=env, stdout=out, stderr=out)
        self.until(lambda: "Listening for incoming traffic" in log.read_text())
        self.until(lambda: self.sockets("-l", "sport = 8774") or self.sockets(f"dport = {port}"))
        return self.bridge_to_telnet(call, port) if way == "telnet" else lambda: None

    def bridge_to_telnet(self, call, port):
        """An older Pat takes no calls on a VARA port, so its telnet listener is given them."""
        self.addCleanup((command := Socket(port)).close)
        self.addCleanup((data := socket.create_connection(("127.0.0.1", port + 1))).close)
        command.say(f"MYCALL {call}", "LISTEN ON")
        self.until(lambda: len(command.poll().lines()) == 2)

        def join():
            self.until(lambda: f"CONNECTED N0AAA {call} 2300" in command.poll().lines(), 300)
            self.addCleanup((telnet := socket.create_connection(("127.0.0.1", 8774))).close)
            for answer in (b"N0AAA\r", b"\r"):  # to its prompts for a call sign and a password
                while telnet.recv(1) not in b"\r":
                    pass
                telnet.sendall(answer)
            for ends in ((telnet.recv, data), (data.recv, telnet)):
                threading.Thread(target=copy, args=ends, daemon=True).start()

        return join

    def test_pat_delivers_a_message_with_an_attachment(self):
        (_, near), (_, far) = self.ports
        pat, env = self.pat("N0AAA", near)
        attachment = self.file("photo.bin", random_bytes(20_000))
        with self.file("body", "Hello over a Kite link.\n").open() as body:
            compose = ("compose", "--p2p-only", "-s", "Test", "-a", attachment, "N0BBB")
            self.execute(*pat, *compose, stdin=body, env=env)
        answer = self.listen("N0BBB", far)
        call = self.spawn(*pat, "connect", "varahf:///N0BBB?p2p=true", env=env)
        answer()
        said = b"".join(call.communicate(timeout=600)).decode()
        self.assertEqual(call.returncode, 0, said)
        self.assertNotIn("wasn't expecting", said)
        (message,) = self.folder.glob("N0BBB/mail/N0BBB/in/*.b2f")
        self.assertIn(attachment.read_bytes(), message.read_bytes())
        self.assertEqual(len(list(self.folder.glob("N0AAA/mail/N0AAA/sent/*.b2f"))), 1)
        for tnc in self.tncs:
            outcomes = (line for line in tnc.stderr if re.search(rb"disconnected|broke", line))
            self.assertIn(b"disconnected from N0", next(outcomes))


if __name__ == "__main__":
    gr_unittest.main()
