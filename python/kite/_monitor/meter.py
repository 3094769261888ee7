# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a node's counters into what is true now of each direction. Time is passed in."""

import collections
import math
from typing import Mapping, NamedTuple

from ..kite_python import _internal
from .message import Settings

# A reading older than this is not shown, and rates are means over as long. On slow air it grows
# by the time of these symbols, which is the longest wait for the other node's next burst.
STALE_S = 2.0
STALE_SYMBOLS = 60_000
SHORTEST_MEAN_S = 0.5  # a few messages, which may arrive together
OFDM_CELLS = 160 / 128  # per symbol time; they share its energy, and the SNR read is a cell's


class Reading(NamedTuple):
    """NaN is a value that is unknown, out of date, or has no meaning on this link."""

    snr_db: float = math.nan
    bits_per_symbol: float = math.nan
    code_rate: float = math.nan
    throughput_bps: float = math.nan
    capacity_bps: float = math.nan
    round_trip_s: float = math.nan
    acks: float = math.nan
    nacks: float = math.nan
    frames_lost: float = math.nan
    acks_per_s: float = math.nan
    nacks_per_s: float = math.nan
    silent_s: float = math.nan  # since the other node was heard; infinite if it never was


class Totals(NamedTuple):
    at: float
    bits: float
    samples: float
    increments: float
    acks: float
    nacks: float


class Meter:
    """One direction of a link."""

    def __init__(self) -> None:
        self.settings = Settings()
        self._latest = Reading()
        self._window: "collections.deque[tuple[Totals, float]]" = collections.deque()

    def stale_s(self) -> float:
        rate = self.settings.sample_rate / self.settings.samples_per_symbol
        return STALE_S + (STALE_SYMBOLS / rate if rate else 0)

    def is_present(self) -> bool:
        return bool(self._window)

    def is_running(self, now: float) -> bool:
        return bool(self._window) and now - self._window[-1][0].at <= self.stale_s()

    def take_sending(self, stats: Mapping[str, float], settings: Settings, now: float) -> None:
        def stat(name: str) -> float:
            return stats.get(name, math.nan)

        self.settings = settings
        clocked = settings.sample_rate * now
        self._take(
            Totals(
                now,
                8 * stat("encoder.bytes_sent" if settings.one_way else "encoder.bytes_acked"),
                clocked if settings.sample_rate else stat("modulator.samples"),
                stat("encoder.transmissions"),
                stat("encoder.frames_acked"),
                stat("encoder.nacks"),
            ),
            Reading(
                stat("encoder.esn0_db"),
                stat("encoder.bits_per_symbol"),
                stat("encoder.code_rate"),
                round_trip_s=stat("encoder.round_trip_s") or math.nan,  # 0 until it is timed
                frames_lost=math.nan if settings.one_way else stat("encoder.frames_given_up"),
                silent_s=stat("encoder.since_report_s"),
            ),
            settings.sends_ofdm and stat("receiver.air_format") != 1,
        )

    def take_receiving(
        self, stats: Mapping[str, float], settings: Settings, is_ofdm: bool, now: float
    ) -> None:
        """An increment that completes its frame earns an ACK, and any other a NACK."""

        def stat(name: str) -> float:
            return stats.get(name, math.nan)

        self.settings = settings
        increments, decoded = stat("decoder.bursts"), stat("decoder.frames_decoded")
        self._take(
            Totals(
                now,
                8 * stat("decoder.bytes_delivered"),
                stat("receiver.samples"),
                increments,
                decoded,
                increments - decoded,
            ),
            Reading(
                stat("receiver.esn0_db"),
                stat("decoder.bits_per_symbol"),
                stat("decoder.code_rate"),
                frames_lost=stat("decoder.frames_lost"),
                silent_s=stat("receiver.since_burst_s"),
            ),
            is_ofdm,
        )

    def _take(self, totals: Totals, latest: Reading, is_ofdm: bool) -> None:
        if math.isnan(latest.silent_s) or math.isnan(latest.snr_db):
            latest = latest._replace(silent_s=math.inf)
        if self.settings.one_way:
            totals = totals._replace(acks=math.nan, nacks=math.nan)
        bits_per_sample = math.nan
        if latest.silent_s <= self.stale_s() and abs(latest.snr_db) < 200:
            esn0 = 10 ** (latest.snr_db / 10) * (OFDM_CELLS if is_ofdm else 1)
            band = _internal.occupied_band
            bits_per_sample = band * math.log2(1 + esn0 / band) / self.settings.samples_per_symbol
        self._latest = latest
        self._window.append((totals, bits_per_sample))
        while len(self._window) > 2 and self._window[1][0].at <= totals.at - self.stale_s():
            self._window.popleft()

    def read(self, now: float) -> Reading:
        if not self._window:
            return Reading()
        (first, _), (last, _), latest = self._window[0], self._window[-1], self._latest
        reading = Reading(
            acks=last.acks,
            nacks=last.nacks,
            frames_lost=latest.frames_lost,
            silent_s=latest.silent_s + now - last.at,
        )
        if not self.is_running(now):
            return reading
        span_s = last.at - first.at if last.at - first.at >= SHORTEST_MEAN_S else math.nan
        reading = reading._replace(
            throughput_bps=(last.bits - first.bits) / span_s,
            acks_per_s=(last.acks - first.acks) / span_s,
            nacks_per_s=max(last.nacks - first.nacks, 0) / span_s,
        )
        if last.increments > first.increments and latest.bits_per_symbol > 0:
            reading = reading._replace(
                bits_per_symbol=latest.bits_per_symbol, code_rate=latest.code_rate
            )
        if reading.silent_s <= self.stale_s():
            known = [bits for _, bits in self._window if not math.isnan(bits)] or [math.nan]
            reading = reading._replace(
                snr_db=latest.snr_db,
                round_trip_s=latest.round_trip_s,
                capacity_bps=sum(known) / len(known) * (last.samples - first.samples) / span_s,
            )
        return reading
