# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings the signal in a recording to the centre, and to the link's sample rate."""

import enum
import math
import threading
from typing import Any, NamedTuple, Optional, Sequence

from gnuradio import gr

from .._resample import resampler
from ..kite_python import _internal, burst_receiver
from .samples import Capture, Recording

MOST_RATIO = 4096  # of the two sample rates; the filters grow with it
FLUSH_SAMPLES = 1024  # at the link's rate: more than the filters hold


class Width(NamedTuple):
    """The two settings that make a signal as wide as it is."""

    sample_rate: float
    samples_per_symbol: int

    @property
    def symbol_rate(self) -> float:
        return self.sample_rate / self.samples_per_symbol


class Reading(NamedTuple):
    """One way to find the signal in a recording."""

    width: Width
    rate: float  # the recording's, as stated
    mirrored: bool = False  # I and Q are swapped, which puts the signal across the centre


class _Evidence(enum.IntEnum):
    """For a reading, the weakest first."""

    NONE = 0
    MIRRORED_HEADER = 1  # it may be another station's, such as the other end's in full duplex
    HEADER = 2
    EXPECTED_WAY_UP = 3  # a burst that is inverted if the reading is mirrored, and only then


def _evidence(stats: dict[str, float], mirrored: bool) -> _Evidence:
    """A header counts whatever link it belongs to, but only a burst tells which way up it is."""
    if not math.isnan(stats.get("esn0_db", math.nan)):
        if bool(stats["inverted"]) == mirrored:
            return _Evidence.EXPECTED_WAY_UP
        return _Evidence.NONE if mirrored else _Evidence.HEADER
    if not any(count for name, count in stats.items() if name.startswith("bursts")):
        return _Evidence.NONE
    return _Evidence.MIRRORED_HEADER if mirrored else _Evidence.HEADER


class Playback:
    """One channel of a recording, tuned to a frequency; without one, to its centre.

    ppm is the error of the recorder's crystal, which set both its rate and its tuning.
    """

    def __init__(
        self, recording: Recording, channel: int, frequency: Optional[float], ppm: float = 0
    ) -> None:
        self._recording, self._channel, self._frequency = recording, channel, frequency
        self._error = ppm * 1e-6
        if frequency and recording.other_frequencies:
            stated = (recording.captures[0].frequency or 0, *recording.other_frequencies)
            recording.tune(min((abs(one - frequency), one) for one in stated)[1])
        if frequency and recording.sample_rate:
            recording.unwrap(frequency, recording.sample_rate)

    def _rate(self, reading: Reading) -> float:
        return reading.rate * (1 + self._error)

    def _offset(self, capture: Capture) -> float:
        centre = self._frequency or 0.0
        if capture.frequency is not None:
            centre = capture.frequency
        return (self._frequency or centre) - centre - centre * self._error

    def _held(self, reading: Reading) -> list[Capture]:
        room = (reading.rate - reading.width.symbol_rate) / 2
        return [one for one in self._recording.captures if abs(self._offset(one)) <= room]

    def objection(self, reading: Reading) -> Optional[str]:
        """Why the signal cannot be in the recording, if it is read so."""
        name, width, rate = self._recording.name, reading.width, reading.rate
        if rate < width.symbol_rate or rate > MOST_RATIO * width.sample_rate:
            return (
                f"{name} has a sample rate of {rate:.9g}; for --sample-rate "
                f"{width.sample_rate:.9g} with --samples-per-symbol {width.samples_per_symbol} "
                f"it must be from {width.symbol_rate:.0f} to {MOST_RATIO * width.sample_rate:.0f}"
            )
        if not self._held(reading):
            stated = self._recording.captures[0].frequency or self._frequency or 0
            tuned, reach = stated * (1 + self._error), (rate - width.symbol_rate) / 2
            return (
                f"--freq is {self._frequency or stated:.12g}, but {name} was tuned to a frequency "
                f"of {tuned:.12g}, so it holds signals "
                f"from {tuned - reach:.12g} to {tuned + reach:.12g}"
            )
        return None

    def mirror_frequency(self, reading: Reading) -> Optional[float]:
        """Where the signal seems to be if I and Q are swapped; None if that is where it is."""
        capture = self._held(reading)[0]
        if not (self._frequency and self._offset(capture)):
            return None
        return self._frequency - 2 * self._offset(capture)

    def blocks(self, reading: Reading, race: Any = None) -> list[Any]:
        """To connect in a row, for as long as this object lives. The first has an error()."""
        rate, sign, parts = self._rate(reading), 1 if reading.mirrored else -1, _internal.radio
        filters = resampler(rate, reading.width.sample_rate)
        flush = int(FLUSH_SAMPLES * max(1, rate / reading.width.sample_rate)) if filters else 0
        captures = [one.for_blocks(sign * self._offset(one) / rate) for one in self._held(reading)]
        what = parts.playback(captures, self._recording.channels, self._channel, flush, race)
        return [parts.recording_source(what), *filters]

    def _distinct(self, readings: Sequence[Reading]) -> list[Reading]:
        """Those that fit, and that differ in the samples that they give."""
        distinct: dict[tuple[float, float], Reading] = {}
        for reading in readings:
            if not self.objection(reading):
                offset = self._offset(self._held(reading)[0]) * (-1 if reading.mirrored else 1)
                shape = (reading.width.symbol_rate / reading.rate, offset / reading.rate)
                distinct.setdefault(shape, reading)
        return list(distinct.values())

    def find(self, readings: Sequence[Reading]) -> Reading:
        """The one, or its mirror image, at which a header decodes; else the first that fits."""
        tried = self._distinct([*readings, *(one._replace(mirrored=True) for one in readings)])
        if not tried:
            raise ValueError(self.objection(readings[0]))
        if len(tried) == 1 or not self._recording.can_rewind:
            return tried[0]

        top, race = gr.top_block(), _internal.radio.race()
        chains = {one: self.blocks(one, race) for one in tried}
        receivers = {one: burst_receiver(one.width.samples_per_symbol) for one in tried}
        for reading, chain in chains.items():
            top.connect(*chain, receivers[reading])

        def evidence(reading: Reading) -> _Evidence:
            return _evidence(receivers[reading].stats(), reading.mirrored)

        top.start()
        waiter = threading.Thread(target=top.wait, daemon=True)
        waiter.start()
        try:
            while waiter.is_alive():
                if max(map(evidence, tried)) >= _Evidence.HEADER:
                    race.finish()
                waiter.join(0.01)
        finally:
            top.stop()
            waiter.join()
        return max(tried, key=evidence)
