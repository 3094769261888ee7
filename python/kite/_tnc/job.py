# SPDX-License-Identifier: GPL-3.0-or-later
"""The TNC's ports and its node, served together twenty times a second."""

import collections
import contextlib
import ipaddress
from typing import Any, Optional

from .._job.job import Job, Progress, Result
from . import messages
from .kiss import KissPort
from .outbox import Outbox
from .switchboard import Switchboard

KISS_PORT, COMMAND_PORT = 8001, 8300  # where Dire Wolf's and VARA's clients look
LOOPBACK = "127.0.0.1"

MOST_HEARD = 4096  # messages between two ticks
MOST_WARNINGS = 256  # that are remembered, since some name a caller


def _port(name: str, value: Any, most: int) -> int:
    """GRC may give a whole number as a float."""
    if value not in range(most + 1):
        raise ValueError(
            f"the {name} port is {value!a}; it must be a whole number from 1 to {most}, "
            "or 0 for none"
        )
    return int(value)


def _check(kiss_port: int, command_port: int) -> None:
    if not (kiss_port or command_port):
        raise ValueError("a TNC needs a KISS port, a command port or both")
    if command_port and kiss_port in (command_port, command_port + 1):
        raise ValueError(
            f"the KISS port must be neither the command port, {command_port}, "
            f"nor the data port, {command_port + 1}"
        )


class TncJob(Job):
    def __init__(self, node: Any, kiss_port: int, command_port: int, bind: str) -> None:
        super().__init__(node)
        kiss_port = _port("KISS", kiss_port, 65535)
        command_port = _port("command", command_port, 65534)
        _check(kiss_port, command_port)
        try:
            self._is_exposed = not ipaddress.ip_address(bind).is_loopback
        except ValueError:
            raise ValueError(
                f"the address to bind is {bind!a}; it must be an IP address of this computer, "
                "or 0.0.0.0 for all"
            ) from None
        self._outbox = Outbox(self.link, lambda pdu: self.send(pdu))
        if not {"encoder.bytes_sent", "decoder.bursts"} <= node.stats().keys():
            raise ValueError("a TNC's node must be a Kite Transceiver")
        self._heard: "collections.deque[bytes]" = collections.deque()
        self._given_up = 0.0
        self._kiss: Optional[KissPort] = None
        with contextlib.ExitStack() as undo:
            if kiss_port:
                self._kiss = KissPort(bind, kiss_port, self._outbox, self.warn)
                undo.callback(self._kiss.close)
            self._switchboard = Switchboard(
                bind, command_port, self._outbox, lambda line: self.say(line), self.warn
            )
            undo.pop_all()
        self._servers = [self._switchboard.serve, *([self._kiss.serve] if self._kiss else [])]

    def hear(self, message: bytes) -> None:
        """From another thread. A session finds any that is dropped here by its byte count."""
        if len(self._heard) < MOST_HEARD:
            self._heard.append(message)
        else:
            self.warn("messages come faster than this computer serves them, and some are dropped")

    def warn(self, line: str, *how: Any, **more: Any) -> None:
        if len(self._warned_at) > MOST_WARNINGS:
            self._warned_at.clear()
        super().warn(line, *how, **more)

    def result(self) -> Result:
        raise RuntimeError("the radio stopped")

    def close(self) -> None:
        self._switchboard.close()
        if self._kiss:
            self._kiss.close()

    def _tend(self) -> None:
        self._outbox.update(self.stats, self.now)
        self._switchboard.watch(self.stats, self.now)
        if self._kiss:
            self._kiss.admit(self.now)
        for _ in range(len(self._heard)):
            self._route(self._heard.popleft())
        # Whichever has just used the link goes last, so that neither starves the other.
        for serve in list(self._servers):
            handed = self._outbox.handed
            serve(self.now)
            if self._outbox.handed > handed:
                self._servers.remove(serve)
                self._servers.append(serve)
        self._tell_user()

    def _route(self, pdu: bytes) -> None:
        try:
            message = messages.parse(pdu)
        except ValueError as error:
            self.warn(f"messages from the other end are dropped: {error}")
            return
        if message.kind != messages.Kind.PACKET:
            self._switchboard.hear(message, self.now)
        elif self._kiss:
            self._kiss.hear(message.body)
        else:
            self.warn("KISS packets from the other end are dropped: this end has no KISS port")

    def _tell_user(self) -> None:
        if self._is_exposed:
            self._is_exposed = False
            self.say("warning: the ports have no password, so all who reach them can transmit")
        if cause := self.air.recent_refusal():
            self.warn(cause)
        if (given_up := self.stats["encoder.frames_given_up"]) > self._given_up:
            self._given_up = given_up
            self.warn(f"the link gave data up; {self.diagnosis()}", "given up")
        sent, heard = self.stats["encoder.bytes_acked"], self.stats["decoder.bytes_delivered"]
        parts = [f"{sent:,.0f} B out, {heard:,.0f} B in", self.air.line()]
        if connection := self._switchboard.connection:
            state = "connected to" if connection.session.was_open else "calling"
            parts.insert(0, f"{state} {connection.session.peer}")
        self.progress = Progress(sent + heard, None, ", ".join(parts))
