# SPDX-License-Identifier: GPL-3.0-or-later
"""One connection between two TNCs. It is given the time, and knows no socket.

The link delivers in order and acknowledges, so a session repeats neither: on HF each message
costs seconds. It adds what the link lacks: call signs, flow control, and an end that both know of.
"""

import enum
import math

from .._status import Stats
from .messages import COUNT_MODULUS, MOST_BYTES, Kind, Message, Reason
from .outbox import Outbox

CREDIT_BYTES = 1 << 18  # how far a sender may be ahead of the program that reads
CREDIT_STEP = CREDIT_BYTES // 4
UNSENT_BYTES = 1 << 18

# The called end probes later, so that the two do not collide and one probe serves both.
CALLED_WAITS = 1.5

_TOLD = {
    Reason.ABORTED: "the other end aborted",
    Reason.NOT_LISTENING: "no program at the other end listens for that call sign",
    Reason.BUSY: "the other end is busy",
    Reason.UNKNOWN_SESSION: "the other end has lost the connection",
    Reason.DATA_LOST: "data was lost on the way to the other end",
}


class State(enum.Enum):
    CALLING = enum.auto()
    OPEN = enum.auto()
    CLOSING = enum.auto()  # this end has sent all that it will
    ENDED = enum.auto()


class Session:
    """Its owner appends to `unsent`, and calls take() for what it has passed on of `unread`."""

    def __init__(self, outbox: Outbox, call: Message, is_caller: bool, now: float) -> None:
        self._outbox, self._call, self._is_caller = outbox, call, is_caller
        self.number = call.session
        self.caller, self.called = call.body.decode().split()
        self.peer = self.called if is_caller else self.caller
        self.state = State.CALLING if is_caller else State.OPEN
        self.was_open = not is_caller
        self.failure = ""  # why it ended, unless all was delivered both ways
        self.unsent, self.unread = bytearray(), bytearray()
        self.sent = self.received = 0
        self.peer_has_closed = False
        self.moved_at = now  # when data last did
        self._peer_took = self._took_told = self._data_ticket = 0
        self._active_at, self._bursts, self._restarts = now, 0.0, math.inf
        # The link gives up all its frames together, so a call behind others has not had its time.
        self._may_call_again = is_caller and not outbox.is_empty()
        self._ticket = outbox.put(call if is_caller else Message(Kind.ACCEPT, self.number))
        self._first_ticket, self._is_data_in_flight = self._ticket, False

    def room(self) -> int:
        return UNSENT_BYTES - len(self.unsent) if self.state == State.OPEN else 0

    def backlog(self) -> int:
        """The bytes that the link has yet to take, but at least 1 until all are acknowledged."""
        return len(self.unsent) or int(self._is_data_in_flight)

    def take(self, count: int) -> None:
        del self.unread[:count]

    def close(self) -> None:
        """Once `unsent` is empty, and no more will come."""
        self._put(Kind.CLOSE, self.sent)
        self.state = State.CLOSING

    def abort(self, failure: str, reason: Reason = Reason.ABORTED) -> None:
        if self.state != State.ENDED:
            self._put(Kind.RESET, reason)
            self.end(failure)

    def end(self, failure: str) -> None:
        if self.state != State.ENDED:
            self.state, self.failure = State.ENDED, failure

    def hear(self, message: Message, now: float) -> None:
        kind, self._active_at = message.kind, now
        if kind == Kind.RESET:
            told = {int(reason): text for reason, text in _TOLD.items()}
            self.end(told.get(message.number, _TOLD[Reason.ABORTED]))
        elif kind == Kind.ACCEPT and self.state == State.CALLING:
            self.state, self.was_open, self.moved_at = State.OPEN, True, now
        elif kind == Kind.CREDIT:
            self._peer_took = self.sent - (self.sent - message.number) % COUNT_MODULUS
        elif kind in (Kind.DATA, Kind.CLOSE):
            if self.state == State.CALLING or message.number != self.received % COUNT_MODULUS:
                self.abort("data from the other end was lost", Reason.DATA_LOST)
            elif len(self.unread) + len(message.body) > CREDIT_BYTES:
                self.abort("the other end sent more than it may")
            elif kind == Kind.CLOSE:
                self.peer_has_closed = True
            elif message.body:
                self.unread += message.body
                self.received += len(message.body)
                self.moved_at = now

    def watch(self, stats: Stats, now: float) -> None:
        """Call it after each update of the outbox, before anything else is sent."""
        if self._outbox.is_in_doubt(self._ticket) or (self.was_open and self._outbox.is_unanswered):
            self._take_loss()
        elif stats["encoder.receiver_restarts"] > self._restarts:
            self.end("the other end has restarted")
        if self.state == State.ENDED:
            return
        if self._outbox.is_settled(self._first_ticket):
            self._restarts = stats["encoder.receiver_restarts"]
        if self._is_data_in_flight:
            self._is_data_in_flight = not self._outbox.is_settled(self._data_ticket)
            self.moved_at = now
        # An answer to a call may be on the air for long before it decodes.
        is_hearing = self.state == State.CALLING and stats["decoder.bursts"] > self._bursts
        self._bursts = stats["decoder.bursts"]
        if is_hearing or not self._outbox.is_settled(self._ticket):
            self._active_at = now
        elif self.state == State.CLOSING and self.peer_has_closed:
            self.end("")
        elif now > self._active_at + self._patience_s():
            if self.state == State.CALLING:
                self.end("the other end took the call, but no TNC answered it")
            else:
                self._active_at = now
                self._put(Kind.DATA, self.sent)

    def send(self) -> None:
        if self.state not in (State.OPEN, State.CLOSING):
            return
        took = self.received - len(self.unread)
        if took >= self._took_told + CREDIT_STEP and not self.peer_has_closed:
            self._took_told = took
            self._put(Kind.CREDIT, took)
        while self.unsent:
            credit = self._peer_took + CREDIT_BYTES - self.sent
            if (count := min(len(self.unsent), MOST_BYTES, credit, self._outbox.room())) <= 0:
                break
            self._put(Kind.DATA, self.sent, bytes(self.unsent[:count]))
            self._data_ticket, self._is_data_in_flight = self._ticket, True
            self.sent += count
            del self.unsent[:count]

    def _patience_s(self) -> float:
        return self._outbox.patience_s * (1 if self._is_caller else CALLED_WAITS)

    def _take_loss(self) -> None:
        """It sends no RESET, which would only call into the same silence."""
        if self.state == State.CALLING and self._may_call_again:
            self._may_call_again = False
            self._first_ticket = self._ticket = self._outbox.put(self._call)
        elif self.state == State.CLOSING and self.peer_has_closed and not self._is_data_in_flight:
            self.end("")  # only the last word is missing
        else:
            self.end("the other end no longer answers" if self.was_open else "nobody answered")

    def _put(self, kind: Kind, number: int, body: bytes = b"") -> None:
        self._ticket = self._outbox.put(Message(kind, self.number, number, body))
