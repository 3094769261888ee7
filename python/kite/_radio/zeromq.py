# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples over ZeroMQ, in place of a radio."""

import time
from typing import Any, Sequence

from gnuradio import gr

from ..kite_python import _internal
from .health import SLIPS, RadioFailed
from .kind import Kind, Say, Timing
from .settings import Settings
from .._units import si

POLL_MS = 100
BUFFER_SAMPLES = 1 << 17  # the stock 8192 would wake each block 2400 times a second at 10 Msample/s
SHORT_LEAD_S = 0.008  # a burst is sent whole, so running dry does no harm
CONNECTING_S = 0.3  # what is sent before a listener has connected is lost

QUEUE_SAMPLES = 1 << 22  # 32 MiB: several of the longest bursts, at any rate that can be followed
# ZeroMQ's own queues hold 16 MiB each way. They fill only while a whole process stands still.
MESSAGE_SAMPLES, QUEUED_MESSAGES = 1 << 14, 128

# A node that makes less than this share of its samples, for so long, has fallen behind.
KEEPING_UP, KEEPING_UP_S = 0.8, 3
KEEPING_UP_SYMBOLS = 750_000  # a burst is made all at once, so that time must hold several


def _endpoint(text: str) -> str:
    if text.isdigit() and 0 < int(text) < 65536:
        return f"tcp://127.0.0.1:{int(text)}"
    if "://" not in text:
        raise ValueError(
            f"--radio: '{text}' is neither a port from 1 to 65535 nor a ZeroMQ endpoint"
        )
    return text


class ZeroMq(Kind):
    takes = ("esn0_db",)

    def __init__(self, address: str, ways: Sequence[str], settings: Settings, say: Say) -> None:
        super().__init__(address, ways, settings, say)
        self._ends = [_endpoint(part) for part in address.split(",")]
        if not len(ways) <= len(self._ends) <= 2:
            raise ValueError("--radio zmq takes SEND,LISTEN, or one of them for a one-way link")
        self._queue = _internal.radio.receive_queue(QUEUE_SAMPLES)
        self._sink: Any = None
        self._is_paced, self._underflows, self._said = False, 0, set[str]()
        self._checked_at, self._since_s, self._sent_then = 0.0, 0.0, 0

    def _socket(self, kind: str, end: str) -> Any:
        try:
            from gnuradio import zeromq

            make = getattr(zeromq, kind)
            return make(gr.sizeof_gr_complex, 1, end, POLL_MS, False, QUEUED_MESSAGES)
        except (ImportError, RuntimeError) as error:
            raise RadioFailed(f"cannot open zmq:{self.address}: {error}") from None

    def source(self, graph: Any) -> list[Any]:
        source = self._socket("sub_source", self._ends[-1])
        source.set_min_output_buffer(0, BUFFER_SAMPLES)
        return [source, self._queue]

    def sink(self, graph: Any) -> list[Any]:
        self._sink = self._socket("pub_sink", self._ends[0])
        self._sink.set_max_noutput_items(MESSAGE_SAMPLES)
        time.sleep(CONNECTING_S)
        return [self._sink]

    def attach(self) -> Timing:
        self._is_paced = True
        return Timing(idle_fill=True, short_lead_s=SHORT_LEAD_S)

    def watch(self) -> None:
        if self._queue.overflows():
            self._say_once("cannot take the samples as fast as they come, and drops some")
        if self._is_paced and self._sink:
            self._check_pace(self._sink.nitems_read(0))

    def _check_pace(self, sent: int) -> None:
        now = time.monotonic()
        passed_s, self._checked_at = now - self._checked_at, now
        self._since_s += passed_s
        is_fresh = passed_s > KEEPING_UP_S or sent < self._sent_then  # a pause, or a new run
        symbol_rate = self.settings.sample_rate / self.settings.samples_per_symbol
        if not is_fresh and self._since_s < max(KEEPING_UP_S, KEEPING_UP_SYMBOLS / symbol_rate):
            return
        rate = (sent - self._sent_then) / self._since_s
        if not is_fresh and 0 < rate < KEEPING_UP * self.settings.sample_rate:
            self._underflows += 1
            self._say_once("cannot make the samples as fast as they are due")
        self._since_s, self._sent_then = 0, sent

    def _say_once(self, trouble: str) -> None:
        if trouble not in self._said:
            self._said.add(trouble)
            rate = si(self.settings.sample_rate, "sample/s")
            self.say(f"warning: at {rate} this computer {trouble}: lower --sample-rate")

    def stats(self) -> dict[str, float]:
        stats: dict[str, float] = {SLIPS["tx"]: self._underflows} if "tx" in self.ways else {}
        if "rx" in self.ways:
            stats[SLIPS["rx"]] = self._queue.overflows()
            stats["radio.samples_dropped"] = self._queue.dropped()
        return stats

    def close(self) -> None:
        self._sink = None
