# SPDX-License-Identifier: GPL-3.0-or-later
"""What the kinds of radio with a tuner share."""

from typing import Any, Mapping, Sequence

from . import conversion, tuning
from .health import RadioFailed
from .kind import Kind, Say, Timing
from .settings import Settings
from .tuning import Request, Setting, Tuner

SCHEDULING_S = 0.02  # how late a busy computer runs a thread
LEAD_BUFFERS = 3  # one being filled, one being sent, and one because the link fills in steps
LONGEST_LEAD_S = 10  # that the link takes
IDENTIFIERS = ("driver", "type", "serial", "uri", "addr")


def described(fields: Mapping[str, str]) -> tuple[str, str]:
    """The address and the label of a device that UHD or SoapySDR has found."""
    address = ",".join(f"{key}={fields[key]}" for key in IDENTIFIERS if key in fields)
    return address, fields.get("label") or fields.get("product") or ""


class Tuned(Kind):
    takes = (
        *(f"{way}_{name}" for way in ("tx", "rx") for name in ("gain", "antenna", "ppm")),
        *("ppm", "device_rate", "lo_offset", "burst_mode"),
    )
    can: Sequence[str] = ("tx", "rx")
    full_duplex = True
    bursts = False  # the transmitter stops between them
    tuned: dict[str, Setting]  # by way, once it is set up

    def __init__(self, address: str, ways: Sequence[str], settings: Settings, say: Say) -> None:
        super().__init__(address, ways, settings, say)
        for way in (way for way in ways if not settings.of_way(way, "freq")):
            raise ValueError(f"a radio needs an explicit frequency: give --freq or --{way}-freq")

    def tuner(self, way: str, sample_rate: float = 0) -> Tuner:
        raise NotImplementedError

    def start(self) -> None:
        """Once it is tuned."""

    def buffer_s(self, way: str) -> float:
        raise NotImplementedError

    def stream(self, way: str, graph: Any) -> list[Any]:
        """Blocks in a row, at the device's rate."""
        raise NotImplementedError

    def _request(self, way: str, node_ways: Sequence[str]) -> Request:
        given = self.settings
        others = [given.of_way(other, "freq") for other in node_ways if other != way]
        return Request(
            way,
            given.of_way(way, "freq"),
            given.sample_rate,
            gain=getattr(given, f"{way}_gain"),
            antenna=getattr(given, f"{way}_antenna"),
            ppm=given.of_way(way, "ppm") or 0,
            device_rate=given.device_rate,
            lo_offset=given.lo_offset,
            other_frequency=others[0] if others else None,
        )

    def set_up(self, node_ways: Sequence[str]) -> list[str]:
        # Receiving is set last: a HackRF has one tuner, and starts by listening.
        requests = [self._request(way, node_ways) for way in ("tx", "rx") if way in self.ways]
        try:
            jobs = [(self.tuner(one.way, one.sample_rate), one) for one in requests]
            self.tuned = {each.request.way: each for each in tuning.set_up(self._allowed(jobs))}
            self.bursts = self.bursts or self.settings.burst_mode
            self.start()
        except RadioFailed:
            raise
        except RuntimeError as error:
            raise RadioFailed(f"the radio could not be set up: {error}") from None
        return list(map(str, self.tuned.values()))

    def _allowed(self, jobs: list[tuple[Any, Request]]) -> list[tuple[Any, Request]]:
        name = jobs[0][0].name
        for way in (way for way in self.ways if way not in self.can):
            raise ValueError(
                f"{name} cannot {'transmit' if way == 'tx' else 'receive'}: "
                f"add a --{way}-radio that can, or use --one-way at both ends"
            )
        if len(self.ways) == 2 and not self.full_duplex and not self.half_duplex():
            raise ValueError(
                f"{name} cannot send and receive at once: "
                "use one --freq at both ends, or add an --rx-radio"
            )
        return jobs

    def attach(self) -> Timing:
        """The link must run ahead of the transmitter, which takes whole buffers."""
        lead_s = min(LONGEST_LEAD_S, LEAD_BUFFERS * self.buffer_s("tx") + SCHEDULING_S)
        return Timing(idle_fill=not self.bursts, lead_s=lead_s)

    def source(self, graph: Any) -> list[Any]:
        return [*self.stream("rx", graph), *conversion.from_device(self.tuned["rx"])]

    def sink(self, graph: Any) -> list[Any]:
        return [*conversion.to_device(self.tuned["tx"], self.bursts), *self.stream("tx", graph)]
