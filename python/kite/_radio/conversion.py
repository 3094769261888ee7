# SPDX-License-Identifier: GPL-3.0-or-later
"""Between a link's samples and a device's, which come faster and have the signal off centre."""

import math
from fractions import Fraction
from typing import Any

from gnuradio import blocks

from .._resample import rational_resampler
from ..kite_python import _internal
from .tuning import Setting, same_rate

# As shares of the link's sample rate, around a cutoff at half of it. A received signal may be
# 0.12 off frequency and stay whole, and the DC spike is in the stop band.
RX_TRANSITION = 0.09
TX_TRANSITION = 0.22
FILTER_ROOM = 256  # several times the receiving filter's length, at the link's rate
BUFFER_SAMPLES = 1 << 17  # so that each block is woken seldom; they do not fill up


def _ratio(setting: Setting) -> Fraction:
    """Device samples per link sample, in the smallest terms that are near enough."""
    exact = setting.reading.rate / setting.request.sample_rate
    ratios = (Fraction(exact).limit_denominator(10**digits) for digits in range(7))
    return next(ratio for ratio in ratios if same_rate(float(ratio), exact))


def _shifter(hz: float, rate: float) -> Any:
    return blocks.rotator_cc(2 * math.pi * hz / rate)


def from_device(setting: Setting) -> list[Any]:
    """Blocks to connect in a row; none if the device's samples are the link's."""
    if (ratio := _ratio(setting)) == 1:
        return []
    shifter = _shifter(-setting.shift, setting.reading.rate)
    shifter.set_min_output_buffer(0, max(BUFFER_SAMPLES, int(FILTER_ROOM * ratio)))
    return [shifter, *_roomy([rational_resampler(1 / ratio, RX_TRANSITION)])]


def to_device(setting: Setting, bursts: bool) -> list[Any]:
    """With bursts, each keeps a length tag that is right at the device's rate."""
    if (ratio := _ratio(setting)) == 1:
        return []
    chain = rational_resampler(ratio, TX_TRANSITION), _shifter(setting.shift, setting.reading.rate)
    if bursts:
        padder, trimmer = _internal.radio.burst_padding(ratio.numerator, ratio.denominator)
        return [padder, *_roomy([*chain, trimmer])]
    return [_internal.radio.stream_padder(), *_roomy(list(chain))]


def _roomy(chain: list[Any]) -> list[Any]:
    for block in chain:
        block.set_min_output_buffer(0, BUFFER_SAMPLES)
    return chain
