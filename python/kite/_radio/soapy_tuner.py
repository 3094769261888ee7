# SPDX-License-Identifier: GPL-3.0-or-later
"""A Tuner for SoapySDR, through one of gr-soapy's blocks or on the device itself."""

from typing import Any, Callable, Iterable, Optional

from .models import model_of, share_gain
from .tuning import Abilities, Reading
from .._units import Span, merged


def _spans(ranges: Iterable[Any]) -> list[Span]:
    return merged([Span(each.minimum(), each.maximum()) for each in ranges if each.maximum() > 0])


class SoapyTuner:
    """gr-soapy's blocks do not tell Python the names of their driver and hardware.

    `enable` is called before the gain is set: until its receive stream is set up, a bladeRF 2.0
    reads back 60 dB whatever it was given.
    """

    def __init__(
        self,
        block: Any,
        way: str,
        driver: str = "",
        hardware: str = "",
        enable: Optional[Callable[[], None]] = None,
    ) -> None:
        self._block, self._way, self._enable = block, way, enable
        self.model = model_of(driver, hardware)
        # A LimeSDR's driver is named for its USB chip, and an RTL-SDR's hardware for its tuner.
        self.name = (hardware if "SDR" in hardware else driver) or "the radio"

    def abilities(self) -> Abilities:
        block, known = self._block, self.model.frequencies
        gains = block.get_gain_range(0)
        span: Optional[Span] = Span(gains.minimum(), gains.maximum())
        return Abilities(
            self.name,
            self.model,
            rates=_spans(block.get_sample_rate_range(0)),
            frequencies=[known] if known else _spans(block.get_frequency_range(0)),
            bandwidths=_spans(block.get_bandwidth_range(0)),
            gains=span if gains.maximum() > gains.minimum() else None,
            antennas=[one for one in block.list_antennas(0) if one not in self.model.dead_ports],
        )

    def set_rate(self, rate: float) -> None:
        self._block.set_sample_rate(0, float(rate))

    def tune(self, frequency: float, lo_offset: float) -> None:
        self._block.set_frequency(0, float(frequency))

    def set_bandwidth(self, bandwidth: float) -> None:
        self._block.set_bandwidth(0, float(bandwidth))

    def set_antenna(self, name: str) -> None:
        self._block.set_antenna(0, name)

    def enable(self) -> None:
        if self._enable:
            self._enable()

    def set_gain(self, gain: float) -> None:
        if self._way == "rx":  # not has_gain_mode(), which a bladeRF answers by trying it
            self._block.set_gain_mode(0, False)
        if self._way in self.model.stages:
            for stage, share in share_gain(gain, self.model.stages[self._way]).items():
                self._block.set_gain(0, stage, float(share))
        else:
            self._block.set_gain(0, float(gain))

    def read(self) -> Reading:
        block = self._block
        return Reading(
            block.get_sample_rate(0),
            block.get_frequency(0),
            block.get_bandwidth(0),
            block.get_gain(0),
            block.get_antenna(0),
            self._way == "rx" and block.get_gain_mode(0),
        )
