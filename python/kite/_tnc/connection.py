# SPDX-License-Identifier: GPL-3.0-or-later
"""A session, joined to the program that it serves."""

import math
from typing import Callable, Optional

from .commands import Commander
from .outbox import Outbox
from .session import Session, State
from .sockets import Client, Port

# Commands and data come on separate sockets, so either may overtake the other. DISCONNECT and
# DISCONNECTED wait until no data has passed for this long.
SETTLING_S = 0.5
BUFFER_EVERY_S = 10  # Pat gives up after a minute without BUFFER
STALLED_S = 60  # a program that reads none of its data for so long will not
IDLE_S = 600
IDLE_PATIENCES = 4  # on a link so slow that this is longer


class Connection:
    def __init__(
        self,
        session: Session,
        owner: Commander,
        data_port: Port[Client],
        outbox: Outbox,
        say: Callable[[str], None],
    ) -> None:
        self.session, self.owner, self._data_port = session, owner, data_port
        self._outbox, self._say = outbox, say
        self.data: Optional[Client] = data_port.first_after(owner)
        self._is_announced = False
        self._asked_to_close_at = math.inf
        self._read_at = self._written_at = self._told_at = -math.inf
        self._emptied_at = session.moved_at
        self._told_backlog = self._discarded = 0

    def disconnect(self, now: float) -> None:
        if self.session.state == State.CALLING:
            self.abort("the program hung up")
        self._asked_to_close_at = min(self._asked_to_close_at, now)

    def abort(self, failure: str) -> None:
        session = self.session
        session.abort(failure)
        if session.unread:
            session.failure = session.failure or failure
            self._discarded += len(session.unread)
            session.take(len(session.unread))
        self._written_at = -math.inf

    def serve(self, now: float) -> bool:
        """Returns whether it goes on."""
        session = self.session
        self.data = self.data or self._data_port.first_after(self.owner)
        if session.was_open and not self._is_announced:
            self._is_announced = True
            self.owner.tell(f"CONNECTED {session.caller} {session.called} {self.owner.bandwidth}")
            self.owner.flush()
            self._say(f"connected to {session.peer}")
        self._write(now)
        self._read(now)
        self._watch_program(now)
        session.send()
        if session.state != State.ENDED:
            self._tell_backlog(now)
        elif not session.unread and now > self._written_at + SETTLING_S:
            if not session.failure and self._told_backlog:
                self.owner.tell("BUFFER 0")
            self.owner.tell("DISCONNECTED")
            self._say(self._outcome())
            return False
        return True

    def _write(self, now: float) -> None:
        while self.data and (count := self.data.write(self.session.unread)):
            self.session.take(count)
            self._written_at = now
        if not self.session.unread:
            self._emptied_at = now

    def _read(self, now: float) -> None:
        session = self.session
        if self.data and (data := self.data.read(session.room(), now)):
            session.unsent += data
            self._read_at = now
        if self.data and self.data.has_finished:
            self.disconnect(now)
        # Closing second says that the program has all the data, so that must be true.
        asked_at = -math.inf if session.peer_has_closed else self._asked_to_close_at
        is_settled = now > max(asked_at, self._read_at, self._written_at) + SETTLING_S
        if session.state == State.OPEN and is_settled and not (session.unsent or session.unread):
            session.close()

    def _watch_program(self, now: float) -> None:
        session = self.session
        idle_s = max(IDLE_S, IDLE_PATIENCES * self._outbox.patience_s)
        is_chat = self.owner.chats and session.state == State.OPEN
        if self.owner.is_gone and math.isinf(self._asked_to_close_at):
            self.abort("the program has gone")
        elif session.unread and self.data and self.data.is_gone:
            self.abort("the program has closed the data port")
        elif now > max(self._written_at, self._emptied_at) + STALLED_S:
            self.abort(f"the program has read no data for {STALLED_S} s")
        elif now > max(session.moved_at, self._written_at) + idle_s and not is_chat:
            self.abort(f"no data has passed for {idle_s:.0f} s")

    def _tell_backlog(self, now: float) -> None:
        backlog = self.session.backlog()
        is_due = backlog and (self._read_at == now or now > self._told_at + BUFFER_EVERY_S)
        if is_due or backlog != self._told_backlog:
            self._told_backlog, self._told_at = backlog, now
            self.owner.tell(f"BUFFER {backlog}")

    def _outcome(self) -> str:
        session = self.session
        if not session.was_open:
            return f"the call to {session.peer} failed: {session.failure}"
        if not session.failure:
            counts = f"{session.sent} B out, {session.received} B in"
            return f"disconnected from {session.peer}: {counts}"
        line = f"the connection to {session.peer} broke: {session.failure}"
        if session.sent or session.unsent:
            line += f"; not all of the {session.sent + len(session.unsent)} B out may have arrived"
        return line + (f"; {self._discarded} B in were never read" if self._discarded else "")
