# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR at which a curve passes a given error rate."""

import dataclasses
import math
from typing import Callable, Sequence

from .points import Row

MOST_STEPS = 60


@dataclasses.dataclass
class Crossing:
    """Eb/N0 in dB, with what the 95 % intervals of the two nearest points allow."""

    value: float
    low: float
    high: float

    def __sub__(self, other: "Crossing") -> "Crossing":
        middle = self.value - other.value
        return Crossing(
            middle,
            middle - math.hypot(self.value - self.low, other.high - other.value),
            middle + math.hypot(self.high - self.value, other.value - other.low),
        )

    def __str__(self) -> str:
        return f"{self.value:.2f} dB ({self.low:.2f} to {self.high:.2f})"


def between(before: Row, after: Row, name: str, target: float) -> Crossing:
    """Interpolates the logarithm of the error rate. No errors count as few."""

    def logs(suffix: str) -> list[float]:
        return [
            math.log(max(row[name + suffix], row[f"{name}_high"] / 8)) for row in (before, after)
        ]

    first, second = logs("")
    width = after["ebn0_db"] - before["ebn0_db"]
    slope = max(first - second, 1e-9)
    part = min(1.0, (first - math.log(target)) / slope)

    def shifted(suffix: str) -> float:
        one, two = logs(suffix)
        return before["ebn0_db"] + width * (
            part + ((1 - part) * (one - first) + part * (two - second)) / slope
        )

    return Crossing(shifted(""), shifted("_low"), shifted("_high"))


def along(rows: Sequence[Row], name: str, target: float) -> Crossing:
    """Where a curve first passes the target; NaN if it never does."""
    for before, after in zip(rows, rows[1:]):
        if before[name] > target >= after[name]:
            return between(before, after, name, target)
    return Crossing(math.nan, math.nan, math.nan)


def find(
    measure: Callable[[float], Row], name: str, target: float, start: float, step: float
) -> Crossing:
    """Walks from start until two points bracket the target; NaN if none do."""
    last = measure(start)
    direction = 1 if last[name] > target else -1
    for count in range(1, MOST_STEPS):
        row = measure(round(start + direction * count * step, 6))
        if (row[name] > target) != (last[name] > target):
            return along([last, row][::direction], name, target)
        last = row
    return Crossing(math.nan, math.nan, math.nan)
