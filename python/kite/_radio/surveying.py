# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraph and the figures of `gr_kite survey`."""

import math
import os
import time
from typing import Any, Iterable

from gnuradio import blocks, gr

from .. import _status
from .._hierarchy import transceiver
from ..kite_python import link_config
from .block import radio as Radio
from .health import RadioFailed

ROW_EVERY_S = 1
FILLER_BYTES = 65536
HEADING = "    s    in dB   in kB/s    out dB  out kB/s     dBFS  offset Hz"  # over text()'s cells

Row = dict[str, Any]


class Survey(gr.top_block):
    """Random data both ways, as fast as the path allows."""

    def __init__(self, radio: Radio, link: link_config) -> None:
        super().__init__()
        self.radio = radio
        self.node = node = transceiver(link, send="stream", receive="stream", radio=radio)
        self.air = _status.Status(radio.sample_rate / radio.samples_per_symbol)
        self.connect(radio, node, radio)
        filler = blocks.vector_source_b(list(os.urandom(FILLER_BYTES)), True)
        self.connect(filler, (node, 1), blocks.null_sink(1))

    def stats(self) -> dict[str, float]:
        return {**self.node.stats(), **self.radio.stats()}

    def rows(self, ticks: Iterable[Any]) -> Iterable[Row]:
        """'in' is what this node hears, and 'out' is what the other reports of it."""
        began = then = time.monotonic()
        before, air = self.stats(), self.air
        for _ in ticks:
            self.radio.check()
            now, stats = time.monotonic(), self.stats()
            air.update(stats)
            if now < then + ROW_EVERY_S:
                continue
            heard, acked = (
                (stats[name] - before[name]) / (now - then)
                for name in ("decoder.bytes_delivered", "encoder.bytes_acked")
            )
            yield {
                "seconds": now - began,
                "in_esn0_db": air.local_esn0_db(),
                "in_bytes_per_s": heard,
                "out_esn0_db": air.remote_esn0_db(),
                "out_bytes_per_s": acked,
                "input_dbfs": _status.level_dbfs(stats),
                "offset_hz": air.offset_hz(),
                "note": _note(air, heard + acked),
            }
            then, before = now, stats
        raise RadioFailed("the radio stopped")


def _note(air: _status.Status, bytes_per_s: float) -> str:
    if air.clipping():
        return "clipping: lower --rx-gain"
    if air.since_burst_s() > air.stale_s:
        return air.diagnosis()
    if not bytes_per_s and math.isnan(air.remote_esn0_db()):
        return air.recent_refusal() or "no recent report from the other node"
    return ""


def text(row: Row) -> str:
    def cell(name: str, spec: str, width: int, scale: float = 1) -> str:
        return (format(row[name] * scale, spec) if math.isfinite(row[name]) else "-").rjust(width)

    return (
        cell("seconds", ".0f", 5)
        + cell("in_esn0_db", ".1f", 9)
        + cell("in_bytes_per_s", ".1f", 10, 1e-3)
        + cell("out_esn0_db", ".1f", 10)
        + cell("out_bytes_per_s", ".1f", 10, 1e-3)
        + cell("input_dbfs", ".0f", 9)
        + cell("offset_hz", "+.0f", 11).replace("-0", "+0")
        + f"  {row['note']}"
    ).rstrip()
