# SPDX-License-Identifier: GPL-3.0-or-later
"""What all jobs share: watching the node, telling the user, and ending."""

import abc
import math
from typing import Any, Callable, NamedTuple, Optional

from .._files import Use, require_apart
from .._status import Stats, Status, slips
from . import uses

REPEAT_S = 600  # a warning that still holds comes this often, so a log stays short


class Result(NamedTuple):
    values: dict[str, Any]
    text: str


class Progress(NamedTuple):
    done: float
    total: Optional[float]
    status: str


class Job(abc.ABC):
    unit = "B"  # of its progress
    takes_many = False  # it has a result for each file, and none at its end
    drains = False  # the node is still sending when the job is over

    def __init__(self, node: Any) -> None:
        self.node, self.link, self.radio = node, node.link, node.radio
        self.one_way = self.link.policy == "one-way"
        self.live = not self.radio or self.radio.live
        self.now = self._began = math.nan
        symbol_rate = self.radio.sample_rate / self.radio.samples_per_symbol if self.radio else None
        self.air = Status(symbol_rate or math.nan, lambda: self.now)
        self.stats: Stats = {}
        self.progress = Progress(0, None, "")
        self.over = False
        self.kept = ""  # what it has left for another run to carry on from
        self._warned_at: dict[str, float] = {}
        # Whoever runs the job sets these.
        self.say: Callable[[str], None] = lambda line: None
        self.report: Callable[[Result], None] = lambda result: None
        self.send: Callable[..., None] = lambda data, **metadata: None

    def tick(self, now: float) -> None:
        """Call it twenty times a second. It raises the job's failure."""
        self._observe(now)
        if self.live and (cause := self.air.third_node()):
            self.warn(cause)
        self._tend()

    def conclude(self, now: float) -> None:
        """The flowgraph has stopped before the job was over. It raises unless that is well."""
        self._observe(now)

    def hear(self, message: bytes) -> None:
        """A PDU from the other end."""

    @abc.abstractmethod
    def result(self) -> Result:
        """Of a job that has not failed, once its flowgraph has stopped."""

    @abc.abstractmethod
    def _tend(self) -> None:
        """Acts on `now` and `stats`, and sets `progress`."""

    def read_stats(self) -> Stats:
        return {**self.node.stats(), **(self.radio.stats() if self.radio else {})}

    def warn(self, line: str, topic: str = "", repeat_s: float = REPEAT_S) -> None:
        last = self._warned_at.get(topic or line)
        if last is None or self.now > last + repeat_s:
            self._warned_at[topic or line] = self.now
            self.say(line)

    def diagnosis(self) -> str:
        """What was seen since the link last got anywhere, and what to try."""
        return "; ".join(filter(None, [self.air.diagnosis(), slips(self.stats)]))

    def _observe(self, now: float) -> None:
        self.now, self.stats = now, self.read_stats()
        self._began = now if math.isnan(self._began) else self._began
        self.air.update(self.stats)
        if self.radio:
            self.radio.check()

    def _require_apart(self, written: list[Use], read: list[Use]) -> None:
        node_writes, node_reads = uses.of_node(self.node)
        require_apart(written + node_writes, read + node_reads)
