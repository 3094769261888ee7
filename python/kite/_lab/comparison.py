# SPDX-License-Identifier: GPL-3.0-or-later
"""Kite codes against Raptor codes and 5G NR, in spectral efficiency and in complexity."""

import dataclasses
import functools
from typing import Callable, Sequence

import numpy as np

from ..kite_python import _internal, code, modem
from . import limits, plots, raptor
from .points import Point, Row, Setup

K = 3840  # the largest for which NR has both of its base graphs
SNRS_DB = (-8, -4, 0, 4, 7, 10, 13, 16, 19, 22, 25)
MODULATIONS = ("qpsk", "16qam", "64qam", "256qam", "1024qam")
HIGHEST_RATE = 0.9  # at which `harq` starts
CLOSE = 0.93  # a modulation whose limit is within this of the best one's is tried too

TUNED = "Raptor, tuned for each SNR"
ITERATIONS = 50
TUNED_ITERATIONS = 200
COMPLEXITY_SNR_DB = 0
ITERATION_LIMITS = (12, 25, 50, 200, 400)

# 3GPP TS 38.212, table 5.3.2-1.
NR_LIFTING_SIZES = sorted(
    a << j for a in (2, 3, 5, 7, 9, 11, 13, 15) for j in range(8) if a << j <= 384
)

Curves = dict[str, list[Row]]


def nr_code(path: str, k: int = K) -> code:
    """A base graph at the smallest lifting size that holds k bits, shortened to them."""
    largest = NR_LIFTING_SIZES[-1]
    try:
        data_columns = _internal.read_matrix(path, largest, None, None).k // largest
    except ValueError as error:
        raise ValueError(f"not a base graph of 5G NR: {error}") from None
    size = next((z for z in NR_LIFTING_SIZES if z * data_columns >= k), largest)
    return _internal.read_matrix(path, size, None, k)


def modulations_for(esn0_db: float) -> list[str]:
    """Those that could give some code its highest efficiency."""
    most = {
        mod: min(
            limits.capacity(limits.BICM, mod, "awgn", esn0_db),
            HIGHEST_RATE * modem(mod).bits_per_symbol,
        )
        for mod in MODULATIONS
    }
    ranked = sorted(most, key=most.__getitem__, reverse=True)
    return [mod for mod in ranked[:2] if most[mod] >= CLOSE * most[ranked[0]]]


@dataclasses.dataclass
class Comparison:
    """Every code has the same k, decoder and stopping rule, and meets the same noise."""

    measure: Callable[[Point], Row]
    decoder: str = "fast"
    seed: int = 1
    nr_codes: Sequence[code] = ()
    k: int = K

    @functools.cached_property
    def _fixed(self) -> dict[str, Sequence[code]]:
        families = ("lifted", "improved", "original")
        return {
            **{f"Kite, {family}": [code(family, self.k, self.seed)] for family in families},
            "Raptor, Shokrollahi's degrees": [raptor.code(self.k, self.seed)],
            TUNED: [],
            **({"5G NR": self.nr_codes} if self.nr_codes else {}),
        }

    def _tuned(self, mod: str, esn0_db: float) -> code:
        return _internal.raptor_code(self.k, self.seed, raptor.tuned_degrees(mod, esn0_db))

    def _best(self, name: str, esn0_db: float, iterations: int) -> Row:
        rows = [
            self.measure(Setup(each, self.decoder, iterations, mod, seed=self.seed).harq(esn0_db))
            for mod in modulations_for(esn0_db)
            for each in self._fixed[name] or [self._tuned(mod, esn0_db)]
        ]
        return max(rows, key=lambda row: row["efficiency"])

    def by_snr(self, snrs_db: Sequence[float] = SNRS_DB) -> Curves:
        return {
            name: [
                self._best(name, esn0_db, TUNED_ITERATIONS if name == TUNED else ITERATIONS)
                for esn0_db in snrs_db
            ]
            for name in self._fixed
        }

    def by_iterations(self, most: Sequence[int] = ITERATION_LIMITS) -> Curves:
        return {
            name: [self._best(name, COMPLEXITY_SNR_DB, iterations) for iterations in most]
            for name in self._fixed
        }


def summary(by_snr: Curves) -> str:
    return "mean share of Shannon's capacity: " + "; ".join(
        f"{name} {np.mean([row['efficiency'] / row['capacity'] for row in rows]):.3f}"
        for name, rows in by_snr.items()
    )


def _as_share(row: Row) -> Row:
    names = ("efficiency", "efficiency_low", "efficiency_high")
    return {**row, **{name: row[name] / row["capacity"] for name in names}}


def draw(by_snr: Curves, by_iterations: Curves) -> plots.Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 8), constrained_layout=True)
    bits, shares, all_attempts, last_attempt = figure.subplots(2, 2).flat
    rows = next(iter(by_snr.values()))
    snrs = [row["esn0_db"] for row in rows]
    bits.plot(snrs, [row["capacity"] for row in rows], "k", linewidth=1, label="Shannon limit")
    for index, (name, curve) in enumerate(by_snr.items()):
        style = {"color": f"C{index}", "marker": "osv^Dx"[index], "linewidth": 1.1}
        label = f"{name}, {curve[0]['max_iterations']} iterations"
        plots.with_intervals(bits, curve, "esn0_db", "efficiency", label=label, **style)
        plots.with_intervals(shares, [*map(_as_share, curve)], "esn0_db", "efficiency", **style)
        swept = by_iterations[name]
        plots.with_intervals(all_attempts, swept, "edge_updates_per_bit", "efficiency", **style)
        plots.with_intervals(
            last_attempt, swept, "last_edge_updates_per_bit", "efficiency", **style
        )
    bits.set(xlabel="Es/N0 (dB)", ylabel="bits per symbol", title="With the best modulation")
    shares.set(xlabel="Es/N0 (dB)", ylabel="share of the Shannon limit", title="The same, enlarged")
    most = ", ".join(str(row["max_iterations"]) for row in swept)
    for panel, what in ((all_attempts, "all attempts"), (last_attempt, "the last attempt")):
        panel.set(xlabel=f"edge updates per bit, in {what}", ylabel="bits per symbol")
        panel.set_title(f"{COMPLEXITY_SNR_DB} dB, with at most {most} iterations")
    all_attempts.set_xscale("log")
    for panel in figure.axes:
        panel.grid(True, alpha=0.3)
        panel.title.set_fontsize(10)
    bits.legend(fontsize=8)
    figure.suptitle(
        f"IR-HARQ until the CRC holds, k = {rows[0]['k']}, {rows[0]['decoder']} decoder, "
        f"{rows[0]['frames']} frames a point, 95 % intervals",
        fontsize=11,
    )
    return figure
