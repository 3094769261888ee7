# SPDX-License-Identifier: GPL-3.0-or-later
"""Hands messages to a node no faster than it carries them, and follows them by its counters."""

import collections
import math
from typing import Callable

from .._status import Stats
from ..kite_python import link_config
from .messages import Message

# Together these stay within a queue of LEAST_QUEUE_BYTES, where a PDU counts 64 bytes extra.
MOST_BYTES, MOST_MESSAGES = 1 << 18, 4096
LEAST_QUEUE_BYTES = 1 << 20

# What a node has been given cannot be taken back, so it gets just enough to keep the air full.
ROUND_TRIPS_AHEAD = 2
TICKS_AHEAD_S = 0.2
LEAST_FRAMES_AHEAD = 2

# An answer may wait for a turn of the other end, and then need a second try.
EXCHANGES_WAITED = 4
# In half duplex a node may keep silent for several of its longest headers before it takes a turn.
# This is how long nodes wait for each other: quiet_time_s in lib/harq/frame_receiver.h.
SYMBOLS_WAITED = 60_000
# On a slow link a node polls for many minutes before it gives up. A program is told after as
# many polls as a node spends on a first contact.
POLLS_WAITED = 6


class Outbox:
    """A message's ticket is the count of bytes that have been handed over, up to its end."""

    def __init__(self, link: link_config, send: Callable[[bytes], None]) -> None:
        if link.policy == "one-way":
            raise ValueError("a TNC needs a two-way link, so no recording and no --one-way")
        if not link.timeout_s:
            raise ValueError("a TNC needs a timeout above 0, or it would call for ever")
        if link.queue_s or link.queue_bytes < LEAST_QUEUE_BYTES:
            raise ValueError(
                "a TNC's link must refuse nothing: leave its queue_s at 0, "
                f"and its queue_bytes at {LEAST_QUEUE_BYTES} or more"
            )
        self._send, self._timeout_s, self._frame_bytes = send, link.timeout_s, link.code.k // 8
        self._tickets: "collections.deque[int]" = collections.deque()  # of those not settled
        self.handed = self._settled = self._lost = self._frames_given_up = 0
        self._in_doubt = range(0)
        self._window = LEAST_FRAMES_AHEAD * self._frame_bytes
        self.patience_s: float = self._timeout_s  # a silence that is too long for a slow answer
        self.is_unanswered = False  # for too long
        self._bursts = self._polls_then = self._heard_at = 0.0

    def update(self, stats: Stats, now: float) -> None:
        if stats["encoder.pdus_refused"]:
            raise RuntimeError("the node refused a PDU: a TNC must be all that sends through it")
        acked, given_up = int(stats["encoder.bytes_acked"]), int(stats["encoder.frames_given_up"])
        gave_up, self._frames_given_up = given_up > self._frames_given_up, given_up
        self._in_doubt = range(self._settled + 1, self.handed + 1) if gave_up else range(0)
        # The node counts what it gives up in frames. The bytes are known once none is in flight.
        if stats["encoder.frames_acked"] + given_up == stats["encoder.frames_sent"]:
            self._lost = int(stats["encoder.bytes_sent"]) - acked
        self._settled = acked + self._lost
        while self._tickets and self._tickets[0] <= self._settled:
            self._tickets.popleft()
        self._follow_pace(stats)
        polls = stats["encoder.timeouts"]
        if self.is_empty() or stats["receiver.bursts"] > self._bursts:
            self._bursts, self._polls_then, self._heard_at = stats["receiver.bursts"], polls, now
        self.is_unanswered = (
            polls > self._polls_then + POLLS_WAITED and now > self._heard_at + self.patience_s
        )

    def _follow_pace(self, stats: Stats) -> None:
        bytes_per_s, round_trip_s = stats["encoder.bit_rate"] / 8, stats["encoder.round_trip_s"]
        if math.isnan(bytes_per_s):  # the flowgraph has no clock
            self._window = MOST_BYTES
        elif bytes_per_s > 0:
            ahead = bytes_per_s * (ROUND_TRIPS_AHEAD * round_trip_s + TICKS_AHEAD_S)
            self._window = int(min(MOST_BYTES, max(LEAST_FRAMES_AHEAD * self._frame_bytes, ahead)))
            exchange_s = round_trip_s + self._frame_bytes / bytes_per_s
            bytes_per_symbol = stats["encoder.bits_per_symbol"] * stats["encoder.code_rate"] / 8
            quiet_s = SYMBOLS_WAITED * bytes_per_symbol / bytes_per_s
            self.patience_s = max(self._timeout_s, EXCHANGES_WAITED * exchange_s, quiet_s)

    def room(self) -> int:
        """The bytes of data that it wants now: none, or enough to be worth a header."""
        room = self._window - (self.handed - self._settled)
        return max(room, self._frame_bytes) if room > 0 and not self.is_full() else 0

    def put(self, message: Message) -> int:
        self._send(pdu := message.pack())
        self.handed += len(pdu)
        self._tickets.append(self.handed)
        return self.handed

    def is_full(self) -> bool:
        return len(self._tickets) >= MOST_MESSAGES

    def is_empty(self) -> bool:
        return not self._tickets

    def is_settled(self, ticket: int) -> bool:
        """Whether it was acknowledged, or given up, with all before it."""
        return ticket <= self._settled

    def is_in_doubt(self, ticket: int) -> bool:
        """Whether it was on its way when the link gave frames up, since the last update."""
        return ticket in self._in_doubt
