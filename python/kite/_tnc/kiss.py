# SPDX-License-Identifier: GPL-3.0-or-later
"""KISS over TCP."""

import collections
import re
import socket
from typing import Callable

from .messages import MOST_BYTES, Kind, Message
from .outbox import Outbox
from .sockets import MOST_CLIENTS, Client, Port

FEND, FESC, ESCAPED_FEND, ESCAPED_FESC = b"\xc0", b"\xdb", b"\xdb\xdc", b"\xdb\xdd"
DATA_ON_PORT_0 = 0x00
SETTINGS = (1, 2, 3, 4, 5, 6, 0xFF)  # TXDELAY to SetHardware, and Return: the link has its own

READ_BYTES = 4096
READS_PER_TICK = 64
UNREAD_BYTES = 1 << 18
# A client that is held back may have exited, with megabytes left in its kernel. An empty
# frame, which any client ignores, makes that kernel reset the connection.
PROBE_EVERY_S = 10

_LONGEST = 2 * (1 + MOST_BYTES)
_BAD_ESCAPE = re.compile(b"\xdb(?![\xdc\xdd])")


def framed(packet: bytes) -> bytes:
    escaped = packet.replace(FESC, ESCAPED_FESC).replace(FEND, ESCAPED_FEND)
    return FEND + bytes([DATA_ON_PORT_0]) + escaped + FEND


def packet_in(frame: bytes) -> bytes:
    """Of what stood between two FENDs; empty for a setting. Raises ValueError."""
    plain = frame.replace(ESCAPED_FEND, FEND).replace(ESCAPED_FESC, FESC)
    if len(plain) > 1 + MOST_BYTES:
        raise ValueError(f"they are longer than {MOST_BYTES} bytes")
    if _BAD_ESCAPE.search(frame):
        raise ValueError("they have a bad escape")
    if plain[0] not in (DATA_ON_PORT_0, *SETTINGS):
        raise ValueError("they are neither data nor a setting for KISS port 0")
    return plain[1:] if plain[0] == DATA_ON_PORT_0 else b""


class KissClient(Client):
    def __init__(self, connection: socket.socket, now: float) -> None:
        super().__init__(connection, now)
        self.frames: "collections.deque[bytes]" = collections.deque()
        self.free_at = now  # when it was last not held back, or probed
        self._partial, self._is_framing = b"", False

    def read_frames(self, now: float) -> bool:
        data = self.read(READ_BYTES, now)
        *whole, partial = (self._partial + data).split(FEND)
        self._partial = partial[: _LONGEST + 1]
        if whole and not self._is_framing:
            self._is_framing, whole = True, whole[1:]
        self.frames.extend(filter(None, whole))
        return bool(data)


class KissPort:
    """Every client may send, and each gets all that is received."""

    def __init__(self, address: str, number: int, outbox: Outbox, warn: Callable[[str], None]):
        self._port, self._outbox, self._warn = Port(address, number, KissClient), outbox, warn
        self._turn = 0

    def admit(self, now: float) -> None:
        for _ in range(MOST_CLIENTS):
            if not self._port.admit(now):
                break

    def hear(self, packet: bytes) -> None:
        for client in self._port.clients:
            if len(client.unwritten) < UNREAD_BYTES:
                client.unwritten += framed(packet)
            else:
                self._warn("a KISS client does not read, so packets for it are dropped")

    def serve(self, now: float) -> None:
        clients = self._port.clients
        first = self._turn % max(1, len(clients))
        for place in (*range(first, len(clients)), *range(first)):
            client, handed = clients[place], self._outbox.handed
            self._take_from(client, now)
            if self._outbox.handed > handed:
                self._turn = place + 1
            if now > client.free_at + PROBE_EVERY_S and not client.unwritten:
                client.free_at = now
                client.unwritten += FEND
            client.flush()
            if client.has_finished and not client.frames:
                client.close()

    def _take_from(self, client: KissClient, now: float) -> None:
        for _ in range(READS_PER_TICK):
            while client.frames and self._outbox.room():
                try:
                    if packet := packet_in(client.frames.popleft()):
                        self._outbox.put(Message(Kind.PACKET, body=packet))
                except ValueError as error:
                    self._warn(f"frames from a KISS client are dropped: {error}")
            if client.frames:
                return
            if not client.read_frames(now):
                client.free_at = now
                return

    def close(self) -> None:
        self._port.close()
