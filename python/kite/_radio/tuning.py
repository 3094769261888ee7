# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses a radio's settings, applies them, and believes only what it reads back.

Drivers clip a value that is out of range, or ignore it, and seldom say so.
"""

import math
from typing import NamedTuple, Optional, Protocol, Sequence

from .models import Model
from .._units import Span, si, spans_text, within

# Frequencies here are in units of the link's sample rate.
HALF_WIDTH = 0.315  # of the signal, at two samples per symbol
LO_OFFSET = 0.5625  # puts the DC spike in the stop band of the receiving filter
LEAST_LO_OFFSET = 0.38  # still clear of a signal that is a little off frequency
RATE_FOR_OFFSET = 2.4  # the device rate that has room for LO_OFFSET and a crystal's error
FLAT_SHARE = 0.84  # of a device's rate, which its own filters leave flat

TX_BACKOFF_DB = 20  # below full power: safe into a 30 dB attenuator, and heard across a room
RX_GAIN_SHARE = 0.6  # of the range
TUNING_TOLERANCE_HZ = 200  # synthesisers have steps of a few Hz to tens of Hz
GAIN_TOLERANCE_DB = 3  # some stages have steps this large
EXCESS_POWER_DB = 1  # but a transmitter may not be louder than asked by more than this
RATE_TOLERANCE = 5e-6  # well under any crystal's error
MOST_RATE_ROUNDING = 1.5  # a device further from the rate asked has ignored it
AUTOMATIC_ANTENNA = "Auto"  # a LimeSDR Mini then reads back the one that it chose


class Request(NamedTuple):
    way: str  # "tx" or "rx"
    frequency: float
    sample_rate: float
    gain: Optional[float] = None
    antenna: Optional[str] = None
    ppm: float = 0
    device_rate: Optional[float] = None
    lo_offset: Optional[float] = None
    other_frequency: Optional[float] = None  # of the node's other way
    gain_shows: bool = True  # it can be read back yet


class Abilities(NamedTuple):
    name: str
    model: Model
    rates: Sequence[Span]
    frequencies: Sequence[Span]
    bandwidths: Sequence[Span]
    gains: Optional[Span]
    antennas: Sequence[str]
    shifts: bool = False  # the device moves the signal off its oscillator by itself


class Reading(NamedTuple):
    rate: float
    frequency: float
    bandwidth: float  # 0 if the driver does not say
    gain: float
    antenna: str
    automatic_gain: bool = False


class Tuner(Protocol):
    """One way of one device."""

    name: str

    def abilities(self) -> Abilities:
        ...

    def set_rate(self, rate: float) -> None:
        ...

    def tune(self, frequency: float, lo_offset: float) -> None:
        """lo_offset is 0 unless the device shifts."""

    def set_bandwidth(self, bandwidth: float) -> None:
        ...

    def set_antenna(self, name: str) -> None:
        ...

    def enable(self) -> None:
        """Called once all but the gain is set. It sends nothing."""

    def set_gain(self, gain: float) -> None:
        """Turns any automatic gain off first."""

    def read(self) -> Reading:
        ...


class Setting(NamedTuple):
    """What one way of a radio is really doing."""

    request: Request
    name: str
    reading: Reading
    gains: Optional[Span]
    lo_offset: float  # the oscillator, less the signal's frequency
    shift: float  # where the signal is in the device's samples

    @property
    def frequency(self) -> float:
        return (self.reading.frequency + self.shift) * (1 + self.request.ppm * 1e-6)

    def __str__(self) -> str:
        got = self.reading
        parts = [si(round(self.frequency))]
        if self.gains and self.request.gain_shows:
            parts.append(f"gain {got.gain:g} dB of {self.gains.high:g}")
        if got.antenna:
            parts.append(f"antenna {got.antenna}")
        parts.append(si(got.rate, "sample/s"))
        if got.bandwidth:
            parts.append(f"filter {si(round(got.bandwidth))}")
        if self.lo_offset:
            side = "above" if self.lo_offset > 0 else "below"
            parts.append(f"oscillator {si(round(abs(self.lo_offset)))} {side}")
        return f"{self.request.way} on {self.name}: {', '.join(parts)}"


def same_rate(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=RATE_TOLERANCE)


def _lowest_rate(least: float, rates: Sequence[Span]) -> float:
    if not rates:
        return least
    return min((max(low, least) for low, high in rates if high >= least), default=math.inf)


def _room_for_offset(rate: float, sample_rate: float) -> float:
    return FLAT_SHARE * rate / 2 - HALF_WIDTH * sample_rate


def choose_rate(can: Abilities, request: Request) -> float:
    """The lowest good rate with room for the oscillator beside the signal, if there is one."""
    wanted, good = request.sample_rate, can.model.good_rates
    if request.device_rate:
        if request.device_rate < wanted or not within(request.device_rate, can.rates):
            raise ValueError(
                f"the device rate is {si(request.device_rate)}; it must be at least the link's, "
                f"and one that {can.name} can do: {spans_text(can.rates)}"
            )
        return request.device_rate
    if request.lo_offset and not can.shifts:
        wanted = max(wanted, 2 * (abs(request.lo_offset) + HALF_WIDTH * wanted) / FLAT_SHARE)
    elif request.lo_offset is None and not can.shifts:
        for factor in (RATE_FOR_OFFSET, 2):
            rate = _lowest_rate(max(factor * wanted, good.low), can.rates)
            if rate > good.high:
                continue
            multiple = math.ceil(rate / wanted) * wanted  # needs a shorter filter
            fits = multiple <= good.high and within(multiple, can.rates)
            return multiple if fits and rate > factor * wanted else rate
    rate = _lowest_rate(max(wanted, good.low), can.rates)
    if math.isinf(rate):
        raise ValueError(
            f"{can.name} cannot do the {si(wanted, 'sample/s')} that --sample-rate needs; "
            f"it does {spans_text(can.rates, 'sample/s')}"
        )
    return rate


def choose_offsets(can: Abilities, request: Request, rate: float) -> list[float]:
    """Where to try the oscillator, best first.

    It goes on the side away from the node's other frequency, since a transmitter's image
    lands beyond it.
    """
    room = math.inf if can.shifts else _room_for_offset(rate, request.sample_rate)
    if request.lo_offset is not None:
        if request.lo_offset and abs(request.lo_offset) > room + 1:
            raise ValueError(
                f"--lo-offset is {si(request.lo_offset)}; {si(rate, 'sample/s')} has room for "
                f"{si(round(max(0, room)))}"
            )
        return [request.lo_offset]
    offset = min(room, LO_OFFSET * request.sample_rate)
    if offset < LEAST_LO_OFFSET * request.sample_rate:
        return [0]
    above = request.frequency > (request.other_frequency or math.inf)
    return [offset, -offset] if above else [-offset, offset]


def default_gain(can: Abilities, way: str) -> float:
    assert can.gains
    low, high = can.gains
    usual = high - TX_BACKOFF_DB if way == "tx" else low + RX_GAIN_SHARE * (high - low)
    return min(high, max(low, math.floor(can.model.gains.get(way, usual))))


def check_request(can: Abilities, request: Request) -> None:
    """What can be refused without touching the device."""
    if not within(request.frequency, can.frequencies):
        in_mhz = within(request.frequency * 1e6, can.frequencies)
        raise ValueError(
            f"the {request.way} frequency is {si(request.frequency)}; "
            f"{can.name} tunes {spans_text(can.frequencies)}"
            + (f" (for megahertz, write {request.frequency:.9g}M)" if in_mhz else "")
        )
    if request.antenna and can.antennas and request.antenna not in can.antennas:
        raise ValueError(
            f"the {request.way} antenna is '{request.antenna}'; "
            f"{can.name} has {', '.join(can.antennas)}"
        )


def _set_rate(tuner: Tuner, can: Abilities, request: Request) -> float:
    asked = choose_rate(can, request)
    tuner.set_rate(asked)
    rate = tuner.read().rate
    slack = 1 + RATE_TOLERANCE if request.device_rate else MOST_RATE_ROUNDING
    least = max(asked / slack, request.sample_rate * (1 - RATE_TOLERANCE))
    if not least <= rate <= asked * slack:
        raise ValueError(
            f"{can.name} was asked for {si(asked, 'sample/s')} but runs at {si(rate, 'sample/s')}"
        )
    return rate


def _tune(tuner: Tuner, can: Abilities, request: Request, rate: float) -> tuple[float, float]:
    """Returns the oscillator's offset, and the signal's place in the device's samples."""
    target = request.frequency / (1 + request.ppm * 1e-6)
    offsets = choose_offsets(can, request, rate)
    for offset in [each for each in offsets if within(target + each, can.frequencies)] or [0]:
        centre = round(target if can.shifts else target + offset)
        tuner.tune(centre, offset if can.shifts else 0)
        tuned = tuner.read().frequency
        if abs(tuned - centre) <= TUNING_TOLERANCE_HZ:
            return offset, 0 if can.shifts or not offset else target - tuned
    raise ValueError(
        f"{can.name} did not tune to {si(request.frequency)} for {request.way}: "
        f"it is at {si(round(tuned))}" + (can.model.tuning_hint and f"; {can.model.tuning_hint}")
    )


def _set_bandwidth(tuner: Tuner, can: Abilities, request: Request, offset: float) -> None:
    if not can.bandwidths:
        return
    asked = _lowest_rate(2 * abs(offset) + request.sample_rate, can.bandwidths)
    asked = min(asked, can.bandwidths[-1].high)
    tuner.set_bandwidth(asked)
    got = tuner.read().bandwidth
    needed = 2 * (abs(offset) + HALF_WIDTH * request.sample_rate)
    if got and not needed <= got <= 2 * asked:  # a filter has few steps
        raise ValueError(
            f"{can.name}'s {request.way} filter is {si(got)} wide after asking for {si(asked)}; "
            f"the signal needs {si(round(needed))}"
        )


def _set_gain(tuner: Tuner, can: Abilities, request: Request) -> None:
    way, gain = request.way, request.gain
    if not can.gains:
        if gain:
            raise ValueError(f"the {way} gain is {gain:g} dB, but {can.name} has none to set")
        return
    if gain is None:
        gain = default_gain(can, way)
    if not within(gain, [can.gains]):
        raise ValueError(
            f"the {way} gain is {gain:g} dB; {can.name} takes {can.gains.low:g} to "
            f"{can.gains.high:g}" + (", where the highest is full power" if way == "tx" else "")
        )
    tuner.set_gain(gain)
    got = tuner.read()
    if got.automatic_gain:
        raise ValueError(f"{can.name} will not turn its automatic gain off")
    excess = EXCESS_POWER_DB if way == "tx" else GAIN_TOLERANCE_DB
    if request.gain_shows and not -GAIN_TOLERANCE_DB <= got.gain - gain <= excess:
        raise ValueError(
            f"{can.name} was asked for {gain:g} dB of {way} gain but has {got.gain:g} dB"
        )


def _set_antenna(tuner: Tuner, can: Abilities, request: Request) -> None:
    name = request.antenna
    # A USRP listens on RX2 unless told, but one antenna is enough for half duplex.
    if not name and request.frequency == request.other_frequency and "TX/RX" in can.antennas:
        name = "TX/RX"
    if name and can.antennas:
        tuner.set_antenna(name)
        if name not in (got := tuner.read().antenna, AUTOMATIC_ANTENNA):
            raise ValueError(f"{can.name} was asked for antenna {name} but uses {got}")


def _apply(tuner: Tuner, request: Request) -> Setting:
    can = tuner.abilities()
    rate = _set_rate(tuner, can, request)
    offset, shift = _tune(tuner, can, request, rate)
    _set_bandwidth(tuner, can, request, offset)
    _set_antenna(tuner, can, request)
    tuner.enable()
    can = tuner.abilities()  # the range of gains may depend on the frequency
    _set_gain(tuner, can, request)
    return Setting(request, can.name, tuner.read(), can.gains, offset, shift)


def set_gain_again(tuner: Tuner, setting: Setting) -> Setting:
    """Once a gain that could not be read back can be."""
    request = setting.request._replace(gain_shows=True)
    try:
        _set_gain(tuner, tuner.abilities(), request)
    except ValueError as error:
        raise RuntimeError(str(error)) from None
    return setting._replace(request=request, reading=tuner.read())


def set_up(jobs: Sequence[tuple[Tuner, Request]]) -> list[Setting]:
    """Sets each way in turn. Raises ValueError unless all of them are as asked."""
    for tuner, request in jobs:
        check_request(tuner.abilities(), request)
    settings = [_apply(tuner, request) for tuner, request in jobs]
    for (tuner, request), setting in zip(jobs, settings):  # two ways may share a clock or a tuner
        then, now = setting.reading, tuner.read()
        moved = abs(now.frequency - then.frequency) > TUNING_TOLERANCE_HZ
        if moved or not same_rate(now.rate, then.rate):
            raise ValueError(
                f"setting the other way moved {setting.name}'s {request.way} to "
                f"{si(round(now.frequency))} and {si(now.rate, 'sample/s')}"
            )
    return settings
