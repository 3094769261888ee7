# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP, through gr-uhd's blocks."""

import math
import os
import re
import time
from typing import Any, Sequence

import pmt
from gnuradio import gr

from ..kite_python import _internal
from . import missing
from .health import SLIPS, RadioFailed, Stall
from .kind import Found, Say
from .models import Model
from .settings import Settings
from .tuned import Tuned, described
from .tuning import Abilities, Reading, same_rate
from .._units import Span

LENGTH_TAG = "packet_len"
# Nothing says when a USRP has sent all that it was given, but the link is at most a burst ahead.
DRAIN_S = 0.5
PACKET_SAMPLES = 2048
RATE_TRIALS = (1, 1.25, 1.6, 2.5)  # times the sample rate; the rates are the clock's divisors


def _uhd() -> Any:
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    from gnuradio import uhd

    return uhd


def _spans(meta_range: Any) -> list[Span]:
    low, high = meta_range.start(), meta_range.stop()
    return [Span(low, high)] if high > 0 else []


class UsrpTuner:
    """UHD clips every value to its range, and rounds a rate to what the clock gives."""

    def __init__(self, block: Any, sample_rate: float = 0) -> None:
        self._block = block
        self.name = f"USRP {block.get_usrp_info(0).get('mboard_id', '')}".strip()
        self._rates = self._rates_near(sample_rate) or _spans(block.get_samp_rates())

    def _rates_near(self, sample_rate: float) -> list[Span]:
        """By trial, since a B2xx changes its clock to suit the rate."""
        for factor in RATE_TRIALS if sample_rate else ():
            self._block.set_samp_rate(factor * sample_rate)
            rate = self._block.get_samp_rate()
            if same_rate(rate, sample_rate):
                return [Span(sample_rate, sample_rate)]
            if rate > sample_rate:
                return [Span(rate, rate)]
        return []

    def abilities(self) -> Abilities:
        block = self._block
        return Abilities(
            self.name,
            Model(good_rates=Span(0, math.inf)),
            rates=self._rates,
            frequencies=_spans(block.get_freq_range(0)),
            bandwidths=_spans(block.get_bandwidth_range(0)),
            gains=next(iter(_spans(block.get_gain_range(0))), None),
            antennas=list(block.get_antennas(0)),
            shifts=True,
        )

    def set_rate(self, rate: float) -> None:
        self._block.set_samp_rate(rate)

    def tune(self, frequency: float, lo_offset: float) -> None:
        self._block.set_center_freq(_uhd().tune_request(float(frequency), float(lo_offset)), 0)

    def set_bandwidth(self, bandwidth: float) -> None:
        self._block.set_bandwidth(bandwidth, 0)

    def set_antenna(self, name: str) -> None:
        self._block.set_antenna(name, 0)

    def enable(self) -> None:
        pass

    def set_gain(self, gain: float) -> None:
        self._block.set_gain(float(gain), 0)

    def read(self) -> Reading:
        block = self._block
        return Reading(
            block.get_samp_rate(),
            block.get_center_freq(0),
            block.get_bandwidth(0),
            block.get_gain(0),
            block.get_antenna(0),
        )


class Events(gr.basic_block):
    """Counts what gr-uhd's blocks publish on async_msgs."""

    def __init__(self) -> None:
        super().__init__("usrp_events", None, None)
        self.slips, self.errors, self.last_error = 0, 0, ""
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message: Any) -> None:
        fields = pmt.cdr(message)
        overflows = pmt.dict_ref(fields, pmt.intern("overflows"), pmt.from_uint64(0))
        self.slips += pmt.to_uint64(overflows)
        codes = pmt.dict_ref(fields, pmt.intern("event_code"), pmt.PMT_NIL)
        for index in range(pmt.length(codes)):
            code = pmt.symbol_to_string(pmt.nth(index, codes))
            if code.startswith("underflow"):
                self.slips += 1
            elif code != "burst_ack":
                self.errors, self.last_error = self.errors + 1, code.replace("_", " ")


class Usrp(Tuned):
    bursts = True  # so that the antenna switch follows the transmitter

    def __init__(self, address: str, ways: Sequence[str], settings: Settings, say: Say) -> None:
        super().__init__(address, ways, settings, say)
        self._blocks: dict[str, Any] = {}
        self._taps: dict[str, tuple[Any, Any]] = {}
        self._events = {way: Events() for way in ways}
        self._stalls: dict[str, Stall] = {}

    @staticmethod
    def find() -> list[Found]:
        uhd = _uhd()
        addresses = [each.to_string() for each in uhd.find(uhd.device_addr_t(""))]
        return [described(dict(re.findall(r"([^,=]+)=([^,]+)", one))) for one in addresses]

    def tuner(self, way: str, sample_rate: float = 0) -> UsrpTuner:
        if way not in self._blocks:
            try:
                uhd = _uhd()
                stream = uhd.stream_args(cpu_format="fc32", channels=[0])
                self._blocks[way] = (
                    uhd.usrp_sink(self.address, stream, LENGTH_TAG)
                    if way == "tx"
                    else uhd.usrp_source(self.address, stream)
                )
            except (ImportError, RuntimeError, LookupError) as error:
                spec = f"uhd:{self.address}".rstrip(":")
                raise RadioFailed(f"cannot open {spec}: {missing.for_uhd(error)}") from None
        return UsrpTuner(self._blocks[way], sample_rate)

    def buffer_s(self, way: str) -> float:
        return PACKET_SAMPLES / self.tuned[way].reading.rate

    def stream(self, way: str, graph: Any) -> list[Any]:
        """With two taps in a row. Samples wait between them only if what follows is stuck."""
        block, tap = self._blocks[way], _internal.radio.tap
        taps = tap(None, False), tap(None, False)
        self._taps[way], self._stalls[way] = taps, Stall(self.tuned[way].name, way)
        if "async_msgs" in pmt.write_string(block.message_ports_out()):  # not on older sources
            graph.msg_connect(block, "async_msgs", self._events[way], "in")
        return [*taps, block] if way == "tx" else [block, *taps]

    def check(self) -> None:
        for way, (before, after) in self._taps.items():
            if before.running():
                moved = self._taken() if way == "tx" else after.samples()
                waiting = (before.samples() > moved) == (way == "tx")
                self._stalls[way].check(moved, waiting, self._events[way].last_error)

    def _taken(self) -> int:
        """By the sink; or if that is a hierarchy, which keeps no count, given to it."""
        if count := getattr(self._blocks["tx"], "nitems_read", None):
            return int(count(0))
        return int(self._taps["tx"][1].samples())

    def stats(self) -> dict[str, float]:
        """The link's own levels serve, as nothing is filtered out before it."""
        stats: dict[str, float] = {SLIPS[way]: seen.slips for way, seen in self._events.items()}
        return {**stats, "radio.errors": sum(seen.errors for seen in self._events.values())}

    def drain(self) -> None:
        if "tx" in self._taps and (given := self._taps["tx"][0]).samples():
            if given.ended() and given.samples() > self._taken():
                raise RadioFailed("the USRP stopped with samples unsent")
            time.sleep(DRAIN_S)

    def close(self) -> None:
        self._taps.clear()
        self._blocks.clear()
