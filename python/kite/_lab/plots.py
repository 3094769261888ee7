# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws result rows. Matplotlib is imported only when something is drawn."""

import os
from typing import Any, Callable, Iterator, Sequence

import numpy as np

from .. import _files
from . import limits, overlaps
from .points import Row

Figure = Any


def format_of(path: str) -> str:
    extension = os.path.splitext(path)[1][1:].lower()
    if extension not in ("png", "pdf", "svg"):
        raise ValueError(f"{path}: a plot must end in .png, .pdf or .svg")
    return extension


def save(figure: Figure, path: str) -> None:
    with _files.whole_output(path) as file:
        figure.savefig(file, format=format_of(path), dpi=110)


def new_figure(panels: int = 1, size: tuple[float, float] = (8, 5)) -> tuple[Figure, list[Any]]:
    from matplotlib.figure import Figure as MatplotlibFigure

    figure = MatplotlibFigure(figsize=size, constrained_layout=True)
    axes = list(figure.subplots(1, panels, squeeze=False)[0])
    for panel in axes:
        panel.grid(True, alpha=0.3)
    return figure, axes


def curves(
    rows: Sequence[Row], label: Callable[[Row], str], x: str
) -> Iterator[tuple[str, list[Row]]]:
    grouped: dict[str, list[Row]] = {}
    for row in rows:
        grouped.setdefault(label(row), []).append(row)
    for name, group in grouped.items():
        yield name, sorted(group, key=lambda row: row[x])


def with_intervals(panel: Any, rows: Sequence[Row], x: str, y: str, **style: Any) -> None:
    """A curve with its 95 % intervals. A log axis cannot show points with no errors."""
    shown = [row for row in rows if row[y] > 0 or panel.get_yscale() != "log"]
    spans = [
        [max(0, row[y] - row[f"{y}_low"]) for row in shown],
        [max(0, row[f"{y}_high"] - row[y]) for row in shown],
    ]
    panel.errorbar(
        [row[x] for row in shown],
        [row[y] for row in shown],
        spans,
        **{"marker": "o", "markersize": 3.5, "elinewidth": 0.7, **style},
    )


def add_key(panel: Any, label: str, linestyle: str) -> None:
    panel.plot([], [], linestyle, color="0.3", linewidth=1, label=label)


def _code_label(row: Row) -> str:
    return f"{row['code']} k={row['k']} {row['mod']}"


def error_rates(rows: Sequence[Row]) -> Figure:
    figure, (frames, bits) = new_figure(2, (11, 4.8))
    for panel, name in ((frames, "frame"), (bits, "bit")):
        panel.set(yscale="log", xlabel="Eb/N0 (dB)", ylabel=f"{name} error rate")
    groups = curves(rows, lambda row: f"{_code_label(row)} rate {row['rate']:.3g}", "ebn0_db")
    for index, (name, group) in enumerate(groups):
        colour, first = f"C{index}", group[0]
        where = first["mod"], first["channel"]
        with_intervals(frames, group, "ebn0_db", "fer", color=colour, label=name)
        with_intervals(bits, group, "ebn0_db", "ber", color=colour)
        shannon, bicm = (
            limits.ebn0_at_capacity(which, *where, first["rate"])
            for which in (limits.SHANNON, limits.BICM)
        )
        for panel in (frames, bits):
            panel.axvline(shannon, color=colour, linestyle=":", linewidth=1)
            panel.axvline(bicm, color=colour, linestyle="-.", linewidth=1)
        grid = np.linspace(bicm, bicm + 100 / first["k"] ** 0.5, 40)
        best = np.array([limits.normal_fer(*where, first["k"], first["n"], x) for x in grid])
        shown = best > 1e-3 / max(row["frames"] for row in rows)
        frames.plot(grid[shown], best[shown], color=colour, linestyle="--", linewidth=1)
    floor = 0.3 / max(row["frames"] for row in rows)
    frames.set_ylim(floor, 1.3)
    if not any(row["ber"] for row in rows):
        bits.set_ylim(floor / rows[0]["k"], 1)
        bits.text(0.5, 0.5, "no errors seen", ha="center", transform=bits.transAxes)
    add_key(frames, "Shannon limit", ":")
    add_key(frames, "BICM capacity", "-.")
    add_key(frames, "normal approximation", "--")
    for panel in (frames, bits):
        overlaps.reveal(panel)
    figure.legend(loc="upper left", bbox_to_anchor=(0.79, 0.94), fontsize=8)
    figure.get_layout_engine().set(rect=(0, 0, 0.79, 1))
    figure.suptitle(f"{rows[0]['channel']} channel, {rows[0]['decoder']} decoder, 95 % intervals")
    return figure


def efficiencies(rows: Sequence[Row]) -> Figure:
    def label(row: Row) -> str:
        rate = f" rate {row['k'] / row['n']:.3g}" if row["n"] else ""
        return f"{_code_label(row)} {row['scheme']}{rate}"

    figure, (panel,) = new_figure()
    channel = rows[0]["channel"]
    snrs = [row["esn0_db"] for row in rows]
    grid = np.linspace(min(snrs) - 1, max(snrs) + 1, 40)
    panel.plot(
        grid,
        [limits.capacity(limits.SHANNON, "qpsk", channel, x) for x in grid],
        "k",
        linewidth=1.2,
        label="Shannon limit",
    )
    drawn = set()
    for index, (name, group) in enumerate(curves(rows, label, "esn0_db")):
        colour, mod, k = f"C{index}", group[0]["mod"], group[0]["k"]
        with_intervals(panel, group, "esn0_db", "efficiency", color=colour, label=name)
        if (mod, k) not in drawn:
            drawn.add((mod, k))
            span = np.linspace(group[0]["esn0_db"] - 1, group[-1]["esn0_db"] + 1, 25)
            panel.plot(
                span,
                [limits.capacity(limits.BICM, mod, channel, x) for x in span],
                color=colour,
                linestyle="-.",
                linewidth=0.8,
            )
            panel.plot(
                span,
                [limits.normal_efficiency(mod, channel, k, x, 0.01) for x in span],
                color=colour,
                linestyle="--",
                linewidth=0.8,
            )
    add_key(panel, "BICM capacity", "-.")
    add_key(panel, "normal approximation, FER 0.01", "--")
    panel.set(
        xlabel="Es/N0 (dB)",
        ylabel="bits per symbol",
        ylim=(-0.02 * panel.get_ylim()[1], None),  # a curve at 0 stays clear of the axis
        title=f"{channel} channel, {rows[0]['decoder']} decoder, 95 % intervals",
    )
    overlaps.reveal(panel)
    panel.legend(fontsize=8, labelspacing=0.9)
    return figure


def describe_link(row: Row) -> str:
    waveform = row["waveform"] if row["air_format"] != 1 else "air format 1"
    duplex = "half" if row["half_duplex"] else "full"
    senders = "both ends send" if row["both_send"] else "one end sends"
    return f"{waveform}, {duplex} duplex, {senders}, {row['asked_seconds']:g} s from a cold start"


# What `simulate` sweeps: the axis's label, and a curve's.
SWEPT = {
    "esn0_db": ("Es/N0 (dB)", "{:g} dB"),
    "latency_s": ("latency each way (s)", "latency {:g} s"),
    "sample_rate": ("samples per second", "{:,.0f} sample/s"),
    "doppler_hz": ("Doppler (Hz)", "Doppler {:g} Hz"),
}


def throughputs(rows: Sequence[Row]) -> Figure:
    """Against the setting that has the most values, with a curve for each of the rest."""
    values = {name: {row[name] for row in rows} for name in SWEPT}
    x = max(SWEPT, key=lambda name: len(values[name]))
    varied = [name for name in SWEPT if name != x and len(values[name]) > 1]
    steady = [name for name in SWEPT if name != x and name not in varied]

    def words(row: Row, names: list[str]) -> list[str]:
        shown = [name for name in names if name != "doppler_hz" or row[name]]
        return [SWEPT[name][1].format(row[name]) for name in shown]

    figure, (rates, shares) = new_figure(2, (11, 4.8))
    groups = curves(rows, lambda row: ", ".join([row["profile"][:40], *words(row, varied)]), x)
    for index, (name, group) in enumerate(groups):
        columns = {key: [row[key] for row in group] for key in group[0]}
        style = {"color": f"C{index}", "markersize": 3.5}
        rates.plot(columns[x], columns["goodput_mbps"], "o-", label=name, **style)
        rates.plot(columns[x], columns["band_capacity_mbps"], "--", linewidth=0.8, **style)
        if len(group) == 1:
            rates.plot(columns[x], columns["band_capacity_mbps"], "_", **style)
        shares.plot(columns[x], columns["band_share"], "o-", **style)
        if group[0]["both_send"]:
            rates.plot(columns[x], columns["back_goodput_mbps"], "x:", **style)
            shares.plot(columns[x], columns["back_band_share"], "x:", **style)
    add_key(rates, "capacity of the occupied band", "--")
    if rows[0]["both_send"]:
        add_key(rates, "reverse direction", ":")
    rates.set(ylabel="throughput (Mb/s)")
    if len(values["sample_rate"]) > 1:
        rates.set_yscale("log")
    else:
        rates.set_ylim(0, None)
    shares.set(ylabel="share of that capacity", ylim=(0, 1))
    for panel in (rates, shares):
        panel.set(xlabel=SWEPT[x][0], xscale="log" if x == "sample_rate" else "linear")
        overlaps.reveal(panel)
    rates.legend(fontsize=8)
    figure.suptitle(", ".join([describe_link(rows[0]), *words(rows[0], steady)]), fontsize=10)
    return figure
