# SPDX-License-Identifier: GPL-3.0-or-later
"""What a Kite Radio is asked for. Errors name the command's flags, which have the same names."""

import dataclasses
import os
from typing import Any, Callable, Mapping, Optional, Sequence

from .._recording import names, samples
from .._recording.notes import Notes
from .._units import Span, number_in
from ..kite_python import link_config
from .band import Band

USUAL_SAMPLE_RATE = 1e6
USUAL_SAMPLES_PER_SYMBOL = 2

FREQUENCIES, RATES = Span(1, 1e12), Span(1e3, 1e9)
GAINS, CRYSTAL_ERRORS = Span(-200, 200), Span(-1000, 1000)
SPANS = {
    "sample_rate": RATES,
    "samples_per_symbol": Span(2, 32),
    "freq": FREQUENCIES,
    "tx_freq": FREQUENCIES,
    "rx_freq": FREQUENCIES,
    "tx_gain": GAINS,
    "rx_gain": GAINS,
    "ppm": CRYSTAL_ERRORS,
    "tx_ppm": CRYSTAL_ERRORS,
    "rx_ppm": CRYSTAL_ERRORS,
    "device_rate": RATES,
    "lo_offset": Span(-1e9, 1e9),
    "tx_delay": Span(0, 2),
    "tx_limit": Span(5, 3600),
    "esn0_db": Span(-30, 70),
    "dwell_s": Span(0.1, 86400),
    "recording_rate": Span(samples.LEAST_RATE, samples.MOST_RATE),
    "recording_freq": Span(0, samples.MOST_FREQUENCY),
    "recording_channel": Span(0, samples.MOST_CHANNELS - 1),
}
FLAGS = {"esn0_db": "--esn0", "dwell_s": "--dwell", "more_parts": "more than one --radio"}
WHOLE_NUMBERS = ("samples_per_symbol", "recording_channel")


def flag(name: str) -> str:
    return FLAGS.get(name) or "--" + name.replace("_", "-")


def _checked(name: str, value: Any) -> Optional[float]:
    """None for no value, and for a 0 that cannot be one."""
    span = SPANS[name]
    if value in (None, "") or (value in (0, "0") and span.low > 0):
        return None
    number = number_in(value, span, flag(name))
    if name in WHOLE_NUMBERS and not number.is_integer():
        raise ValueError(f"{flag(name)} is {value}; it must be a whole number")
    return int(number) if name in WHOLE_NUMBERS else number


def _format(text: str) -> str:
    if (name := text.lstrip(".").lower()) not in names.FORMATS:
        raise ValueError(f"--format is {text!a}; it must be one of {', '.join(names.FORMATS)}")
    return names.FORMATS[name]


@dataclasses.dataclass
class Settings:
    """None, "" and False stand for what was not given."""

    sample_rate: Any = None
    samples_per_symbol: Any = None
    freq: Any = None
    tx_freq: Any = None
    rx_freq: Any = None
    tx_gain: Any = None
    rx_gain: Any = None
    tx_antenna: str = ""
    rx_antenna: str = ""
    ppm: Any = None
    tx_ppm: Any = None
    rx_ppm: Any = None
    device_rate: Any = None
    lo_offset: Any = None
    burst_mode: bool = False
    esn0_db: Any = None  # a list
    dwell_s: Any = None
    record: str = ""
    format: str = ""
    recording_rate: Any = None
    recording_freq: Any = None
    recording_channel: Any = None
    band: Any = None
    full_duplex: bool = False
    tx_delay: Any = None
    tx_limit: Any = None
    ptt: str = ""
    callsign: str = ""
    more_parts: Sequence[str] = ()  # of a recording

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Settings":
        return cls(**{field.name: arguments[field.name] for field in dataclasses.fields(cls)})

    def __post_init__(self) -> None:
        steps = self.esn0_db
        steps = steps.split(",") if isinstance(steps, str) else steps
        steps = [steps] if not hasattr(steps, "__iter__") else steps
        self.esn0_db = [_checked("esn0_db", one) for one in steps if one not in (None, "")] or None
        for name in SPANS.keys() - {"esn0_db"}:
            setattr(self, name, _checked(name, getattr(self, name)))
        self.recording_channel = self.recording_channel or None
        self.band = Band.parse(self.band) if self.band else None
        self.record = os.fspath(self.record or "")
        self.format = _format(self.format) if self.format else ""
        self.given = [
            name
            for name, value in dataclasses.asdict(self).items()
            if not (value is None or value is False or value in ("", (), []))
        ]
        self.sample_rate = self.sample_rate or USUAL_SAMPLE_RATE
        self.samples_per_symbol = self.samples_per_symbol or USUAL_SAMPLES_PER_SYMBOL
        self.link: Optional[link_config] = None  # once a node has taken the radio
        self.node_stats: Callable[[], Mapping[str, float]] = dict  # likewise
        self.band_watch: Any = None  # once a sound card listens
        self.notes = Notes()  # once a recording is open

    def of_way(self, way: str, name: str) -> Any:
        """tx_NAME or rx_NAME, or else NAME."""
        value = getattr(self, f"{way}_{name}")
        return getattr(self, name) if value is None else value
