# SPDX-License-Identifier: GPL-3.0-or-later
"""The lines of the command port, as VARA's clients write them."""

import re
import socket
from typing import Iterator

from .messages import CALLSIGN
from .sockets import Client

LONGEST_LINE = 256
READ_BYTES = 4096
UNREAD_BYTES = 1 << 16
ALIVE_EVERY_S = 30  # clients expect it every minute

# These set what a Kite link settles by itself, or takes from its radio.
_NO_EFFECT = re.compile(
    r"(PUBLIC|CWID) (ON|OFF)|COMPRESSION (ON|OFF|TEXT|FILES)|(WINLINK|P2P) SESSION|P2P|RETRIES \d+"
)


class Commander(Client):
    """A client of the command port, with what it has set."""

    def __init__(self, connection: socket.socket, now: float) -> None:
        super().__init__(connection, now)
        self.callsigns: list[str] = []
        self.listens = self.chats = False
        self.bandwidth = "2300"
        self._partial, self._alive_at = b"", now

    def lines(self, now: float) -> Iterator[str]:
        *whole, partial = re.split(b"[\r\n]", self._partial + self.read(READ_BYTES, now))
        self._partial = partial[: LONGEST_LINE + 1]
        for line in whole:
            if len(line) > LONGEST_LINE:
                yield ""
            elif words := line.upper().split():
                yield b" ".join(words).decode("ascii", "replace")

    def set(self, line: str) -> bool:
        """Whether the line is a setting."""
        if re.fullmatch(f"MYCALL( {CALLSIGN}){{1,5}}", line):
            self.callsigns = line.split()[1:]
        elif line in ("LISTEN ON", "LISTEN OFF"):
            self.listens = line == "LISTEN ON"
        elif line in ("CHAT ON", "CHAT OFF"):
            self.chats = line == "CHAT ON"
            self.listens |= self.chats
        elif line in ("BW500", "BW2300", "BW2750"):
            self.bandwidth = line[2:]
        else:
            return bool(_NO_EFFECT.fullmatch(line))
        return True

    def tell(self, line: str) -> None:
        self.unwritten += f"{line}\r".encode()

    def tend(self, now: float) -> None:
        if now > self._alive_at + ALIVE_EVERY_S:
            self._alive_at = now
            self.tell("IAMALIVE")
        self.flush()
        if self.has_finished or len(self.unwritten) > UNREAD_BYTES:
            self.close()
