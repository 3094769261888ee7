# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_kite link`'s impairments, which are counted in symbols, as settings of a channel_config."""

import math
import re
from typing import Any, Mapping

SAMPLES_PER_SYMBOL = 2
DROPPED_SAMPLES = 1000
PHASE_NOISE_SYMBOLS = 500

# Of the silence that ends each burst, what a delay can use and still let the burst through.
SPARE_SYMBOLS = 16


def needs_clock(given: Mapping[str, float]) -> bool:
    """A channel moves on only as samples pass, so for these they must pass in pauses too."""
    return bool(given["fading"] or given["feedback_delay"] or given["delay"] > SPARE_SYMBOLS)


def added_to(named: Mapping[str, Any], given: Mapping[str, float]) -> dict[str, Any]:
    """named has the sample rate and any other settings; in given, 0 is an absent impairment."""
    rate = named["sample_rate"]
    symbol_rate = rate / SAMPLES_PER_SYMBOL
    doppler_hz = named.get("doppler_hz", 0) + given["fading"] * symbol_rate
    profile = named.get("profile", "flat" if doppler_hz else "awgn")
    if given["fading"]:  # a path with a phase of its own would not fade
        profile = re.sub(r"(:[^:/]+):[^:/]+", r"\1", re.sub("(?i)^awgn$", "flat", profile))
    # A phase that wanders within these degrees rms starts off as this random walk does.
    walk = 2 * math.radians(given["phase_noise"]) ** 2 / PHASE_NOISE_SYMBOLS
    settings = {
        **named,
        "samples_per_symbol": SAMPLES_PER_SYMBOL,
        "profile": profile,
        "doppler_hz": doppler_hz,
        "echo_db": given["echo_db"] or None,
        "delay_s": given["delay"] / symbol_rate,
        "offset_hz": given["cfo"] * symbol_rate,
        "clock_ppm": given["clock_ppm"],
        "linewidth_hz": walk * symbol_rate / (2 * math.pi),
        "dc_db": max(-100, 20 * math.log10(given["dc"])) if given["dc"] else None,
        "gain_db": given["gain_db"],
        "phase_deg": given["phase"],
    }
    if given["drop_every"]:
        settings["drop_samples"] = DROPPED_SAMPLES
        settings["drops_per_s"] = rate / (given["drop_every"] - DROPPED_SAMPLES)
    return settings
