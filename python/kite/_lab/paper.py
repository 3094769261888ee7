# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiments behind the paper's four figures, its claims, and its open question."""

import dataclasses
import math
from typing import Callable, Iterator, NamedTuple, Optional, Sequence

from ..kite_python import _internal, code
from . import comparison, crossing, greedy, limits, paper_plots, plots
from .points import Point, Row, Setup
from .runner import Stop

MOST_POINTS = 24  # of one curve, in case it never gets below its floor
FLOOR_EBN0_DB = 5.5

# The Es/N0 in dB at which each modulation is the one to use.
MODULATIONS = {
    "qpsk": range(-10, 7, 2),
    "8psk": range(2, 13, 2),
    "16qam": range(4, 15, 2),
    "32qam": range(8, 19, 2),
    "64qam": range(10, 21, 2),
    "128qam": range(14, 23, 2),
    "256qam": range(16, 25, 2),
}


@dataclasses.dataclass
class Effort:
    ber: float  # each curve goes on until it is below this
    errors: int  # wrong frames that end a point
    bits: int  # data bits that end a point
    harq_frames: int
    unchecked_frames: int  # in the search for a wrong codeword
    comparison_frames: int


FULL = Effort(1e-5, 40, 150_000_000, 40, 100_000, 16)
QUICK = Effort(1e-4, 10, 4_000_000, 4, 2_000, 2)


class Claim(NamedTuple):
    paper: str
    ours: str
    agrees: Optional[bool]  # None where the paper asks and does not claim


Outcome = tuple[plots.Figure, list[Claim]]


def _span(row: Row, name: str) -> str:
    return f"{row[name]:.1e} ({row[name + '_low']:.1e} to {row[name + '_high']:.1e})"


class Paper:
    def __init__(
        self,
        effort: Effort,
        decoder: str,
        seed: int,
        measure: Callable[[Point, Stop], Row],
        nr_codes: Sequence[code] = (),
    ) -> None:
        self._nr_codes = nr_codes
        self._effort, self._decoder, self._seed, self._measure = effort, decoder, seed, measure

    def _setup(self, family: str, k: int, q: str = "table", mod: str = "bpsk") -> Setup:
        return Setup(code(family, k, self._seed, q=q), self._decoder, mod=mod, seed=self._seed)

    def _point(self, setup: Setup, rate: float, ebn0_db: float) -> Row:
        stop = Stop(self._effort.bits // setup.code.k, self._effort.errors)
        return self._measure(setup.ber(setup.code.length(rate), round(ebn0_db, 6)), stop)

    def _curve(self, setup: Setup, rate: float) -> list[Row]:
        """Takes long steps where the curve is flat, and short ones in the waterfall."""
        ebn0_db = round(limits.ebn0_at_capacity(limits.BICM, "bpsk", "awgn", rate), 1)
        rows = [self._point(setup, rate, ebn0_db)]
        while rows[-1]["ber"] > self._effort.ber and len(rows) < MOST_POINTS:
            flat = len(rows) == 1 or rows[-2]["ber"] < 2 * rows[-1]["ber"]
            ebn0_db += 0.3 if flat else 0.15
            rows.append(self._point(setup, rate, ebn0_db))
        if len(rows) > 1 and rows[-1]["ber"] == 0:
            # A wrong frame here would have had no more wrong bits than one a step before.
            rows[-1] = {
                **rows[-1],
                "ber_high": rows[-1]["fer_high"] * rows[-2]["ber"] / rows[-2]["fer"],
            }
        return rows

    def _needs(self, rows: list[Row], ber: Optional[float] = None) -> crossing.Crossing:
        return crossing.along(rows, "ber", ber or self._effort.ber)

    def _gain(self, text: str, gain: crossing.Crossing, claimed: float, slack: float) -> Claim:
        return Claim(
            f"{text} is about {claimed} dB at BER 1e-5 (read as: ±{slack} dB)",
            f"{gain} at BER {self._effort.ber:.0e}",
            gain.low - slack <= claimed <= gain.high + slack,
        )

    def families(self) -> Outcome:
        setups = {family: self._setup(family, 1890) for family in ("original", "improved")}
        curves = {
            family: {tenths / 10: self._curve(setup, tenths / 10) for tenths in range(1, 10)}
            for family, setup in setups.items()
        }
        old, new = curves["original"], curves["improved"]
        before, after = (self._point(setup, 0.9, FLOOR_EBN0_DB) for setup in setups.values())
        waterfall = self._needs(new[0.7], 1e-3) - self._needs(old[0.7], 1e-3)
        return paper_plots.waterfalls(curves, 1890, self._effort.ber), [
            Claim(
                "At high rate the improved code has a lower floor",
                f"at rate 0.9 and {FLOOR_EBN0_DB} dB, "
                f"original has BER {_span(before, 'ber')} and FER {_span(before, 'fer')}; "
                f"improved, BER {_span(after, 'ber')} and FER {_span(after, 'fer')}",
                after["ber"] < before["ber_low"] and after["fer_high"] < before["fer_low"],
            ),
            Claim(
                "At moderate to high rate its waterfall is almost as good (read as: within 0.2 dB)",
                f"at rate 0.7 and BER 1e-3 it needs {waterfall} more",
                waterfall.low < 0.2,
            ),
            self._gain(
                "Its gain at rate 0.1", self._needs(old[0.1]) - self._needs(new[0.1]), 1.5, 0.25
            ),
        ]

    def rates(self) -> Outcome:
        setup = self._setup("improved", 3780)
        curves = {band / 20: self._curve(setup, band / 20) for band in range(1, 20)}
        shorter = self._curve(self._setup("improved", 1890), 0.2)
        return paper_plots.waterfalls({"improved": curves}, 3780, self._effort.ber), [
            self._gain(
                "The gain from k = 1890 to 3780 at rate 0.2",
                self._needs(shorter) - self._needs(curves[0.2]),
                0.2,
                0.05,
            )
        ]

    def formula(self) -> Outcome:
        tables = {k: _internal.paper_q(k)[::-1] for k in (1890, 3780)}
        ratios = [
            greedy.formula(k, band) / q
            for k, table in tables.items()
            for band, q in enumerate(table, 1)
        ]
        table, formula = (
            self._needs(self._curve(self._setup("improved", 1890, q), 0.5), 1e-4)
            for q in ("table", "formula")
        )
        return paper_plots.q_sequences(tables), [
            Claim(
                "The formula matches the optimised tables well (read as: within 0.2 dB)",
                f"it gives {min(ratios):.2f} to {max(ratios):.2f} of their q; "
                "at k = 1890, rate 0.5 and "
                f"BER 1e-4 it needs {formula - table} more",
                (formula - table).low < 0.2,
            )
        ]

    def _efficiencies(self) -> Iterator[Row]:
        for mod, snrs in MODULATIONS.items():
            setup = self._setup("improved", 9450, "formula", mod)
            for esn0_db in snrs:
                yield self._measure(setup.harq(esn0_db), Stop(self._effort.harq_frames))

    def efficiency(self) -> Outcome:
        rows = list(self._efficiencies())
        # The risk is greatest where frames decode at n_18 or just after it.
        setup = self._setup("improved", 9450, "formula", "qpsk")
        search = self._measure(setup.harq(6.3, crc=False), Stop(self._effort.unchecked_frames))
        wrong, frames = search["undetected"], search["frames"]
        low, high = _internal.binomial_interval(wrong, frames)
        best = [
            max((row for row in rows if row["esn0_db"] == snr), key=lambda row: row["efficiency"])
            for snr in sorted({row["esn0_db"] for row in rows})
        ]
        gaps = [
            row["esn0_db"] - 10 * math.log10(2 ** max(row["efficiency"], 1e-9) - 1) for row in best
        ]
        return paper_plots.efficiencies(rows), [
            Claim(
                "Less the 1.53 dB of shaping, IR-HARQ does well at every SNR "
                "(read as: within 2 dB)",
                f"{min(gaps):.1f} to {max(gaps):.1f} dB from the Shannon limit "
                "with the best modulation",
                max(gaps) < 2 + 1.53,
            ),
            Claim(
                "Decoding from n_18 on, no wrong codeword was ever found",
                f"{wrong} in {frames:,} frames with no CRC ({low:.1e} to {high:.1e} per frame)",
                wrong == 0,
            ),
        ]

    def raptor(self) -> Outcome:
        stop = Stop(self._effort.comparison_frames)
        codes = comparison.Comparison(
            lambda point: self._measure(point, stop), self._decoder, self._seed, self._nr_codes
        )
        by_snr = codes.by_snr()
        return comparison.draw(by_snr, codes.by_iterations()), [
            Claim("How they compare with Raptor codes is open", comparison.summary(by_snr), None)
        ]


FIGURES = {
    "families": Paper.families,
    "rates": Paper.rates,
    "formula": Paper.formula,
    "efficiency": Paper.efficiency,
    "raptor": Paper.raptor,
}
