# SPDX-License-Identifier: GPL-3.0-or-later
"""A sound card: a cable, a room, or a voice transceiver."""

import contextlib
import math
import re
import time
from typing import Any, Callable, Optional, Sequence

from ..kite_python import _internal
from . import ptt
from .band import Band
from .health import SLIPS, RadioFailed
from .kind import Found, Kind, Say, Timing
from .settings import Settings, flag

USUAL_RATES = (48000, 96000, 192000)
USUAL_PEAK_DBFS, LEAST_PEAK_DBFS = -20, -80
USUAL_KEYING_S = 0.1  # a transceiver's relays
USUAL_LIMIT_S = 180  # as on most repeaters
LEAD_S = 0.1  # bursts are queued whole, so this only keeps them end to end
LONGEST_BURST_SYMBOLS = 75_000
TIMEOUT_SYMBOLS = 250_000  # a frame at the lowest rate, with its turns
POLL_S = 0.02
CONTACT_CHECK_S = 1


def peak_dbfs(settings: Settings) -> float:
    dbfs = USUAL_PEAK_DBFS if settings.tx_gain is None else settings.tx_gain
    if not LEAST_PEAK_DBFS <= dbfs <= 0:
        raise ValueError(
            f"--tx-gain is {dbfs:g}; for sound it is the peak in dBFS, from {LEAST_PEAK_DBFS} to 0"
        )
    return float(dbfs)


def take_band(settings: Settings) -> Band:
    """Sets the rates that follow from it."""
    band = settings.band or Band()
    for name in ("sample_rate", "samples_per_symbol"):
        if name in settings.given and getattr(settings, name) != getattr(band, name):
            raise ValueError(f"for sound, {flag(name)} follows from --band: leave it out")
        setattr(settings, name, getattr(band, name))
    return band


def usual_rate(band: Band) -> int:
    return next((rate for rate in USUAL_RATES if band.high < 0.45 * rate), USUAL_RATES[-1])


def _callsign(text: str) -> str:
    if text and not re.fullmatch(r"[A-Za-z0-9/-]{3,16}", text):
        raise ValueError(f"--callsign is {text!a}; it must be 3 to 16 letters, digits, / or -")
    return text.upper()


class Audio(Kind):
    takes = (
        *("band", "full_duplex", "tx_gain", "tx_delay", "tx_limit", "ptt", "callsign"),
        "device_rate",
    )

    def __init__(self, address: str, ways: Sequence[str], settings: Settings, say: Say) -> None:
        super().__init__(address or "default", ways, settings, say)
        self.band, self._peak_dbfs = take_band(settings), peak_dbfs(settings)
        self._callsign = _callsign(settings.callsign)
        if settings.ptt:
            ptt.address(settings.ptt)
        elif settings.tx_limit:
            raise ValueError("--tx-limit needs --ptt")
        self.least_timeout_s = TIMEOUT_SYMBOLS / self.band.symbol_rate
        self._longest_burst_s = LONGEST_BURST_SYMBOLS / self.band.symbol_rate
        self.cards: dict[str, Any] = {}
        self.streams: dict[str, Any] = {}
        self._ptt: Optional[ptt.Ptt] = None
        self._bursts_heard, self._heard_at, self._checked_at = 0.0, -math.inf, -math.inf
        self._defers_since, self._said_busy = math.inf, False
        try:
            for way in ways:
                self._open(way)
            if "rx" in ways:
                self._listen()
        except BaseException:
            self.close()
            raise

    @staticmethod
    def find() -> list[Found]:
        return list(_internal.radio.find_sound_cards())

    def _open(self, way: str) -> None:
        wanted = round(self.settings.device_rate or usual_rate(self.band))
        try:
            card = self.cards[way] = _internal.radio.sound_card(self.address, way == "tx", wanted)
        except RuntimeError as error:
            raise RadioFailed(str(error)) from None
        if self.settings.device_rate and card.rate != wanted:
            raise ValueError(
                f"--device-rate is {wanted}; the nearest that '{self.address}' has is {card.rate}"
            )
        self.band.require_rate(card.rate, f"'{self.address}'")

    def _listen(self) -> None:
        card = self.cards["rx"]
        self.settings.band_watch = _internal.radio.band_watch(card.rate, *self.band)
        self.streams["rx"] = _internal.radio.sound_input(card, self.settings.band_watch)
        self.streams["rx"].start()

    def _play(self) -> None:
        given, card = self.settings, self.cards["tx"]
        limit_s = given.tx_limit or max(USUAL_LIMIT_S, math.ceil(self._longest_burst_s))
        delay_s = USUAL_KEYING_S * bool(given.ptt) if given.tx_delay is None else given.tx_delay
        peak = 10 ** (self._peak_dbfs / 20)
        config = _internal.radio.sound_config(
            card.rate, self.band.centre, peak, delay_s, limit_s, self._callsign, bool(given.ptt)
        )
        self._ptt = ptt.Ptt(given.ptt, limit_s) if given.ptt else None
        key = self._ptt.line.fileno() if self._ptt else -1
        watch = given.band_watch if self.half_duplex() else None
        self.streams["tx"] = _internal.radio.sound_output(card, config, key, watch)
        self.streams["tx"].start()

    def set_up(self, node_ways: Sequence[str]) -> list[str]:
        if "tx" in self.ways:
            self._play()
        if "rx" in self.ways and "tx" in node_ways and self.half_duplex():
            self.wait_until(self.settings.band_watch.ready)  # or the first call would be blind
        return [
            f"{way}: audio:{self.address}, {self.band.low:g} to {self.band.high:g} Hz, "
            f"{card.rate} sample/s, "
            + {1: "mono", 2: "stereo"}.get(card.channels, f"{card.channels} channels")
            + (f", peak {self._peak_dbfs:g} dBFS" if way == "tx" else "")
            for way, card in self.cards.items()
        ]

    def wait_until(self, is_so: Callable[[], bool]) -> None:
        while not is_so():
            self.check()
            time.sleep(POLL_S)
        self.check()

    def source(self, graph: Any) -> list[Any]:
        return [self.streams["rx"].source(), *self.band.from_sound(self.cards["rx"].rate)]

    def sink(self, graph: Any) -> list[Any]:
        return [*self.band.to_sound(self.cards["tx"].rate, True), self.streams["tx"].sink()]

    def attach(self) -> Timing:
        return Timing(lead_s=LEAD_S)

    def half_duplex(self) -> bool:
        return not self.settings.full_duplex

    def watch(self) -> None:
        for callsign in self.settings.band_watch.take_callsigns() if "rx" in self.ways else ():
            self.say(f"heard the call sign {callsign}")
        if "tx" in self.ways and self.settings.band_watch and self.half_duplex():
            self._watch_contact(self.streams["tx"])

    def _watch_contact(self, output: Any) -> None:
        """The other node's bursts are traffic too, and only this node can tell them apart."""
        now, defers, link = time.monotonic(), output.health().defers, self.settings.link
        if defers or now > self._checked_at + CONTACT_CHECK_S:
            self._checked_at, bursts = now, self.settings.node_stats().get("receiver.bursts", 0)
            if bursts > self._bursts_heard:
                self._heard_at, self._said_busy = now, False
            self._bursts_heard = bursts
            in_contact = now < self._heard_at + self._longest_burst_s
            output.set_link(in_contact, bool(link and link.policy != "one-way"))
        self._defers_since = min(self._defers_since, now) if defers else math.inf
        if now > self._defers_since + CONTACT_CHECK_S / 2 and not self._said_busy:
            self._said_busy = True
            self.say("the channel is busy; waiting for it to clear")

    def check(self) -> None:
        for way, stream in self.streams.items():
            if error := stream.health().error:
                if way == "tx" and self._ptt:
                    stream.close()
                    error = self._ptt.close() or error
                raise RadioFailed(error)

    def stats(self) -> dict[str, float]:
        healths = {way: stream.health() for way, stream in self.streams.items()}
        stats = {SLIPS[way]: health.slips for way, health in healths.items()}
        if heard := healths.get("rx"):
            stats["radio.channel_busy"] = float(self.settings.band_watch.busy())
            stats["radio.samples"], stats["radio.samples_clipped"] = heard.samples, heard.clipped
            stats["radio.input_dbfs"] = 10 * math.log10(heard.power) if heard.power else -math.inf
        return stats

    def abandon(self) -> None:
        self.close()

    def cut_short(self) -> None:
        self.close()

    def drain(self) -> None:
        if "tx" in self.ways:
            self.streams["tx"].finish()
            self.wait_until(lambda: bool(self.streams["tx"].health().done))

    def close(self) -> None:
        with contextlib.ExitStack() as stack:  # the last first
            for each in (*self.cards.values(), self.streams.get("rx"), self._ptt):
                if each:
                    stack.callback(each.close)
            if output := self.streams.get("tx"):
                output.close()
