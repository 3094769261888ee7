# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP, through gr-uhd's blocks."""

import math
import os
import re
import time
from typing import Any

import pmt
from gnuradio import blocks, gr

from .conversion import LENGTH_TAG
from .health import Health, RadioFailed
from .models import Model
from .tuning import Abilities, Reading, Setting, same_rate
from .._units import Span

# Nothing says when a USRP has sent all that it was given, but the link is at most a burst ahead.
DRAIN_S = 0.5
PACKET_SAMPLES = 2048
RATE_TRIALS = (1, 1.25, 1.6, 2.5)  # times the sample rate; the rates are the clock's divisors


def _uhd() -> Any:
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    from gnuradio import uhd

    return uhd


def find() -> list[dict[str, str]]:
    uhd = _uhd()
    addresses = [each.to_string() for each in uhd.find(uhd.device_addr_t(""))]
    return [dict(re.findall(r"([^,=]+)=([^,]+)", address)) for address in addresses]


def _spans(meta_range: Any) -> list[Span]:
    low, high = meta_range.start(), meta_range.stop()
    return [Span(low, high)] if high > 0 else []


class UsrpTuner:
    """UHD clips every value to its range, and rounds a rate to what the clock gives."""

    def __init__(self, block: Any, sample_rate: float = 0) -> None:
        self._block = block
        self.name = "USRP " + block.get_usrp_info(0).get("mboard_id", "")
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
            self.name.strip(),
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

    def __init__(self, health: Health) -> None:
        super().__init__("usrp_events", None, None)
        self._health = health
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message: Any) -> None:
        fields = pmt.cdr(message)
        overflows = pmt.dict_ref(fields, pmt.intern("overflows"), pmt.from_uint64(0))
        self._health.slips += pmt.to_uint64(overflows)
        codes = pmt.dict_ref(fields, pmt.intern("event_code"), pmt.PMT_NIL)
        for index in range(pmt.length(codes)):
            code = pmt.symbol_to_string(pmt.nth(index, codes))
            if code.startswith("underflow"):
                self._health.slips += 1
            elif code != "burst_ack":
                self._health.error(code.replace("_", " "))


class UsrpDevice:
    ways = ["tx", "rx"]
    full_duplex = True
    needs_bursts = True  # so that the antenna switch follows the transmitter

    def __init__(self, address: str) -> None:
        self._address = address
        self._blocks: dict[str, Any] = {}
        self._rates: dict[str, float] = {}
        self._taps: dict[str, tuple[Any, Any]] = {}
        self._events: dict[str, Events] = {}
        self.health: dict[str, Health] = {}

    def tuner(self, way: str, sample_rate: float = 0) -> UsrpTuner:
        if way not in self._blocks:
            try:
                uhd = _uhd()
                stream = uhd.stream_args(cpu_format="fc32", channels=[0])
                self._blocks[way] = (
                    uhd.usrp_sink(self._address, stream, LENGTH_TAG)
                    if way == "tx"
                    else uhd.usrp_source(self._address, stream)
                )
            except (ImportError, RuntimeError, LookupError) as error:
                spec = f"uhd:{self._address}".rstrip(":")
                cause = "no such USRP was found" if "No devices found" in str(error) else error
                raise RadioFailed(
                    f"cannot open {spec}: {cause}; `gr_kite probe` lists the devices"
                ) from None
        return UsrpTuner(self._blocks[way], sample_rate)

    def start(self, settings: list[Setting]) -> None:
        for setting in settings:
            way = setting.request.way
            self._rates[way] = setting.reading.rate
            self.health[way] = Health(setting.name, way)

    def buffer_s(self, way: str) -> float:
        return PACKET_SAMPLES / self._rates[way]

    def source(self, top: Any) -> Any:
        before, after = self._tap(top, "rx")
        top.connect(self._blocks["rx"], before)
        return after

    def sink(self, top: Any, bursts: bool) -> Any:
        before, after = self._tap(top, "tx")
        top.connect(after, self._blocks["tx"])
        return before

    def _tap(self, top: Any, way: str) -> tuple[Any, Any]:
        """Two copies in a row. Samples wait between them only if what follows is stuck."""
        self._taps[way] = blocks.copy(gr.sizeof_gr_complex), blocks.copy(gr.sizeof_gr_complex)
        top.connect(*self._taps[way])
        block = self._blocks[way]
        if "async_msgs" in pmt.write_string(block.message_ports_out()):  # not on older sources
            self._events[way] = Events(self.health[way])
            top.msg_connect(block, "async_msgs", self._events[way], "in")
        return self._taps[way]

    def check(self) -> None:
        for way, (before, after) in self._taps.items():
            if before.detail() is None or after.detail() is None:  # not started yet
                continue
            health = self.health[way]
            health.samples = self._taken() if way == "tx" else after.nitems_written(0)
            backlog = before.nitems_written(0) > health.samples
            health.waiting = backlog if way == "tx" else not backlog
            health.check()

    def _taken(self) -> int:
        """By the sink; or if that is a hierarchy, which keeps no count, given to it."""
        count = getattr(self._blocks["tx"], "nitems_read", self._taps["tx"][1].nitems_written)
        return int(count(0))

    def levels(self) -> dict[str, float]:
        """The link's own figures serve, as nothing is filtered out before it."""
        return {}

    def drain(self) -> None:
        before = self._taps["tx"][0] if "tx" in self._taps else None
        if before is None or before.detail() is None:
            return
        if before.detail().done() and before.nitems_written(0) > self._taken():
            raise RadioFailed("the USRP stopped with samples unsent")
        time.sleep(DRAIN_S)

    def close(self) -> None:
        self._blocks.clear()
