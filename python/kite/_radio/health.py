# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a radio's samples flow."""

import time
from typing import Callable

STALL_S = 4.0  # a HackRF's buffer at its lowest rate is 0.13 s, and drivers time out after 1 s
LONGEST_TICK_S = 0.25  # if checks are further apart, it was the computer that stood still
SLIPS = {"tx": "radio.underflows", "rx": "radio.overflows"}


class RadioFailed(RuntimeError):
    """The device or its driver, and not the user's settings."""


class Stall:
    """Of one way. Call check() often."""

    def __init__(self, name: str, way: str, clock: Callable[[], float] = time.monotonic) -> None:
        self._name, self._way, self._clock = name, way, clock
        self._checked_at, self._samples, self._stalled_s = clock(), 0, 0.0

    def check(self, samples: int, waiting: bool, last_error: str = "") -> None:
        """Raises RadioFailed once the stream has waited too long for the device itself."""
        now = self._clock()
        if waiting and samples == self._samples:
            self._stalled_s += min(now - self._checked_at, LONGEST_TICK_S)
        else:
            self._stalled_s = 0
        self._checked_at, self._samples = now, samples
        if self._stalled_s >= STALL_S:
            raise RadioFailed(
                f"{self._name} has {'taken' if self._way == 'tx' else 'delivered'} no samples "
                f"for {STALL_S:g} s: is it unplugged?" + (f" ({last_error})" if last_error else "")
            )
