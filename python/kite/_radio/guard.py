# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands' care for a radio, for flowgraphs that use GNU Radio's own radio blocks."""

from typing import Any, Optional

from . import tuning
from .health import Stall
from .soapy_tuner import SoapyTuner
from .usrp import UsrpTuner

# Its gain reads back only once the flowgraph runs, so check() reads it then.
BLADERF_2_STAGES = ["full"]


class radio_guard:
    """Sets up a gr-soapy or gr-uhd source and sink, and reads every setting back.

    Make it before the flowgraph starts. It raises ValueError for a frequency, rate, gain or
    filter that the radio has not taken, and str() of it says what is really set. Either
    block may be None. A gain of None suits the radio, and is well below full power.
    """

    def __init__(
        self,
        source: Any,
        sink: Any,
        sample_rate: float,
        *,
        rx_freq: float = 0,
        tx_freq: float = 0,
        rx_gain: Optional[float] = None,
        tx_gain: Optional[float] = None,
    ) -> None:
        jobs: list[tuple[tuning.Tuner, tuning.Request]] = []
        ways = (("tx", sink, tx_freq, tx_gain, rx_freq), ("rx", source, rx_freq, rx_gain, tx_freq))
        for way, block, frequency, gain, other in ways:
            if block is None:
                continue
            if not frequency > 0:
                raise ValueError(f"{way}_freq is {frequency:g}; give a frequency that you may use")
            is_usrp = hasattr(block, "get_usrp_info")
            request = tuning.Request(
                way,
                frequency,
                sample_rate,
                gain,
                device_rate=sample_rate,
                lo_offset=None if is_usrp else 0,
                other_frequency=other or None,
            )
            if is_usrp:
                jobs.append((UsrpTuner(block, sample_rate), request))
            else:
                late = way == "rx" and list(block.list_gains(0)) == BLADERF_2_STAGES
                jobs.append((SoapyTuner(block, way), request._replace(gain_shows=not late)))
        if not jobs:
            raise ValueError("a radio_guard needs a source or a sink")
        self._settings = tuning.set_up(jobs)
        self._source = source
        self._late = None if jobs[-1][1].gain_shows else (jobs[-1][0], self._settings[-1])
        self._stall = Stall(self._settings[-1].name, "rx")

    def __str__(self) -> str:
        return "\n".join(map(str, self._settings))

    def check(self) -> None:
        """Raises RuntimeError once the source has stopped. Call it ten times a second."""
        if self._source is None:
            return
        if (samples := self._source.nitems_written(0)) and self._late:
            self._settings[-1], self._late = tuning.set_gain_again(*self._late), None
        self._stall.check(samples, waiting=True)
