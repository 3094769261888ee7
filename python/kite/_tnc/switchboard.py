# SPDX-License-Identifier: GPL-3.0-or-later
"""The command and data ports: who may call, who is called, and one connection at a time."""

import contextlib
import math
import re
import secrets
from typing import Callable, Optional

from .._status import Stats
from ..kite_python import _internal
from .commands import Commander
from .connection import Connection
from .messages import CALLSIGN, Kind, Message, Reason
from .outbox import Outbox
from .session import Session, State
from .sockets import KERNEL_BYTES, MOST_CLIENTS, Client, Port

DISCARD_BYTES = 1 << 23  # in a tick; twice what Linux lets a client's socket hold

Say = Callable[[str], None]


class Switchboard:
    """With a port of 0 it has no clients, and refuses every call."""

    def __init__(self, address: str, port: int, outbox: Outbox, say: Say, warn: Say) -> None:
        self._outbox, self._say, self._warn = outbox, say, warn
        self.connection: Optional[Connection] = None
        self._waiting_call: Optional[Message] = None
        self._reset_ticket = 0
        self._stats: Stats = {}
        self._ports: Optional[tuple[Port[Commander], Port[Client]]] = None
        if port:
            with contextlib.ExitStack() as undo:
                undo.callback((commands := Port(address, port, Commander)).close)
                self._ports = commands, Port(address, port + 1, Client)
                undo.pop_all()

    def watch(self, stats: Stats, now: float) -> None:
        self._stats = stats
        if self.connection:
            self.connection.session.watch(stats, now)

    def hear(self, message: Message, now: float) -> None:
        session = self.connection.session if self.connection else None
        if session and message.session == session.number and session.state != State.ENDED:
            session.hear(message, now)
        elif message.kind == Kind.CALL:
            self._take_call(message, session)
        elif message.kind != Kind.RESET:
            # Several messages may have been on their way, and one answer serves for all.
            if self._outbox.is_settled(self._reset_ticket):
                self._reset(message, Reason.UNKNOWN_SESSION)
        elif self._waiting_call and self._waiting_call.session == message.session:
            self._waiting_call = None

    def serve(self, now: float) -> None:
        if self._ports:
            self._serve_clients(*self._ports, now)
        elif call := self._waiting_call:
            self._waiting_call = None
            self._reset(call, Reason.NOT_LISTENING)

    def _serve_clients(self, commands: Port[Commander], data: Port[Client], now: float) -> None:
        for _ in range(MOST_CLIENTS):  # by turns, so that each program's two sockets are adjacent
            if not commands.admit(now, self._is_needed) | data.admit(now, self._is_needed):
                break
        self._serve_connection(now)
        for client in commands.clients:
            for line in client.lines(now):
                client.tell(self._obey(client, line, data, now))
                if line == "ABORT":  # the next line may be a call
                    self._serve_connection(now)
        if self._waiting_call and not self.connection:
            self._answer(self._waiting_call, commands, data, now)
        for client in commands.clients:
            client.tend(now)
        for idler in data.clients:
            if not (self.connection and idler is self.connection.data):
                self._discard(idler, now)

    def _serve_connection(self, now: float) -> None:
        if self.connection and not self.connection.serve(now):
            if self.connection.data:  # what is left there must not open the next connection
                self._discard(self.connection.data, now)
            self.connection = None

    def _discard(self, client: Client, now: float) -> None:
        for _ in range(DISCARD_BYTES // KERNEL_BYTES):
            if not client.read(KERNEL_BYTES, now):
                break
            self._warn("bytes written to the data port outside a connection are dropped")
        if client.has_finished:
            client.close()

    def _is_needed(self, client: Client) -> bool:
        if self.connection and client in (self.connection.owner, self.connection.data):
            return True
        assert self._ports
        commands, data = self._ports
        listeners = [one for one in commands.clients if one.listens]
        return client in listeners or client in map(data.first_after, listeners)

    def _obey(self, client: Commander, line: str, data: Port[Client], now: float) -> str:
        """Returns the reply."""
        own = self.connection if self.connection and self.connection.owner is client else None
        if re.fullmatch(f"CONNECT {CALLSIGN} {CALLSIGN}", line) and not self.connection:
            call = Message(Kind.CALL, secrets.randbits(16), body=line.partition(" ")[2].encode())
            self._connect(Session(self._outbox, call, True, now), client, data)
        elif line in ("DISCONNECT", "ABORT"):
            if not own:
                return "OK\rDISCONNECTED"
            if line == "ABORT":
                own.abort("the program aborted")
            else:
                own.disconnect(now)
        elif line == "BUFFER":
            return f"BUFFER {own.session.backlog() if own else 0}"
        elif line == "VERSION":
            return f"VERSION gr-kite {_internal.version}"
        elif line == "SN" and math.isfinite(esn0_db := self._stats["receiver.esn0_db"]):
            return f"SN {esn0_db:.1f}"
        elif not client.set(line):
            return "WRONG"
        return "OK"

    def _take_call(self, call: Message, session: Optional[Session]) -> None:
        if session and session.was_open and session.peer.encode() == call.body.split()[0]:
            session.end("the other end has lost the connection, and calls again")
        if session and session.state != State.ENDED:
            self._reset(call, Reason.BUSY)
        else:
            self._waiting_call = call

    def _answer(
        self, call: Message, commands: Port[Commander], data: Port[Client], now: float
    ) -> None:
        self._waiting_call, (caller, called) = None, call.body.decode().split()
        for client in reversed(commands.clients):
            if client.listens and called in client.callsigns and not client.has_finished:
                client.tell("PENDING")
                self._connect(Session(self._outbox, call, False, now), client, data)
                return
        self._warn(f"a call from {caller} is refused: no program listens for {called}")
        self._reset(call, Reason.NOT_LISTENING)

    def _connect(self, session: Session, owner: Commander, data: Port[Client]) -> None:
        self.connection = Connection(session, owner, data, self._outbox, self._say)

    def _reset(self, message: Message, reason: Reason) -> None:
        if not self._outbox.is_full():
            self._reset_ticket = self._outbox.put(Message(Kind.RESET, message.session, reason))

    def close(self) -> None:
        if self.connection:
            self.connection.owner.tell("DISCONNECTED")
            self.connection = None
        if self._ports:
            commands, data = self._ports
            commands.close()
            data.close()
