# SPDX-License-Identifier: GPL-3.0-or-later
"""One run of two whole nodes on a simulated clock, and its row of results."""

import dataclasses
import functools
import hashlib
import math
from typing import Any, Callable, Optional

from ..kite_python import _internal, channel_config, link_config
from . import cells
from .points import Row

NUMBERS = (
    "seconds",
    "bytes",
    "goodput_mbps",
    "capacity_mbps",
    "share",
    "on_air",
    "back_goodput_mbps",
    "back_share",
    "back_on_air",
    "frames",
    "frames_given_up",
    "transmissions_per_frame",
)
COUNTS = ("bytes", "frames", "frames_given_up")
PACKET_NUMBERS = ("packet_loss", "packet_median_ms", "packet_p99_ms", "packet_worst_ms")


@dataclasses.dataclass
class Packets:
    """Offered by the first node at a steady rate, in place of its byte stream."""

    packets_per_s: float = 0
    packet_bytes: int = 68
    packet_stream: int = 3
    deadline_s: float = 0
    beside_bulk: bool = False


def _packet_figures(delays_s: list[float]) -> Row:
    """The delays are of those that arrived, and 0 if none did."""
    ms = [1e3 * delay for delay in delays_s if math.isfinite(delay)]
    loss, ms = 1 - len(ms) / max(1, len(delays_s)), ms or [0]
    return dict(zip(PACKET_NUMBERS, (loss, ms[len(ms) // 2], ms[len(ms) * 99 // 100], ms[-1])))


def _fields(config: Any, *left_out: str) -> Row:
    return {
        name: getattr(config, name)
        for name, member in vars(type(config)).items()
        if isinstance(member, property) and name not in left_out
    }


@dataclasses.dataclass
class Scenario:
    link: link_config
    channel: channel_config
    latency_s: float = 0.02
    half_duplex: bool = False
    both_send: bool = False
    seconds: float = 10
    packets: Optional[Packets] = None

    @functools.cached_property
    def settings(self) -> Row:
        """`run` is a digest of the rest, which a spreadsheet cannot round or retype."""
        code = self.link.code
        settings = {
            "command": "simulate",
            **_fields(self.channel, "signal_power"),
            "latency_s": self.latency_s,
            "half_duplex": self.half_duplex,
            "both_send": self.both_send,
            "asked_seconds": self.seconds,
            **(dataclasses.asdict(self.packets) if self.packets else {}),
            "code": code.family,
            "k": code.k,
            "fingerprint": f"0x{code.fingerprint:016x}",
            **_fields(self.link, "code", "threads", "key_file", "queue_bytes", "queue_s"),
            "keyed": bool(self.link.key_file),
            "version": _internal.version,
        }
        digest = hashlib.sha256(repr(sorted(settings.items())).encode()).hexdigest()
        return {**settings, "run": f"0x{digest[:16]}"}

    def recall(self, stored: Row) -> Optional[Row]:
        """This run's row from one that a result file kept, unless that is damaged."""
        numbers = NUMBERS + (PACKET_NUMBERS if self.packets else ())
        figures = cells.figures(stored, numbers, ("intact",))
        if figures is None or figures["seconds"] <= 0:
            return None
        return self._row({**figures, **{name: int(figures[name]) for name in COUNTS}})

    def _row(self, figures: Row) -> Row:
        """Adds the figures over the occupied band, which follow from the channel and the time."""
        seconds = figures["seconds"]

        def capacity_mbps(channel: channel_config) -> float:
            return 1e-6 * channel.band_capacity_bits(seconds) / seconds

        there = capacity_mbps(self.channel)
        back = capacity_mbps(self.channel.reversed()) if self.both_send else 0
        return {
            **self.settings,
            **figures,
            "band_capacity_mbps": there,
            "band_share": figures["goodput_mbps"] / there if there else 0.0,
            "back_band_share": figures["back_goodput_mbps"] / back if back else 0.0,
        }

    def run(self, interrupted: Callable[[], bool] = lambda: False) -> Row:
        seconds, (there, back), delays_s = _internal.run_two_nodes(
            self.link,
            self.channel,
            self.latency_s,
            self.half_duplex,
            self.both_send,
            self.seconds,
            dataclasses.astuple(self.packets or Packets()),
            interrupted,
        )
        stats = there.stats
        figures = {
            "seconds": seconds,
            "bytes": there.bytes,
            "goodput_mbps": 8e-6 * there.bytes / seconds,
            "capacity_mbps": 1e-6 * there.capacity_bits / seconds,
            "share": there.share,
            "on_air": there.on_air,
            "back_goodput_mbps": 8e-6 * back.bytes / seconds,
            "back_share": back.share,
            "back_on_air": back.on_air,
            "frames": int(stats["encoder.frames_sent"]),
            "frames_given_up": int(
                stats["encoder.frames_given_up"] + back.stats["encoder.frames_given_up"]
            ),
            "transmissions_per_frame": stats["encoder.transmissions"]
            / max(stats["encoder.frames_sent"], 1),
            "intact": there.right and back.right,
            **(_packet_figures(delays_s) if self.packets else {}),
        }
        return self._row(figures)
