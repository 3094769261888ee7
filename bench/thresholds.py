# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the Eb/N0 for FER 0.01 on BPSK, rate by rate, and draws the gap to capacity.

    PYTHONPATH=build/python /usr/bin/python3 bench/thresholds.py lifted:8448 nr.csv:384
"""

import argparse
import math
import os
from typing import Any

from gnuradio import kite
from gnuradio.kite._lab import crossing, limits, plots
from gnuradio.kite._lab.points import Setup
from gnuradio.kite._lab.runner import Runner, Stop
from gnuradio.kite.kite_python import _internal

TARGET = 0.01


def load(name: str) -> tuple[str, Any]:
    source, _, size = name.rpartition(":")
    if os.path.exists(source):
        code = _internal.read_matrix(source, int(size), None)
        graph = {22: "NR graph 1", 10: "NR graph 2"}.get(code.k // int(size), source)
        return f"{graph}, k = {code.k}", code
    return f"{source}, k = {size}", kite.code(source, int(size))


def threshold(runner: Runner, code: Any, decoder: str, rate: float, errors: int) -> float:
    """A coarse search with the fast decoder, then a fine one with the one asked for."""
    n, scale = code.length(rate), 1 / math.sqrt(code.k)

    def search(name: str, start: float, step: float, count: int) -> float:
        setup, stop = Setup(code, name), Stop(round(1.5 * count / TARGET), count)

        def measure(ebn0_db: float) -> dict[str, Any]:
            point = setup.ber(n, ebn0_db)
            return point.row(runner.run(point, stop))

        return crossing.find(measure, "fer", TARGET, start, step).value

    rough = search(
        "fast", limits.ebn0_at_capacity(limits.BICM, "bpsk", "awgn", rate), 12 * scale, 8
    )
    return rough if math.isnan(rough) else search(decoder, round(rough, 2), 4 * scale, errors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codes", nargs="+", help="FAMILY:K, or FILE:Z for a table of shifts")
    parser.add_argument("--rates", default="0.9,0.8,0.7,0.5,0.3,0.2,0.1")
    parser.add_argument("--decoder", default="fast")
    parser.add_argument("--errors", type=int, default=100)
    parser.add_argument("--plot")
    args = parser.parse_args()
    rates = [float(rate) for rate in args.rates.split(",")]
    floors = [limits.ebn0_at_capacity(limits.BICM, "bpsk", "awgn", rate) for rate in rates]
    runner = Runner(os.cpu_count() or 1)
    figure, (panel,) = plots.new_figure()

    print("rate", *rates, sep=" | ")
    for name, code in map(load, args.codes):
        values = [threshold(runner, code, args.decoder, rate, args.errors) for rate in rates]
        print(name, *(f"{value:.2f}" for value in values), sep=" | ", flush=True)
        panel.plot(rates, [value - floor for value, floor in zip(values, floors)], "o-", label=name)
    panel.set(
        xlabel="code rate",
        ylabel="gap to BPSK capacity (dB)",
        xlim=(0, 1),
        ylim=(0, 3.6),
        title=f"Eb/N0 for FER {TARGET}, {args.decoder} decoder, at most 50 iterations",
    )
    panel.legend()
    if args.plot:
        figure.savefig(args.plot, dpi=110)


if __name__ == "__main__":
    main()
