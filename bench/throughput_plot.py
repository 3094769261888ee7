# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws throughput.py's points, with a panel for each channel."""

import math
from typing import Any, Sequence

from gnuradio.kite._lab import plots
from gnuradio.kite._lab.points import Row
from matplotlib.figure import Figure

CURVES: dict[str, dict[str, Any]] = {
    "capacity": {"label": "capacity of the occupied band", "color": "0.3", "linestyle": "--"},
    "adaptive": {"label": "gr-kite, adaptive IR-HARQ", "color": "C0", "marker": "o"},
    "fixed": {
        "label": "gr-kite, best fixed rate",
        "color": "C1",
        "marker": "s",
        "markerfacecolor": "none",
        "linewidth": 1,
    },
    "stock": {"label": "GNU Radio's OFDM (no FEC)", "color": "C2", "marker": "^"},
}


def draw(rows: Sequence[Row], path: str) -> None:
    channels = list(plots.curves(rows, lambda row: row["channel"].upper(), "esn0_db"))
    columns = min(2, len(channels))
    lines = math.ceil(len(channels) / columns)
    figure = Figure(figsize=(4.6 * columns, 3.5 * lines), constrained_layout=True)
    for index, (name, points) in enumerate(channels):
        panel = figure.add_subplot(lines, columns, index + 1)
        for curve, style in CURVES.items():
            snrs = [row["esn0_db"] for row in points]
            panel.plot(snrs, [row[curve] for row in points], markersize=5, clip_on=False, **style)
        panel.set(title=name, xlabel="mean Es/N0 (dB)", ylabel="throughput (Mb/s)")
        panel.set_ylim(0, 1.04 * max(row[curve] for row in rows for curve in CURVES))
        panel.grid(True, alpha=0.3)
    figure.axes[-1].legend(loc="upper left", fontsize=9)
    figure.savefig(path, dpi=100)
