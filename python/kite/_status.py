# SPDX-License-Identifier: GPL-3.0-or-later
"""What a node's counters say of the air: the status line, and why nothing decodes."""

import collections
import math
import time
from typing import Callable, Mapping, Optional

Stats = Mapping[str, float]

# A measurement older than this is no longer shown. It is several round trips of the slowest
# half-duplex radio.
STALE_S = 2.0
SETTLING_S = 1.5  # for the level to fall after a burst
RECENT_S = 10.0  # a diagnosis looks back this far, which is several polls of any sender
STALE_SYMBOLS = 30_000  # a long burst; where that is more than STALE_S, both are stretched
LEVELS_KEPT = 200  # as many seconds of updates, of which the loudest tells of other signals
FALSE_PREAMBLES_PER_SAMPLE = 1.2e-7  # on noise; see docs/waveforms.md
# With a sensible gain, an 8-bit radio's own noise is a little below this level.
QUIET_DBFS = -35.0
# Gaussian noise clips this often when its mean power is 7 dB below full scale.
CLIPPING_SHARE = 0.003

MODULATIONS = {1: "bpsk", 2: "qpsk", 3: "8psk"}

# Bursts that were read and then refused, the most telling first.
REFUSALS = {
    "decoder.bursts_wrong_code": "the sender uses another code: "
    "give both ends the same --code, -k and --seed",
    "receiver.bursts_keyed": "the other end uses a key: give this end the same --key",
    "receiver.bursts_without_key": "the other end has no key: give it the same --key",
    "receiver.bursts_unauthentic": "bursts fail authentication: the ends have different keys, "
    "or the bursts are forged",
    "decoder.frames_forged": "frames fail authentication: they were altered, or the keys differ",
    "decoder.bursts_replayed": "the bursts are a replay of an earlier session",
    "receiver.bursts_other_link": "the bursts have another link name: "
    "give both ends the same --link",
    "decoder.bursts_stranger": "the bursts come from another sender: "
    "give each pair its own --link",
}
THIRD_NODE = "a third node is heard on this frequency: give each pair its own --link"
COUNTERS = (
    *REFUSALS,
    "receiver.bursts_third_node",
    "receiver.bursts",
    "receiver.headers_failed",
    "receiver.own_bursts",
    "receiver.samples",
    "receiver.samples_clipped",
    "radio.samples",
    "radio.samples_clipped",
)


def level_dbfs(stats: Stats) -> float:
    """At the converter, if the radio measures it there."""
    return stats.get("radio.input_dbfs", band_dbfs(stats))


def band_dbfs(stats: Stats) -> float:
    """Within the link's band, and so without the DC spike and any neighbours."""
    return stats.get("receiver.input_dbfs", math.nan)


def clipped_share(stats: Stats) -> float:
    place = "radio" if "radio.samples_clipped" in stats else "receiver"
    return stats.get(f"{place}.samples_clipped", 0) / max(1, stats.get(f"{place}.samples", 0))


def clips(stats: Stats) -> bool:
    return clipped_share(stats) > CLIPPING_SHARE


def refusal(stats: Stats) -> Optional[str]:
    """Why bursts that were read were not taken, if any were not."""
    return next((cause for name, cause in REFUSALS.items() if stats.get(name)), None)


def failed_headers(stats: Stats) -> float:
    """0 unless there are five standard deviations more than noise alone would give."""
    failed = stats.get("receiver.headers_failed", 0)
    by_chance = FALSE_PREAMBLES_PER_SAMPLE * stats.get("receiver.samples", 0)
    return failed if failed > by_chance + 5 * math.sqrt(by_chance) else 0


def _lost_peer(level: float) -> str:
    """Settings that have worked are not to be blamed."""
    line = "the other end has stopped sending, or is out of range"
    if not math.isfinite(level):
        return line
    what = "energy without preambles" if level > QUIET_DBFS else "silence"
    return f"{line}: now {what} at {level:.0f} dBFS in the band"


def diagnosis(stats: Stats, has_worked: bool = False) -> str:
    """What was seen while nothing decoded, and what to try."""
    is_sound = "radio.channel_busy" in stats
    if cause := refusal(stats):
        return cause
    if stats.get("receiver.bursts_third_node"):
        return THIRD_NODE
    if clips(stats):
        return "clipping at the input: " + ("turn it down" if is_sound else "lower --rx-gain")
    if stats.get("receiver.bursts"):
        return "bursts were heard, but too weak to decode"
    if failed := failed_headers(stats):
        return (
            f"preambles without headers ({failed:.0f}): "
            "the signal is too weak or distorted, or of a newer air format"
        )
    if has_worked:
        return _lost_peer(band_dbfs(stats))
    if stats.get("receiver.own_bursts"):
        return "only this node's own bursts: check the other end and its frequency"
    if stats.get("receiver.samples") == 0:
        return "no samples have arrived"
    level = band_dbfs(stats)
    if is_sound:
        what = "other traffic" if stats["radio.channel_busy"] else "no bursts"
        where = f", at {level:.0f} dBFS in the band" if math.isfinite(level) else ""
        return f"{what}{where}: check the devices, their levels, --band and --tx-delay"
    if level > QUIET_DBFS:
        return (
            f"energy without preambles, at {level:.0f} dBFS in the band: "
            "check the frequency, --ppm, --sample-rate and --samples-per-symbol"
        )
    where = f" at {level:.0f} dBFS in the band" if math.isfinite(level) else ""
    return f"silence{where}: check the frequency, the antennas and the gains"


def slips(stats: Stats) -> Optional[str]:
    """What to say if the computer has not kept up with a radio."""
    counts = [
        f"{name}: {count:.0f}"
        for name in ("overflows", "underflows")
        if (count := stats.get(f"radio.{name}"))
    ]
    if not counts:
        return None
    remedy = "give it less to do" if "radio.channel_busy" in stats else "try a lower --sample-rate"
    return f"this computer fell behind the radio ({', '.join(counts)}): {remedy}"


def modulation(stats: Stats, end: str) -> Optional[str]:
    """Of the "encoder" or the "decoder", with the code rate."""
    bits, rate = stats.get(f"{end}.bits_per_symbol", 0), stats.get(f"{end}.code_rate", 0)
    if not bits > 0:
        return None
    name = MODULATIONS.get(round(bits), f"{2 ** round(bits)}qam")
    return f"{name} rate {rate:.2f}" if rate > 0 else name


class Status:
    """Follows a node's counters, so as to tell what is true now from what once was."""

    def __init__(
        self, symbol_rate: float = math.nan, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._symbol_rate, self._clock = symbol_rate, clock
        self.stale_s = max(STALE_S, STALE_SYMBOLS / symbol_rate)  # also if the rate is NaN
        self._recent_s = RECENT_S * self.stale_s / STALE_S
        self._stats: Stats = {}
        self._worked_at = self._third_node_at = -math.inf
        # The counters at each recent update, back to the last that saw a frame get through.
        self._history: "collections.deque[tuple[float, Stats]]" = collections.deque()
        self._baseline: Stats = {}
        self._at_burst: Stats = {}
        self._burst_at: Optional[float] = None
        self._clipped_at = -math.inf
        self._levels: "collections.deque[float]" = collections.deque(maxlen=LEVELS_KEPT)

    def update(self, stats: Stats) -> None:
        before, self._stats, now = self._stats, stats, self._clock()
        if clips(self._since(before)):
            self._clipped_at = now
        if self._since(before).get("receiver.bursts_third_node"):
            self._third_node_at = now
        if stats.get("receiver.bursts", 0) > before.get("receiver.bursts", 0):
            self._burst_at, self._at_burst = now, stats
        if self._taken(stats) > self._taken(before):
            self._worked_at, self._baseline = now, stats
            self._history.clear()
        self._history.append((now, stats))
        while self._history[0][0] < now - self._recent_s:
            self._baseline = self._history.popleft()[1]
        self._levels.append(band_dbfs(stats))
        if self._burst_at is not None and self.since_burst_s() < SETTLING_S:
            self._levels = collections.deque([band_dbfs(stats)], LEVELS_KEPT)

    def since_burst_s(self) -> float:
        return math.inf if self._burst_at is None else self._clock() - self._burst_at

    def clipping(self) -> bool:
        return self._clock() - self._clipped_at < STALE_S

    def third_node(self) -> Optional[str]:
        """Said even while the link works, since the third node's own link does not."""
        return THIRD_NODE if self._clock() - self._third_node_at < self._recent_s else None

    def local_esn0_db(self) -> float:
        """NaN when there is no recent measurement, as for the next two."""
        return self._fresh("receiver.esn0_db")

    def remote_esn0_db(self) -> float:
        stale = self._stats.get("encoder.since_report_s", 0) > self.stale_s
        return math.nan if stale else self._fresh("encoder.esn0_db")

    def offset_hz(self) -> float:
        return self._fresh("receiver.carrier_offset") * self._symbol_rate

    def recent_refusal(self) -> Optional[str]:
        return refusal(self._since(self._baseline))

    def diagnosis(self) -> str:
        """Of the recent past, or of the time since a frame last got through if that is less."""
        known = [level for level in self._levels if not math.isnan(level)]
        levels = {"receiver.input_dbfs": max(known, default=math.nan)}
        since, has_worked = self._baseline, math.isfinite(self._worked_at)
        # The last few bursts of a link that was working do not explain why it has stopped.
        if has_worked and self.stale_s < self.since_burst_s() < self._recent_s:
            since = self._at_burst
        recent = {**self._stats, **self._since(since), **levels}
        if self._stats.get("receiver.samples") and not recent["receiver.samples"]:
            recent.pop("receiver.samples", None)  # a ZeroMQ peer that has gone
        return diagnosis(recent, has_worked)

    def reading(self, stats: Stats) -> str:
        """Updates, and gives the diagnosis; nothing while frames get through."""
        self.update(stats)
        if "receiver.bursts" not in stats:
            return slips(stats) or ""
        works = self._clock() - self._worked_at <= self.stale_s
        causes = [self.third_node() if works else self.diagnosis(), slips(stats)]
        return "; ".join(filter(None, causes))

    def line(self) -> str:
        stats = self._stats
        parts = self._reception() if "receiver.bursts" in stats else []
        if "receiver.bursts" not in stats and (sending := modulation(stats, "encoder")):
            parts.append(sending)
        troubles = {
            "frames lost": stats.get("encoder.frames_given_up", 0)
            + stats.get("decoder.frames_lost", 0),
            "overflows": stats.get("radio.overflows", 0),
            "underflows": stats.get("radio.underflows", 0),
            "driver errors": stats.get("radio.errors", 0),
        }
        parts += [f"{count:.0f} {name}" for name, count in troubles.items() if count]
        return ", ".join(parts)

    def _reception(self) -> list[str]:
        stats, age = self._stats, self.since_burst_s()
        level = []
        if math.isfinite(dbfs := level_dbfs(stats)):
            level = [f"input {dbfs:.0f} dBFS" + (" CLIPPING" if self.clipping() else "")]
        if age > self.stale_s:
            when = "no burst yet" if math.isinf(age) else f"no burst for {age:.0f} s"
            return [when, *level, self.diagnosis()]
        parts = [
            f"{name} {value:.1f} dB"
            for name, value in (("SNR", self.local_esn0_db()), ("remote", self.remote_esn0_db()))
            if not math.isnan(value)
        ]
        parts += level
        if not math.isnan(offset := self.offset_hz()):
            parts.append(f"offset {round(offset):+d} Hz")
        if stats.get("receiver.inverted"):
            parts.append("I and Q swapped")
        for way, end, count in (("out", "encoder", "frames_sent"), ("in", "decoder", "bursts")):
            if stats.get(f"{end}.{count}") and (text := modulation(stats, end)):
                parts.append(f"{way} {text}")
        parts.append(f"last burst {age:.1f} s ago")
        if cause := self.recent_refusal() or self.third_node():
            parts.append(cause)
        return parts

    def _fresh(self, name: str) -> float:
        is_fresh = self.since_burst_s() <= self.stale_s
        return self._stats.get(name, math.nan) if is_fresh else math.nan

    def _since(self, then: Stats) -> Stats:
        return {
            name: self._stats[name] - then.get(name, 0) for name in COUNTERS if name in self._stats
        }

    @staticmethod
    def _taken(stats: Stats) -> float:
        return stats.get("decoder.frames_decoded", 0) + stats.get("encoder.frames_acked", 0)
