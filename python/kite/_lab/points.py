# SPDX-License-Identifier: GPL-3.0-or-later
"""One point of a curve: what to simulate, and what its counts mean."""

import dataclasses
import math
from typing import Any, Callable, Mapping

from ..kite_python import _internal, code, modem

Counts = dict[str, float]
Row = dict[str, Any]

# These name a point: rows that agree on them hold the same frames.
SETTINGS = (
    "command",
    "code",
    "k",
    "fingerprint",
    "seed",
    "decoder",
    "max_iterations",
    "mod",
    "channel",
    "esn0_db",
    "n",
    "scheme",
    "crc",
)
BER_COUNTS = (
    "frames",
    "frame_errors",
    "undetected",
    "bit_errors",
    "bit_errors_squared",
    "iterations",
    "decoder_seconds",
)
HARQ_COUNTS = (
    "frames",
    "frame_errors",
    "undetected",
    "symbols",
    "transmissions",
    "efficiency_sum",
    "efficiency_squared_sum",
)
# Rows of releases 1.0 and 1.1 lack these, so they count their own frames.
COST_COUNTS = (
    "costed_frames",
    "edge_updates",
    "last_edge_updates",
    "encoder_xors",
    "attempt_seconds",
)
LEAST_K_WITH_CRC = 64  # that of the built-in codes; a matrix may be too short for 32 check bits


@dataclasses.dataclass
class Point:
    settings: Row
    count_names: tuple[str, ...]
    chunk: int  # frames per job: fixed by the settings, so that every run splits alike
    simulate: Callable[[int, int], Counts]  # (first frame, count)
    figures: Callable[[Counts], Row]

    def row(self, counts: Counts) -> Row:
        whole = {
            name: value if name.endswith(("_sum", "_seconds")) else int(value)
            for name, value in counts.items()
        }
        return {**self.settings, **self.figures(counts), **whole, "version": _internal.version}

    def counts_in(self, row: Mapping[str, Any]) -> Counts:
        has_costs = all(name in row for name in COST_COUNTS)
        return {
            name: row[name] if has_costs or name not in COST_COUNTS else 0
            for name in self.count_names
        }

    def matches(self, row: Mapping[str, Any]) -> bool:
        # A spreadsheet may round the Es/N0 that came from an Eb/N0.
        typed_db = "ebn0_db" if "ebn0_db" in row else "esn0_db"
        same_snr = row.get(typed_db) == self.settings.get(typed_db)
        return all(
            row.get(name) == self.settings.get(name) or (name == "esn0_db" and same_snr)
            for name in SETTINGS
        )


def _mean_with_margin(total: float, squares: float, count: float) -> tuple[float, float]:
    """A mean over frames and its 95 % half-width."""
    mean = total / count
    variance = max(0.0, squares - total * mean) / max(count - 1, 1)
    return mean, 1.96 * math.sqrt(variance / count)


def _frame_errors(counts: Counts) -> Row:
    low, high = _internal.binomial_interval(int(counts["frame_errors"]), int(counts["frames"]))
    return {"fer": counts["frame_errors"] / counts["frames"], "fer_low": low, "fer_high": high}


@dataclasses.dataclass
class Setup:
    code: code
    decoder: str = "fast"
    iterations: int = 50
    mod: str = "bpsk"
    channel: str = "awgn"
    seed: int = 1

    def __post_init__(self) -> None:
        self._fingerprint = f"0x{self.code.fingerprint:016x}"

    def _start(self, command: str, esn0_db: float) -> tuple[Any, Row]:
        experiment = _internal.experiment(
            self.code,
            self.decoder,
            self.iterations,
            self.mod,
            esn0_db,
            self.channel == "rayleigh",
            self.seed,
        )
        return experiment, {
            "command": command,
            "code": self.code.family,
            "k": self.code.k,
            "fingerprint": self._fingerprint,
            "seed": self.seed,
            "data": "all-zero word, random sign flips"
            if self.code.family == "matrix"
            else "random",
            "decoder": self.decoder,
            "max_iterations": self.iterations,
            "mod": self.mod,
            "channel": self.channel,
            "esn0_db": round(esn0_db, 9),
        }

    def ber(self, n: int, ebn0_db: float) -> Point:
        k = self.code.k
        esn0_db = ebn0_db + 10 * math.log10(modem(self.mod).bits_per_symbol * k / n)
        experiment, settings = self._start("ber", esn0_db)
        settings.update(n=n, rate=k / n, ebn0_db=ebn0_db)
        edges, xors = _internal.edges_and_xors(self.code, n)

        def figures(counts: Counts) -> Row:
            frames, errors = counts["frames"], _frame_errors(counts)
            ber = counts["bit_errors"] / (frames * k)
            # Bit errors come in clumps, so the interval counts clumps of their typical size.
            clump = counts["bit_errors_squared"] / counts["bit_errors"] if ber else k / 2
            low, high = _internal.binomial_interval(
                counts["bit_errors"] / clump, frames * k / clump
            )
            return {
                **errors,
                "ber": ber,
                "ber_low": low,
                "ber_high": high,
                "mean_iterations": counts["iterations"] / frames,
                "decoder_mbps": 1e-6 * frames * k / counts["decoder_seconds"],
                "edge_updates_per_bit": edges * counts["iterations"] / (frames * k),
                "encoder_xors_per_bit": xors / k,
            }

        fast = self.decoder == "fast" and n <= 500_000
        chunk = (128 if n <= 40_000 else 64) if fast else max(1, 100_000 // n)
        return Point(
            settings,
            BER_COUNTS,
            chunk,
            lambda first, count: experiment.count_errors(n, first, count),
            figures,
        )

    def harq(self, esn0_db: float, scheme: str = "ir", n: int = 0, crc: bool = True) -> Point:
        k = self.code.k
        experiment, settings = self._start("harq", esn0_db)
        crc = crc and k >= LEAST_K_WITH_CRC
        settings.update(scheme=scheme, n=n, crc=crc)

        def figures(counts: Counts) -> Row:
            frames = counts["frames"]
            mean, margin = _mean_with_margin(
                counts["efficiency_sum"], counts["efficiency_squared_sum"], frames
            )
            shannon, bicm, _ = _internal.channel_limits(
                self.mod, esn0_db, self.channel == "rayleigh"
            )
            costed_bits = k * counts["costed_frames"] or math.nan
            return {
                "efficiency": mean,
                "efficiency_low": max(0.0, mean - margin),
                "efficiency_high": mean + margin,
                "bicm_capacity": bicm,
                "capacity": shannon,
                "throughput": k * (frames - counts["frame_errors"]) / counts["symbols"],
                "transmissions_per_frame": counts["transmissions"] / frames,
                "edge_updates_per_bit": counts["edge_updates"] / costed_bits,
                "last_edge_updates_per_bit": counts["last_edge_updates"] / costed_bits,
                "encoder_xors_per_bit": counts["encoder_xors"] / costed_bits,
                "decoder_mbps": 1e-6 * costed_bits / (counts["attempt_seconds"] or math.nan),
                **_frame_errors(counts),
            }

        chunk = max(1, (32768 if self.decoder == "fast" else 2048) // k)
        return Point(
            settings,
            HARQ_COUNTS + COST_COUNTS,
            chunk,
            lambda first, count: experiment.run_harq(scheme, n, crc, first, count),
            figures,
        )
