# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor's figures as text."""

import math

from .meter import Reading

UNKNOWN = "–"
HEADINGS = {
    "snr": "SNR",
    "modulation": "Modulation",
    "code_rate": "Code rate",
    "throughput": "Throughput",
    "capacity": "Capacity",
    "share": "Of capacity",
    "round_trip": "Round trip",
    "acks": "ACKs",
    "nacks": "NACKs",
    "frames_lost": "Frames lost",
}


def rate_unit(bps: float) -> tuple[float, str]:
    return (1e6, "Mb/s") if bps >= 999_500 else (1e3, "kb/s") if bps >= 999.5 else (1, "b/s")


def _number(value: float, spec: str, unit: str = "") -> str:
    return f"{value:{spec}} {unit}".strip() if math.isfinite(value) else UNKNOWN


def _rate(bps: float) -> str:
    scale, unit = rate_unit(bps)
    value = bps / scale
    decimals = 0 if scale == 1 or value >= 100 else 1 if value >= 10 else 2
    return _number(value, f".{decimals}f", unit)


def _modulation(bits: float) -> str:
    if not 1 <= bits <= 10:
        return UNKNOWN
    return {1: "BPSK", 2: "QPSK", 3: "8PSK"}.get(round(bits), f"{2 ** round(bits)}QAM")


def texts(r: Reading) -> dict[str, str]:
    """With the keys of HEADINGS."""
    # Data is delivered in order, so a mean can hold more than its own time carried.
    is_share = 0 <= r.throughput_bps <= r.capacity_bps and r.capacity_bps > 0
    share = r.throughput_bps / r.capacity_bps if is_share else math.nan
    return {
        "snr": _number(r.snr_db, ".1f", "dB"),
        "modulation": _modulation(r.bits_per_symbol),
        "code_rate": _number(r.code_rate, ".2f"),
        "throughput": _rate(r.throughput_bps),
        "capacity": _rate(r.capacity_bps),
        "share": _number(100 * share, ".0f", "%"),
        "round_trip": _number(
            1e3 * r.round_trip_s, ".1f" if r.round_trip_s < 0.01 else ".0f", "ms"
        ),
        "acks": _number(r.acks, ",.0f"),
        "nacks": _number(r.nacks, ",.0f"),
        "frames_lost": _number(r.frames_lost, ",.0f"),
    }


def absence(what: str, silent_s: float, stale_s: float) -> str:
    """Empty while it is recent."""
    if silent_s <= stale_s:
        return ""
    return f"No {what} for {silent_s:.0f} s" if math.isfinite(silent_s) else f"No {what} yet"
