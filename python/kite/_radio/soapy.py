# SPDX-License-Identifier: GPL-3.0-or-later
"""A SoapySDR device, from opening to closing."""

import functools
import math
import threading
import time
import weakref
from typing import Any, Callable, Sequence

from ..kite_python import _internal
from . import missing
from .health import SLIPS, RadioFailed, Stall
from .kind import Found, Say
from .settings import Settings
from .soapy_tuner import SoapyTuner
from .tuned import Tuned, described
from .._units import si

parts = _internal.radio

DIRECTIONS = {"tx": parts.TX, "rx": parts.RX}
CLOSING_S = 3  # a driver may hang on a device that has gone
MOST_MESSAGES = 20
OWN_KINDS = ("uhd", "audio")  # SoapySDR's drivers for what is better opened otherwise


class _Way:
    """One direction of a device, with the methods of gr-soapy's blocks."""

    def __init__(self, device: Any, way: str) -> None:
        self._device, self._way = device, way

    def __getattr__(self, name: str) -> Any:
        return functools.partial(getattr(self._device, name), DIRECTIONS[self._way])


class Soapy(Tuned):
    _opened: "weakref.WeakSet[Soapy]" = weakref.WeakSet()

    def __init__(self, address: str, ways: Sequence[str], settings: Settings, say: Say) -> None:
        super().__init__(address, ways, settings, say)
        self._shown: set[str] = set()
        self._streams: dict[str, Any] = {}
        self._stalls: dict[str, Stall] = {}
        try:
            self._devices = [self.open()]
        finally:
            self._show_messages()
        self._device = self._devices[0]
        self._names = self._device.names()
        self.can = [way for way, code in DIRECTIONS.items() if self._device.channels(code)]
        self.full_duplex = len(self.can) == 2 and self._device.get_full_duplex(parts.TX, 0)
        self._model = self.tuner("rx").model
        self._refuse_twin()

    @staticmethod
    def find() -> list[Found]:
        return [described(one) for one in parts.find_soapy() if one.get("driver") not in OWN_KINDS]

    def open(self) -> Any:
        if "=" not in self.address:
            raise ValueError("--radio soapy needs a device, such as soapy:driver=rtlsdr")
        try:
            return parts.open_soapy(self.address)
        except RuntimeError as error:
            cause = missing.for_soapy(self.address, str(error), parts.soapy_drivers())
            raise RadioFailed(f"cannot open soapy:{self.address}: {cause}") from None

    def _refuse_twin(self) -> None:
        for other in Soapy._opened if self._model.one_per_process else ():
            if other._names == self._names and other.address != self.address:
                other._devices.append(self._device)  # closing it now would close the first too
                raise ValueError(
                    f"SoapySDR's driver would give soapy:{self.address} the radio that is open as "
                    f"soapy:{other.address}; {self._model.instead}"
                )
        Soapy._opened.add(self)

    def tuner(self, way: str, sample_rate: float = 0) -> SoapyTuner:
        enable = functools.partial(self._open_stream, "rx") if way == "rx" else None
        driver, hardware = self._names
        return SoapyTuner(_Way(self._device, way), way, driver, hardware, enable)

    def set_up(self, node_ways: Sequence[str]) -> list[str]:
        self.bursts = len(self.ways) == 2 and not self.full_duplex
        self._turns = parts.turns() if self.bursts else None
        try:
            return super().set_up(node_ways)
        finally:
            self._show_messages()

    def _open_stream(self, way: str) -> None:
        model, rate = self._model, self._device.get_sample_rate(DIRECTIONS[way], 0)
        config = parts.stream_config(
            rate,
            dict(model.stream_args.get(way, {})),
            model.whole_buffers,
            model.in_flight,
            model.silent_queue,
            self._turns,
        )
        self._streams[way] = (parts.writer if way == "tx" else parts.reader)(self._device, config)

    def start(self) -> None:
        if "tx" in self.ways:
            self._open_stream("tx")
        self._stalls = {way: Stall(setting.name, way) for way, setting in self.tuned.items()}
        if self._turns:  # SoapyHackRF restores a direction's settings only when it leaves the other
            self._streams["rx"].start()
        if len(self.ways) == 2 and self.tuned["tx"].reading.rate > self._model.gapless_rate:
            self.say(
                f"warning: above {si(self._model.gapless_rate, 'sample/s')} this driver may leave "
                f"gaps in what it sends while it receives; {self._model.instead}"
            )

    def buffer_s(self, way: str) -> float:
        return float(self._streams[way].buffer_s())

    def stream(self, way: str, graph: Any) -> list[Any]:
        stream = self._streams[way]
        return [parts.sink(stream, self.bursts) if way == "tx" else parts.source(stream)]

    def _show_messages(self) -> None:
        """Each once. An error among them is no failure: what is read back decides that."""
        for text in (each.decode(errors="replace") for each in parts.take_driver_messages()):
            if text not in self._shown and len(self._shown) < MOST_MESSAGES:
                self._shown.add(text)
                self.say(f"driver: {text}")

    def check(self) -> None:
        self._show_messages()
        for way, stall in self._stalls.items():
            health = self._streams[way].health()
            if health.failed:
                raise RadioFailed(f"{self.tuned[way].name} failed ({health.last_error})")
            stall.check(health.samples, health.waiting, health.last_error)

    def stats(self) -> dict[str, float]:
        healths = {way: stream.health() for way, stream in self._streams.items()}
        stats = {SLIPS[way]: health.slips for way, health in healths.items()}
        stats["radio.errors"] = sum(health.errors for health in healths.values())
        if heard := healths.get("rx"):
            stats["radio.samples"], stats["radio.samples_clipped"] = heard.samples, heard.clipped
            stats["radio.input_dbfs"] = 10 * math.log10(heard.power) if heard.power else -math.inf
        return stats

    def abandon(self) -> None:
        for stream in self._streams.values():
            stream.abandon()

    def drain(self) -> None:
        if writer := self._streams.get("tx"):
            _wait_for(writer.drain, self.check)
            self.check()

    def close(self) -> None:
        def close_all() -> None:
            for each in (*self._streams.values(), *self._devices):
                each.close()

        Soapy._opened.discard(self)
        self.abandon()
        deadline = time.monotonic() + CLOSING_S
        _wait_for(close_all, lambda: time.monotonic() > deadline)
        self._show_messages()


def _wait_for(action: Callable[[], None], gives_up: Callable[[], Any]) -> None:
    """For a call into a driver, which may never return."""
    thread = threading.Thread(target=action, daemon=True)
    try:
        thread.start()
    except RuntimeError:  # at exit, newer Pythons start none
        action()
    while thread.is_alive() and not gives_up():
        thread.join(0.05)
