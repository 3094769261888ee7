# SPDX-License-Identifier: GPL-3.0-or-later
"""TCP ports and their clients. Nothing here ever waits."""

import itertools
import os
import socket
from typing import Callable, Generic, Optional, TypeVar

MOST_CLIENTS = 8
# The kernel would otherwise queue megabytes, which is hours of a slow link.
KERNEL_BYTES = 1 << 16

_serials = itertools.count()


class Client:
    def __init__(self, connection: socket.socket, now: float) -> None:
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket, self.serial, self.heard_at = connection, next(_serials), now
        self.has_finished = False  # it will write no more, though it may still read
        self.is_gone = False
        self.unwritten = bytearray()

    def read(self, most: int, now: float) -> bytes:
        data = b""
        while len(data) < most and not self.has_finished:
            try:
                more = self._socket.recv(most - len(data))
            except BlockingIOError:
                break
            except OSError:
                self.close()
                break
            data, self.has_finished, self.heard_at = data + more, not more, now
        return data

    def write(self, data: bytearray) -> int:
        """Returns how much was taken."""
        try:
            return self._socket.send(data, socket.MSG_NOSIGNAL) if data else 0
        except BlockingIOError:
            return 0
        except OSError:
            self.close()
            return 0

    def flush(self) -> None:
        del self.unwritten[: self.write(self.unwritten)]

    def close(self) -> None:
        self.has_finished = self.is_gone = True
        self._socket.close()


_C = TypeVar("_C", bound=Client)


class Port(Generic[_C]):
    def __init__(self, address: str, number: int, kind: Callable[[socket.socket, float], _C]):
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        self._kind, self._socket = kind, socket.socket(family)
        self.clients: list[_C] = []
        try:
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            for way in (socket.SO_RCVBUF, socket.SO_SNDBUF):
                self._socket.setsockopt(socket.SOL_SOCKET, way, KERNEL_BYTES)
            self._socket.bind((address, number))
            self._socket.listen()
        except OSError as error:
            self._socket.close()
            cause = os.strerror(error.errno or 0).lower()
            raise RuntimeError(f"cannot listen on port {number} of {address}: {cause}") from None
        self._socket.setblocking(False)

    def admit(self, now: float, is_needed: Callable[[_C], bool] = lambda client: False) -> bool:
        """Takes one newcomer, if any waits. At the limit, it displaces the longest silent."""
        self.clients = [client for client in self.clients if not client.is_gone]
        try:
            connection, _ = self._socket.accept()
        except OSError:
            return False
        if len(self.clients) == MOST_CLIENTS:
            oldest = min(self.clients, key=lambda client: (is_needed(client), client.heard_at))
            oldest.close()
            self.clients.remove(oldest)
        self.clients.append(self._kind(connection, now))
        return True

    def first_after(self, other: Client) -> Optional[_C]:
        """The client that came next after one of another port, or else the last before it."""
        here = [client for client in self.clients if not client.is_gone]
        later = (client for client in here if client.serial > other.serial)
        return next(later, here[-1] if here else None)

    def close(self) -> None:
        for client in self.clients:
            client.flush()
            client.close()
        self._socket.close()
