# SPDX-License-Identifier: GPL-3.0-or-later
"""The level of simulated noise."""

from ..kite_python import _internal


def noise_power_for(esn0_db: float, samples_per_symbol: int) -> float:
    """Of one sample, beside a Burst Modulator's output."""
    return _internal.burst_power * samples_per_symbol * 10 ** (-esn0_db / 10)
