# SPDX-License-Identifier: GPL-3.0-or-later
"""Sending a file: once, or in a loop."""

import abc
import math
import weakref
from typing import Any, Union

from .._files import open_input
from .._status import Stats
from .._transfer import envelope_1
from .._transfer.looping import Loop
from .._transfer.sending import Sending
from .._transfer.source import Source
from .job import Job, Progress, Result

# What a receiver holds comes with its first acknowledgement, or just after it has read its disk.
ANSWER_WAIT_S = 0.15
# From the last acknowledgement to the receipt, besides four round trips.
RECEIPT_WAIT_S = 5
# The node stays this long after the receipt, to acknowledge it.
PARTING_S = 0.3
# A node that makes no sample for this long, plus the air time of a slow burst, may have ended.
STILL_S = 2
STILL_SAMPLES = 200_000


class NeedsNewNode(RuntimeError):
    """In air format 1, only a new sender makes a receiver look for the start of a file."""


class _FileJob(Job):
    def __init__(self, node: Any, path: str) -> None:
        super().__init__(node)
        self.drains = self.one_way
        self._require_apart([], [(path, "the file to send")])
        file = open_input(path)
        weakref.finalize(self, file.close)
        self._source = Source(file, path)
        self._samples, self._moved_at = math.nan, math.nan

    def _figures(self, size: int, resumed: int, sha256: bytes) -> dict[str, Any]:
        stats = self.read_stats()
        seconds, samples = self.now - self._began, int(stats["modulator.samples"])
        if self.one_way and self.radio and self.radio.live:
            seconds = max(seconds, samples / self.radio.sample_rate)
        return {
            "bytes": size,
            "bytes_resumed": resumed,
            "sha256": sha256.hex(),
            "confirmed": not self.one_way,
            "frames": int(stats["encoder.frames_sent"]),
            "samples": samples,
            "transmissions_per_frame": stats["encoder.transmissions"]
            / max(1, stats["encoder.frames_sent"]),
            "seconds": seconds,
        }

    def result(self) -> Result:
        if not self.over:
            raise RuntimeError("the file has not been sent yet")
        stats = self.read_stats()
        # A flowgraph also ends, and quietly, when its sink does.
        if self.one_way and (
            not self._was_all_taken(stats)
            or stats["encoder.transmissions"] < stats["encoder.frames_sent"]
            or (self.radio and not self.radio.took_all(stats))
        ):
            raise RuntimeError("the radio stopped before the whole file was sent")
        return self._result()

    @abc.abstractmethod
    def _result(self) -> Result:
        """With the node's counters as they are now."""

    @abc.abstractmethod
    def _was_all_taken(self, stats: Stats) -> bool:
        """One way: whether the node has begun to send the last of it."""

    def _wait_for_node(self) -> None:
        """One way, once the node has been given everything.

        Nothing tells a block with no more to give that its reader has ended. So if the node
        stands still, the job lets go: that does no harm to a node that is only held up.
        """
        if self.stats["modulator.samples"] != self._samples:
            self._samples, self._moved_at = self.stats["modulator.samples"], self.now
        patience_s = STILL_S + (STILL_SAMPLES / self.radio.sample_rate if self.radio else 0)
        if self._was_all_taken(self.stats):
            self._end()
        elif self.now > self._moved_at + patience_s:
            self.over = True

    def _end(self) -> None:
        self.progress = self.progress._replace(done=self.progress.total or self.progress.done)
        self.report(self._result())
        self.over = True


class SendJob(_FileJob):
    """Gives the file as a byte stream, and follows the receiver if it can answer."""

    def __init__(self, node: Any, path: str) -> None:
        super().__init__(node, path)
        self._transfer: Union[Sending, envelope_1.Sending] = (
            envelope_1.Sending(self._source)
            if self.link.air_format == 1
            else Sending(self._source, self.one_way)
        )
        self._pending = b""
        self._given = 0  # bytes, to the link
        self._exhausted = False  # they reach to the file's end
        self._replies = self._replies_seen = self._reminders = 0
        self._unanswered_at = self._active_at = self._confirmed_at = math.inf

    def read(self, most: int) -> bytes:
        """The stream's next bytes. If there are none yet, it waits a moment."""
        data = bytearray(self._pending)
        while len(data) < most and (more := self._transfer.next_bytes()):
            data += more
        given, self._pending = bytes(data[:most]), bytes(data[most:])
        self._given += len(given)
        self._exhausted = not given and self._transfer.sha256 is not None
        if not given:
            self._transfer.wait()
        return given

    def hear(self, message: bytes) -> None:
        self._replies += 1
        self._transfer.hear(message)

    def conclude(self, now: float) -> None:
        super().conclude(now)
        if self.one_way:
            raise RuntimeError("the radio stopped before the whole file was sent")
        if not self._transfer.confirmed:
            raise RuntimeError("the radio stopped before a receiver had confirmed the file")
        self._end()

    def _result(self) -> Result:
        size, resumed = self._transfer.position, self._transfer.resumed
        figures = self._figures(size, resumed, self._transfer.sha256 or b"")
        text = f"{size - resumed:,} bytes sent in {figures['seconds']:.1f} s"
        if resumed:
            text += f", after {resumed:,} from before"
        if self.one_way:
            return Result(figures, f"{text}; one way, so unconfirmed")
        return Result(figures, f"{text}; the receiver has it, verified identical")

    def _tend(self) -> None:
        passed_on = self.stats["encoder.bytes_sent" if self.one_way else "encoder.bytes_acked"]
        waiting = max(0, self._given - int(passed_on))
        done = max(0, self._transfer.position - waiting)
        self.progress = Progress(done, self._source.size, self.air.line())
        if self._transfer.changes:
            self.warn(f"{self._source.path} changed while it was being sent, so it starts again")
        if self._transfer.confirmed:
            self._confirmed_at = min(self._confirmed_at, self.now)
            if self.now >= self._confirmed_at + PARTING_S:
                self._end()
        elif not self.one_way:
            self._follow_receiver(delivered=self._exhausted and not waiting)
        elif self._exhausted:
            self._wait_for_node()

    def _was_all_taken(self, stats: Stats) -> bool:
        return stats["encoder.bytes_sent"] >= self._given

    def _follow_receiver(self, delivered: bool) -> None:
        stats, now = self.stats, self.now
        if stats["encoder.frames_given_up"]:
            raise RuntimeError(f"the link gave up after {self.progress.done} bytes: {self._why()}")
        if not stats["encoder.bytes_acked"] or math.isinf(self._unanswered_at):
            self._unanswered_at = self._active_at = now
        if self._replies != self._replies_seen:
            self._active_at, self._replies_seen, self._reminders = now, self._replies, 0
        if not delivered:
            self._active_at = now
        overdue = now > self._active_at + RECEIPT_WAIT_S + 4 * stats["encoder.round_trip_s"]
        if not isinstance(self._transfer, Sending):
            if overdue or stats["encoder.receiver_restarts"]:
                self._source.require_rewinding()
                raise NeedsNewNode("the receiver has not confirmed the file: send it again")
            return
        if now > self._unanswered_at + ANSWER_WAIT_S:
            self._transfer.go_on()
        if overdue:
            self._active_at, self._reminders = now, self._reminders + 1
            if 0 < self.link.timeout_s < RECEIPT_WAIT_S * (self._reminders - 1):
                raise RuntimeError(
                    "the other end took the file but sent no receipt: it may not be gr_kite rx "
                    "or a Kite File Receiver, or its replies are not connected"
                )
            self._transfer.ask_again()

    def _why(self) -> str:
        if not self.stats["encoder.frames_acked"]:
            return f"no receiver answered; {self.diagnosis()}"
        if self.air.since_burst_s() > self.link.timeout_s / 2:
            return f"the receiver stopped answering; {self.diagnosis()}"
        return "a frame did not get through"


class LoopJob(_FileJob):
    """Gives the file as PDUs, which the link repeats."""

    unit = "passes"

    def __init__(self, node: Any, path: str) -> None:
        super().__init__(node, path)
        self._loop = Loop(self._source, self.link)
        self._bytes = sum(map(len, self._loop.payloads))

    def conclude(self, now: float) -> None:
        super().conclude(now)
        passes = self.stats["encoder.loop_passes"]
        raise RuntimeError(f"the radio stopped after {passes:.1f} passes")

    def _result(self) -> Result:
        figures = self._figures(self._loop.size, 0, self._loop.sha256)
        return Result(
            figures,
            f"{self._loop.size:,} bytes sent in {self.link.passes} passes and "
            f"{figures['seconds']:.1f} s; one way, so unconfirmed",
        )

    def _tend(self) -> None:
        while self._loop.payloads:
            self.send(self._loop.payloads.popleft())
        stats, passes = self.stats, self.stats["encoder.loop_passes"]
        if stats["encoder.pdus_refused"]:
            raise RuntimeError("the file, with its envelope, is too long to loop")
        self.progress = Progress(int(passes), self.link.passes or None, self.air.line())
        self._wait_for_node()

    def _was_all_taken(self, stats: Stats) -> bool:
        has_looped = 0 < self.link.passes <= stats["encoder.loop_passes"]
        return has_looped and stats["encoder.bytes_sent"] >= self._bytes
