# SPDX-License-Identifier: GPL-3.0-or-later
"""Receiving a file, or file after file into a folder."""

import math
import threading
import time
from typing import Any, Optional

from .. import _status
from .._files import is_pipe_or_device
from .._transfer import outputs
from .._transfer.receiving import Receiving, Stored
from .job import Job, Progress, Result

# The last reply is left unacknowledged once the sender has been silent for this long, plus the
# air time of these samples: a frame at the lowest rate, which matters on a narrow link.
LINGER_S = 3
LINGER_SAMPLES = 200_000
# A write that takes this long is held up. The sender is told, well within its wait for a receipt.
BUSY_AFTER_S = 0.1
BUSY_EVERY_S = 2
# A resuming sender is silent while it hashes what is here. This is an SD card's speed.
SLOWEST_HASHING_BYTES_PER_S = 20e6

UNVERIFIED = (
    "warning: this data is not authenticated. Its sender has a key, but with no --key here "
    "anyone could have forged it"
)


class ReceiveJob(Job):
    """Waits for a sender as long as it takes, and then for the timeout without progress."""

    def __init__(self, node: Any, path: str) -> None:
        super().__init__(node)
        self._require_apart([(path, "the output")], [])
        self._output = outputs.open_output(path)
        self.takes_many = self._output.takes_many
        self._transfer = Receiving(self._output, None if self.one_way else self._reply)
        self._writing = threading.Lock()  # held while the transfer takes bytes
        self._busy_since = math.inf
        self._busy_said_at = self._active_at = -math.inf
        self._increments = self._active_at_sample = 0.0
        self._bytes = self._reply_bytes = self._files = self._unread_senders = 0
        self._last: Optional[Result] = None
        self._failure: Optional[BaseException] = None  # of the output; the sender hears it first
        self._lingering_since: Optional[float] = None

    def write(self, data: bytes, gap: Optional[str] = None) -> None:
        """The stream's next bytes, and the value of any kite_gap tag on the first."""
        with self._writing:
            self._busy_since = time.monotonic()
            try:
                if gap:
                    self._transfer.gap(restart=gap == "restart")
                if not self._failure:
                    self._transfer.feed(data)
            except (OSError, RuntimeError) as error:
                self._failure = error
            self._busy_since = math.inf
            self._bytes += len(data)
            while self._transfer.losses:
                self.say(self._transfer.losses.popleft())
            while self._transfer.stored:
                self._take(self._transfer.stored.popleft())

    def conclude(self, now: float) -> None:
        try:
            if self._is_settled():
                self.now = now
                return self._end()
            super().conclude(now)
            self._count_unread_senders()
            lost = self._transfer.unfinished + self._unread_senders
            if self._transfer.part or not self._files:
                raise RuntimeError(self._why())
            if lost:
                raise RuntimeError(f"{lost} of {lost + self._files} files did not arrive whole")
            if cause := _status.refusal(self.stats):
                self.say(f"some bursts were refused, as {cause}")
        finally:
            self.close()

    def close(self) -> None:
        """Leaves the file under way for another run. A write that is stuck keeps it open."""
        if self._writing.acquire(blocking=False):
            self.kept = self._transfer.kept() or self.kept
            self._transfer.close()
            self._writing.release()

    def result(self) -> Result:
        if not self._last:
            raise RuntimeError("no file has arrived yet")
        return self._last

    def _reply(self, message: bytes) -> None:
        self._reply_bytes += len(message)
        self.send(message)

    def _is_settled(self) -> bool:
        return bool(self._failure or (self._files and not self.takes_many))

    def _end(self) -> None:
        if self._failure:
            raise self._failure
        self.over = True

    def _tend(self) -> None:
        part = self._transfer.part
        total = self._transfer.size if part else None
        self.progress = Progress(part.count if part else 0, total, self.air.line())
        if self._is_settled():
            if self.one_way or self._has_lingered():
                self._end()
            return
        self._warn_if_unverified(self.stats)
        if self.live and not part and (cause := _status.refusal(self.stats)):
            self.warn(f"still waiting; {cause}", repeat_s=math.inf)
        if self.live and self.air.since_burst_s() > LINGER_S:
            self._count_unread_senders()
        if self._is_stalled():
            if not self.takes_many:
                raise RuntimeError(self._why())
            self.warn(f"still waiting; {self._why()}", f"stall {self._active_at}", math.inf)

    def _has_lingered(self) -> bool:
        """Whether the sender has the last reply, or has gone."""
        if self._lingering_since is None:
            self._lingering_since = self.now
        patience_s = LINGER_S + (LINGER_SAMPLES / self.radio.sample_rate if self.radio else 0)
        waited_s = self.now - self._lingering_since
        return bool(
            self.stats["encoder.bytes_acked"] >= self._reply_bytes
            or min(waited_s, self.air.since_burst_s()) > patience_s
            or waited_s > max(patience_s, self.link.timeout_s)
        )

    def _is_stalled(self) -> bool:
        """Only a file that has begun can stall, and not while this end holds it up."""
        now, stats, part = self.now, self.stats, self._transfer.part
        increments = stats["decoder.bursts"] + stats["decoder.bursts_stale"]
        if self._writing.locked() or increments != self._increments:
            self._increments, self._active_at = increments, now
            self._active_at_sample = stats["receiver.samples"]
        if now > max(self._busy_since + BUSY_AFTER_S, self._busy_said_at + BUSY_EVERY_S):
            self._busy_said_at = now
            self._transfer.say_busy()
        if not part or not self.link.timeout_s:
            return False
        quiet_s = now - self._active_at
        if not self.live:  # a file is read to its end, and a pipe that pauses is no silence
            if self.radio.spec != "-" and not is_pipe_or_device(self.radio.spec):
                return False
            samples = stats["receiver.samples"] - self._active_at_sample
            quiet_s = min(quiet_s, samples / self.radio.sample_rate)
        return bool(quiet_s > self.link.timeout_s + part.hashed / SLOWEST_HASHING_BYTES_PER_S)

    def _count_unread_senders(self) -> None:
        """A short file can be lost whole, and leave no trace in the stream."""
        stats = self.stats
        if stats["decoder.bursts"] and stats["decoder.bytes_delivered"] <= self._bytes:
            unread = 1 + int(stats["decoder.sender_restarts"]) - self._transfer.senders
            if unread > self._unread_senders and self.takes_many and (self.live or self._files):
                self._unread_senders = unread
                self.say("a sender was heard, but nothing of its file could be read")

    def _warn_if_unverified(self, stats: _status.Stats) -> None:
        if stats.get("receiver.bursts_unverified"):
            self.warn(UNVERIFIED, repeat_s=math.inf)

    def _why(self) -> str:
        stats = self.stats
        if not stats["decoder.bursts"] and (cause := _status.refusal(stats)):
            return cause
        if not self.live and not stats["receiver.preambles"]:
            return f"no burst was found; {self.radio.advice}"
        if not stats["receiver.bursts"]:
            return f"no burst was found; {_status.diagnosis(stats)}"
        lines = [
            f"{self._transfer.trouble or 'the file did not arrive whole'}: "
            f"{stats['decoder.frames_decoded']:.0f} frames decoded, "
            f"{stats['decoder.frames_lost']:.0f} lost, "
            f"at {stats['receiver.esn0_db']:.1f} dB"
        ]
        if cause := _status.refusal(stats):
            lines.append(f"some bursts were refused, as {cause}")
        elif self.live and self.air.since_burst_s() > _status.STALE_S:
            lines.append(self.diagnosis())
        if not self.live:
            lines.append(self.radio.ending)
        if kept := self._transfer.kept():
            lines.append(f"{kept}, and the same command carries on")
        return "; ".join(filter(None, lines))

    def _take(self, file: Stored) -> None:
        stats = self.read_stats()
        self._warn_if_unverified(stats)
        text = f"{file.size:,} bytes received at {stats['receiver.esn0_db']:.1f} dB"
        if file.resumed:
            text += f", {file.resumed:,} of them before"
        text += ", checksum verified"
        if stats.get("receiver.bursts_unverified"):
            text += ", not authenticated"
        figures = {
            "file": file.path,
            "bytes": file.size,
            "bytes_resumed": file.resumed,
            "sha256": file.sha256.hex(),
            "authenticated": bool(self.link.key_file),
            "esn0_db": stats["receiver.esn0_db"],
            "frames": int(stats["decoder.frames_decoded"]),
            "frames_lost": int(stats["decoder.frames_lost"]),
        }
        self._last = Result(figures, f"{file.path}: {text}" if self.takes_many else text)
        if file.is_new:
            self.report(self._last)
        else:
            self.say(f"{file.path} came again, and is not stored twice")
        if not self.takes_many:
            self._output.close()
            if others := self._output.other_parts():
                self.say(f"what was begun of other files is kept in {others}")
        self._files += 1
