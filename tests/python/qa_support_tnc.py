# SPDX-License-Identifier: GPL-3.0-or-later
"""What the TNC's tests share: programs on its ports, and two TNCs on a made-up link and clock."""

import collections
import contextlib
import socket

from gnuradio.kite._tnc.job import TncJob

from qa_support import TestCase, free_ports, made_up_node

FRAME_BYTES = 1016


def free_tnc_ports():
    """A KISS port, and a command port whose next is free too."""
    while True:
        kiss, command = free_ports(2)
        with contextlib.suppress(OSError, OverflowError):
            socket.create_server(("127.0.0.1", command + 1)).close()
            if kiss != command + 1:
                return kiss, command


class Socket:
    """It never waits: poll() writes what it can, and reads unless it is stalled."""

    def __init__(self, port):
        self.socket = socket.socket()
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.connect(("127.0.0.1", port))
        self.socket.setblocking(False)
        self.unsent, self.got = bytearray(), bytearray()
        self.is_stalled = self.is_closed = False

    def send(self, data):
        self.unsent += data
        self.poll()

    def say(self, *lines):
        self.send("".join(f"{line}\r" for line in lines).encode())

    def lines(self):
        return self.got.decode().split("\r")[:-1]

    def poll(self):
        try:
            with contextlib.suppress(BlockingIOError):
                if self.unsent and not self.is_closed:
                    del self.unsent[: self.socket.send(self.unsent)]
            with contextlib.suppress(BlockingIOError):
                while not (self.is_stalled or self.is_closed):
                    self.got += (data := self.socket.recv(1 << 16))
                    self.is_closed = not data
        except ConnectionError:
            self.is_closed = True
        return self

    def close(self):
        self.is_closed = True
        self.socket.close()


class Station:
    """A TNC on a stand-in for a node, which sends a frame at a time and gives up as a real one."""

    def __init__(self, bit_rate, round_trip_s):
        self.bit_rate, self.round_trip_s = bit_rate, round_trip_s
        readings = {"encoder.bit_rate": bit_rate, "encoder.round_trip_s": round_trip_s}
        self.stats = collections.Counter(readings)
        self.kiss_port, self.port = free_tnc_ports()
        node = made_up_node(self.stats, timeout_s=30)
        self.job = TncJob(node, self.kiss_port, self.port, "127.0.0.1")
        self.said, self.pdus, self.flying = [], [], collections.deque()
        self.job.say, self.job.send = self.said.append, self.send
        self.is_heard, self.free_at = True, 0

    def send(self, pdu):
        self.pdus.append(pdu)
        for left in range(len(pdu), 0, -FRAME_BYTES):
            size = min(left, FRAME_BYTES)
            self.free_at = max(self.free_at, self.job.now) + 8 * size / self.bit_rate
            self.flying.append((self.free_at + self.round_trip_s, size, size == left and pdu))
            self.stats.update({"encoder.frames_sent": 1, "encoder.bytes_sent": size})

    def carry(self, peer, now):
        while self.flying and now >= self.flying[0][0] + (0 if self.is_heard else 30):
            _, size, completed = self.flying.popleft()
            if self.is_heard:
                if completed:
                    peer.job.hear(completed)
                peer.stats["decoder.bursts"] += 1
                self.stats.update({"encoder.frames_acked": 1, "encoder.bytes_acked": size})
            else:
                self.stats["encoder.frames_given_up"] += 1

    def has_said(self, words):
        return any(words in line for line in self.said)


class TwoStations(TestCase):
    def link(self, bit_rate=1e6, round_trip_s=0.1, step_s=0.1):
        self.now, self.step_s, self.sockets = 0.0, step_s, []
        self.a, self.b = self.station(bit_rate, round_trip_s), self.station(bit_rate, round_trip_s)

    def station(self, bit_rate, round_trip_s):
        station = Station(bit_rate, round_trip_s)
        self.addCleanup(station.job.close)
        return station

    def open(self, port):
        self.sockets.append(client := Socket(port))
        self.addCleanup(client.close)
        return client

    def program(self, station, *lines):
        command, data = self.open(station.port), self.open(station.port + 1)
        command.say(*lines)
        return command, data

    def step(self):
        self.now += self.step_s
        for station, peer in ((self.a, self.b), (self.b, self.a)):
            station.carry(peer, self.now)
            station.job.tick(self.now)
        for client in self.sockets:
            client.poll()

    def wait(self, seconds):
        end = self.now + seconds
        while self.now < end:
            self.step()

    def run_until(self, condition, limit_s=3000):
        """Returns the seconds that it took."""
        began = self.now
        while not condition():
            self.assertLess(self.now, began + limit_s, (self.a.said, self.b.said))
            self.step()
        return self.now - began

    def hear(self, client, line, count=1):
        return self.run_until(lambda: client.lines().count(line) >= count)

    def connect(self, *settings):
        """New programs at both ends, as (command, data) of a, and then of b."""
        called = self.program(self.b, "MYCALL N0BBB", "LISTEN ON", *settings)
        self.hear(called[0], "OK", 2)
        caller = self.program(self.a, "MYCALL N0AAA", *settings, "CONNECT N0AAA N0BBB")
        for command, _ in (called, caller):
            self.hear(command, "CONNECTED N0AAA N0BBB 2300")
        return (*caller, *called)

    def assert_quiet_and_usable(self):
        self.a.is_heard = self.b.is_heard = True
        self.run_until(lambda: not (self.a.flying or self.b.flying))
        count = len(self.a.pdus) + len(self.b.pdus)
        self.wait(300 * self.step_s)
        self.assertEqual(len(self.a.pdus) + len(self.b.pdus), count)
        _, near, _, far = self.connect()
        near.send(b"again")
        self.run_until(lambda: far.got)
        self.assertEqual(far.got, b"again")
