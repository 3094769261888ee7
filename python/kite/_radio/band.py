# SPDX-License-Identifier: GPL-3.0-or-later
"""A band of sound, and the way between it and a link's samples."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

from gnuradio import blocks
from gnuradio import filter as filters

from .._resample import low_pass, rational_resampler, resampler
from .._units import Span, number_in
from ..kite_python import _internal

EDGES, WIDTHS = Span(50, 96000), Span(200, 20000)
OCCUPIED = 0.63  # of the sample rate, at two samples per symbol
LEAST_SAMPLE_RATE = 1000  # that a node takes
RATE_STEP = 10  # keeps the resampler's ratio in small terms
TX_TRANSITION = 0.22  # of the sample rate


class Band(NamedTuple):
    low: float = 300
    high: float = 2700

    @classmethod
    def parse(cls, value: Any) -> "Band":
        """LOW:HIGH, or a pair."""
        edges = value if isinstance(value, (tuple, list)) else str(value).split(":")
        if len(edges) != 2:
            raise ValueError(f"--band is {value!a}; it must be LOW:HIGH in Hz, such as {cls()}")
        band = cls(*(number_in(edge, EDGES, "an edge of --band") for edge in edges))
        if not WIDTHS.low <= band.width <= WIDTHS.high:
            raise ValueError(
                f"--band is {band}; it must be from {WIDTHS.low:g} to {WIDTHS.high:g} Hz wide"
            )
        return band

    def __str__(self) -> str:
        return f"{self.low:.12g}:{self.high:.12g}"

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2

    @property
    def symbol_rate(self) -> int:
        return RATE_STEP * math.floor(self.width / OCCUPIED / RATE_STEP) // 2

    @property
    def samples_per_symbol(self) -> int:
        return 2 * math.ceil(LEAST_SAMPLE_RATE / (2 * self.symbol_rate))

    @property
    def sample_rate(self) -> int:
        return self.symbol_rate * self.samples_per_symbol

    def require_rate(self, rate: float, name: str) -> None:
        if self.high > (highest := rate / 2 - EDGES.low):
            raise ValueError(
                f"--band is {self}, but {name} has {rate:g} samples a second, "
                f"so the band must end by {highest:g} Hz"
            )

    def from_sound(self, rate: float) -> list[Any]:
        """Blocks in a row, which take sound as real parts. A full-scale sine comes out at 1."""
        # The filter passes some mistuning, and stops short of DC and of the band's mirror image.
        margin = min(self.low, rate / 2 - self.high, self.width / 4 + 200)
        taps = low_pass(2, rate, self.width / 2 + 0.7 * margin, 0.6 * margin)
        factor = max(1, int(rate / self.sample_rate / 2))
        return [
            blocks.rotator_cc(-2 * math.pi * self.centre / rate),
            filters.fft_filter_ccf(factor, taps),
            *resampler(rate / factor, self.sample_rate),
        ]

    def to_sound(self, rate: int, bursts: bool) -> list[Any]:
        """Blocks in a row, whose real parts are the sound. Bursts keep their length tags."""
        ratio = Fraction(rate, self.sample_rate)
        chain = [
            rational_resampler(ratio, TX_TRANSITION),
            blocks.rotator_cc(2 * math.pi * self.centre / rate),
        ]
        if not bursts:
            return [_internal.radio.stream_padder(), *chain]
        padder, trimmer = _internal.radio.burst_padding(ratio.numerator, ratio.denominator)
        return [padder, *chain, trimmer]
