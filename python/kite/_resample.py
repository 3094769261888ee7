# SPDX-License-Identifier: GPL-3.0-or-later
"""From any sample rate to any other, with GNU Radio's filters."""

import math
from fractions import Fraction
from typing import Any

from gnuradio import filter as filters
from gnuradio.fft import window

PHASES = 32  # with linear interpolation between them, images are 60 dB down or more
STOP_BAND_DB = 70  # below the noise of an 8-bit or 12-bit radio


def low_pass(gain: float, rate: float, cutoff: float, transition: float) -> Any:
    beta = 0.1102 * (STOP_BAND_DB - 8.7)  # Kaiser's formula
    return filters.firdes.low_pass(
        gain, 1, cutoff / rate, transition / rate, window.WIN_KAISER, beta
    )


def rational_resampler(ratio: Fraction, transition: float) -> Any:
    """One block that gives exactly `ratio` samples for each, so that places can be foretold.

    It cuts off at half of the lower rate, over `transition` of that rate.
    """
    up, down = ratio.numerator, ratio.denominator
    taps = low_pass(up, max(up, down), 0.5, transition)
    return filters.rational_resampler_ccf(up, down, taps)


def resampler(from_rate: float, to_rate: float) -> list[Any]:
    """Blocks to connect in a row. They are flat to 0.4 of the lower rate, and keep the level."""
    if math.isclose(from_rate, to_rate, rel_tol=1e-9):
        return []
    chain, lower = [], min(from_rate, to_rate)
    if (factor := int(from_rate / to_rate / 2)) > 1:
        taps = low_pass(1, from_rate, from_rate / factor / 2, from_rate / factor - 1.2 * lower)
        chain.append(filters.fft_filter_ccf(factor, taps))
        from_rate /= factor
    taps = low_pass(PHASES, PHASES * from_rate, lower / 2, 0.2 * lower)
    return [*chain, filters.pfb_arb_resampler_ccf(to_rate / from_rate, taps, PHASES)]
