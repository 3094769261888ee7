# SPDX-License-Identifier: GPL-3.0-or-later
"""Kite Radio: any radio, at the link's sample rate."""

import atexit
import contextlib
import math
import os
import sys
import threading
import time
from typing import Any, Mapping, Optional, Sequence, Union

import pmt
from gnuradio import blocks, gr

from .._status import slips
from ..kite_python import _internal, awgn_channel, link_config
from . import kinds, recording
from .kind import Kind, Say
from .settings import Settings

Name = Union[str, "os.PathLike[str]"]
Number = Union[float, str, None]

# The way that carries the data comes first.
DIRECTIONS = {
    "both": ("tx", "rx"),
    "tx": ("tx",),
    "rx": ("rx",),
    "mainly-tx": ("tx", "rx"),
    "mainly-rx": ("rx", "tx"),
}
CHECK_EVERY_S = 0.05
HEALTH_EVERY_S = 1
USUAL_DWELL_S = 10
FAILURES = (RuntimeError, OSError, ValueError)
IQ_BYTES = gr.sizeof_gr_complex


def _to_stderr(line: str) -> None:
    with contextlib.suppress(OSError, ValueError):  # the terminal has gone
        print(f"kite radio: {line}", file=sys.stderr, flush=True)


class radio(gr.hier_block2):
    """Kite Radio: whatever `gr_kite --radio` takes, opened, tuned and checked.

    Its input is the IQ samples to send, and its output those received. Give it to a
    transmitter, receiver or transceiver as `radio`, which then takes its timing from it.
    The arguments are the command's flags, and may be text such as "433.9M". A wrong one
    raises ValueError, and a radio that does not open RuntimeError.

    direction is "both", "tx" or "rx"; or "mainly-tx" or "mainly-rx", which have both ports,
    but open only that way if spec is a recording or one_way is set.
    say takes each line for the user, in place of stderr.
    The message port `health` has stats() each second, and `error` after a failure.
    """

    def __init__(
        self,
        spec: Union[Name, Sequence[Name]] = "",
        sample_rate: Number = None,
        *,
        direction: str = "both",
        one_way: bool = False,
        samples_per_symbol: Number = None,
        freq: Number = None,
        tx_freq: Number = None,
        rx_freq: Number = None,
        tx_gain: Number = None,
        rx_gain: Number = None,
        tx_antenna: str = "",
        rx_antenna: str = "",
        ppm: Number = None,
        tx_radio: str = "",
        rx_radio: str = "",
        tx_ppm: Number = None,
        rx_ppm: Number = None,
        device_rate: Number = None,
        lo_offset: Number = None,
        burst_mode: bool = False,
        esn0_db: Union[Number, Sequence[float]] = None,
        dwell_s: Number = None,
        record: Name = "",
        format: str = "",
        recording_rate: Number = None,
        recording_freq: Number = None,
        recording_channel: Number = None,
        band: Union[str, Sequence[float], None] = None,
        full_duplex: bool = False,
        tx_delay: Number = None,
        tx_limit: Number = None,
        ptt: str = "",
        callsign: str = "",
        say: Optional[Say] = None,
    ) -> None:
        arguments = dict(locals())
        if direction not in DIRECTIONS:
            raise ValueError(f"direction is {direction!a}; it must be {', '.join(DIRECTIONS)}")
        ports = DIRECTIONS[direction]
        names: Any = spec if spec and isinstance(spec, (list, tuple)) else [spec or ""]
        first, *more = map(os.fspath, names)
        self._settings = Settings.among({**arguments, "more_parts": more})
        self._say = say or _to_stderr
        specs = {"tx": tx_radio or first, "rx": rx_radio or first}
        self._choose(direction, one_way, specs)
        for way in (way for way in specs if way not in self.ways and arguments[f"{way}_radio"]):
            self._say(f"warning: --{way}-radio has no effect on a one-way link")
        super().__init__("kite_radio", *(_ports(way in ports) for way in ("tx", "rx")))
        self.message_port_register_hier_out("health")

        self._opened: dict[str, Kind] = {}  # by spec
        self._taps: dict[str, Any] = {}
        self._recorder: Any = None
        self._first_sink: Any = None
        self._taken_before = 0
        self._lock, self._closed = threading.RLock(), threading.Event()
        self._error: Optional[BaseException] = None
        try:
            self._open(specs)
            self._recorder = recording.recorder(self._settings) if record else None
            if record and any(map(self._reads, self._recorder.paths)):
                raise ValueError("--record needs a file of its own")
            self._wire(ports)
        except BaseException:
            self._close_all()
            raise
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()
        atexit.register(self._close_at_exit)

    def _choose(self, direction: str, one_way: bool, specs: dict[str, str]) -> None:
        ports = DIRECTIONS[direction]
        self.spec, self.record = specs[ports[0]], self._settings.record
        self.kind = self._parse(specs, ports[0])[0]
        self.live = kinds.KINDS[self.kind].opens.live
        self._wants_one_way = one_way or not self.live
        if self._wants_one_way and direction == "both":
            raise ValueError("this needs a two-way link, so no recording and no --one-way")
        self.ways = ports[:1] if self._wants_one_way or len(ports) == 1 else ("tx", "rx")
        self.one_way = len(self.ways) == 1
        names = [self._parse(specs, way)[0] for way in self.ways]
        if not self.one_way and not all(kinds.KINDS[name].opens.live for name in names):
            raise ValueError("a recording is one way, so it cannot carry a link's feedback")
        if self.record and "rx" not in self.ways:
            raise ValueError("--record saves what the radio hears, and this one only sends")
        kinds.check_settings(names, self._settings, self._say)

    def _parse(self, specs: dict[str, str], way: str) -> tuple[str, str]:
        if not specs[way]:
            raise ValueError(f"give --radio, or --{way}-radio")
        return kinds.parse(specs[way], self._settings.format)

    def _open(self, specs: dict[str, str]) -> None:
        for spec in dict.fromkeys(specs[way] for way in self.ways):
            ways = [way for way in self.ways if specs[way] == spec]
            name, address = self._parse(specs, ways[0])
            self._opened[spec] = kinds.KINDS[name].opens(address, ways, self._settings, self._say)
        self._of_way = {way: self._opened[specs[way]] for way in self.ways}
        self._lines = [line for one in self._opened.values() for line in one.set_up(self.ways)]
        for line in self._lines:
            self._say(line)
        main = self._opened[self.spec]
        self.advice, self.ending = main.advice, main.ending
        self._least_timeout_s = max(one.least_timeout_s for one in self._opened.values())
        self.sample_rate = float(self._settings.sample_rate)
        self.samples_per_symbol = int(self._settings.samples_per_symbol)

    def _reads(self, path: str) -> bool:
        return any(one.reads(path) for one in self._opened.values())

    def _wire(self, ports: Sequence[str]) -> None:
        """A tap at each port. When that of the input ends, so does that of the output."""
        tap, noise = _internal.radio.tap, self._noise()
        if "rx" in self.ways:
            recorder = [self._recorder.block] if self._recorder else []
            self._taps["rx"] = tap(None, True)
            row = self._of_way["rx"].source(self)
            self.connect(*row, *noise, *recorder, self._taps["rx"], self)
        elif "rx" in ports:
            self.connect(blocks.vector_source_c([]), self)
        if "tx" in self.ways:
            self._taps["tx"] = tap(self._taps.get("rx"), False)
            row = self._of_way["tx"].sink(self)
            self.connect(self, self._taps["tx"], *(noise if self.one_way else []), *row)
            self._first_sink = row[0]
        elif "tx" in ports:
            self.connect(self, blocks.null_sink(IQ_BYTES))
        self._teller = next(iter(self._taps.values()))
        self.msg_connect(self._teller, "health", self, "health")

    def _noise(self) -> list[Any]:
        if not self._settings.esn0_db:
            return []
        # The block adds noise for a signal of unit power, at one sample per symbol.
        excess_db = 10 * math.log10(_internal.burst_power * self.samples_per_symbol)
        steps = [esn0_db - excess_db for esn0_db in self._settings.esn0_db]
        noise = awgn_channel(steps[0], seed=int.from_bytes(os.urandom(4), "big"))
        dwell = round((self._settings.dwell_s or USUAL_DWELL_S) * self.sample_rate)
        return [_internal.radio.noise_stepper(noise, steps, dwell), noise] if steps[1:] else [noise]

    def _attach(self, link: link_config) -> dict[str, Any]:
        """What a node must be told of this radio. Recordings will note its link."""
        self._settings.link = link
        told = {"sample_rate": self.sample_rate, "samples_per_symbol": self.samples_per_symbol}
        if sender := self._of_way.get("tx"):
            timing = sender.attach()
            told["sample_rate"] = self.sample_rate if sender.live else 0
            told["idle_fill"] = timing.idle_fill
            told["lead_s"] = link.queue_s and timing.short_lead_s or timing.lead_s
            told["half_duplex"] = not self.one_way and sender.half_duplex()
            told["shared_clock"] = len(self._opened) == 1
        return told

    def __str__(self) -> str:
        return "\n".join(self._lines) or self.kind

    def stats(self) -> dict[str, float]:
        """Those that it has of radio.overflows, .underflows, .errors, .input_dbfs and others."""
        stats: dict[str, float] = {}
        for one in self._opened.values():
            for name, value in one.stats().items():
                stats[name] = stats.get(name, 0.0) + value
        return stats

    @property
    def error(self) -> Optional[BaseException]:
        """What stopped it, if anything has."""
        with self._lock:
            if not (self._error or self._closed.is_set()):
                try:
                    for one in (*self._opened.values(), *filter(None, [self._recorder])):
                        one.check()
                except FAILURES as error:
                    self._error = error
            return self._error

    def check(self) -> None:
        """Raises `error`, if there is one."""
        if error := self.error:
            raise error

    def took_all(self, stats: Mapping[str, float]) -> bool:
        """Whether it has taken every sample that a node with these stats() has made."""
        return not self.error and self._taken() >= stats["modulator.samples"]

    def _taken(self) -> int:
        sink = self._first_sink
        return int(sink.nitems_read(0)) if sink and sink.detail() else self._taken_before

    def finish(self) -> None:
        """Ends both streams, so that the flowgraph ends. Any thread may call it."""
        for tap in self._taps.values():
            tap.end()

    def _watch(self) -> None:
        told_at = time.monotonic()
        while not self._closed.wait(CHECK_EVERY_S):
            error = self.error
            if all(tap.running() for tap in self._taps.values()):
                for one in self._opened.values():
                    one.watch()
            is_due = error or time.monotonic() > told_at + HEALTH_EVERY_S
            if is_due and self._teller.running():
                told_at = time.monotonic()
                health: dict[str, Any] = {"error": str(error)} if error else {}
                health.update(self.stats())
                self._teller.message_port_pub(pmt.intern("health"), pmt.to_pmt(health))
            if error:
                self.finish()
                for one in self._opened.values():
                    one.abandon()

    def close(self) -> None:
        """Sends what is left, completes any recording, and lets go of the radio.

        It raises `error`. Call it once the flowgraph has stopped; otherwise it runs at exit.
        """
        self._close(True)

    def _close(self, went_well: bool) -> None:
        if self._closed.is_set():
            return
        atexit.unregister(self._close_at_exit)
        error = self.error
        self._closed.set()
        self._watcher.join()
        self.finish()
        try:
            if went_well and error:
                raise error
            for one in self._opened.values() if went_well else ():
                one.drain()
        except FAILURES as failure:
            self._error = failure
            raise
        finally:
            self._close_all()
        if went_well and (trouble := slips(self.stats())):
            self._say(trouble)

    def _close_all(self) -> None:
        """Some blocks let go of their device or socket only as they are destroyed."""
        self._taken_before, self._first_sink = self._taken(), None
        with contextlib.ExitStack() as stack:
            stack.callback(self.disconnect_all)
            for one in (*self._opened.values(), *filter(None, [self._recorder])):
                stack.callback(one.close)

    def _close_at_exit(self) -> None:
        if "tx" in self.ways and not self._taps["tx"].ended():
            self._of_way["tx"].cut_short()
        try:
            self.close()
        except FAILURES as error:
            self._say(str(error))

    def __enter__(self) -> "radio":
        """On leaving it closes. After an exception, a recording in spec is discarded."""
        for one in self._opened.values():
            one.hold()
        return self

    def __exit__(self, kind: Any, error: Optional[BaseException], trace: Any) -> None:
        self._close(error is None)


def _ports(present: bool) -> Any:
    return gr.io_signature(int(present), int(present), IQ_BYTES if present else 0)
