# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the link on random mixtures of multipath, Doppler, offsets, interference and radio faults.

    PYTHONPATH=build/python /usr/bin/python3 bench/mixtures.py

Each line is a share of capacity and the command that repeats it. The exit status is 1 unless
every draw delivers its data whole and the median share is at least 0.45. Any other flags go to
`gr_kite simulate`.
"""

import argparse
import random
import statistics
import sys
from typing import Any

from gnuradio.kite import _cli
from gnuradio.kite._cli import options, simulate
from gnuradio.kite._lab.runner import Runner

DRAWS = 50
LEAST_MEDIAN = 0.45
CARRIER_MHZ = 2400  # one crystal sets both the carrier and the sample clock


def draw(seed: int) -> list[str]:
    """Flags for 1 Msample/s. docs/performance.md lists the ranges."""
    dice = random.Random(seed)

    def between(low: float, high: float) -> float:
        return round(dice.uniform(low, high), 2)

    ppm = between(-40, 40)
    paths: list[dict[str, Any]] = [
        {"channel": "flat"},
        {"channel": f"0:0/{between(500, 5000):.0f}:{between(-10, -2)}"},
        {"channel": "epa", "delay-scale": between(1, 10)},
        {"channel": "eva", "delay-scale": between(1, 4)},
        {"channel": "etu", "delay-scale": between(1, 10)},
    ]
    flags = {"seed": seed, "esn0": between(5, 25), **dice.choice(paths)}
    impairments: list[tuple[float, dict[str, Any]]] = [
        (0.6, {"doppler": between(2, 70)}),
        (0.8, {"clock-ppm": ppm, "carrier-offset": round(ppm * CARRIER_MHZ)}),
        (0.3, {"drift": between(-20, 20)}),
        (0.35, {"tone": between(-10, 5), "tone-offset": round(between(-250e3, 250e3))}),
        (0.35, {"pulses": between(0, 15), "pulse-duty": between(0.02, 0.1)}),
        (0.5, {"image-rejection": between(33, 45), "dc-db": between(-25, -10), "adc-bits": 8}),
        (0.5, {"linewidth": between(0.01, 0.3)}),
        (0.3, {"saturation": between(5, 10)}),
        (0.25, {"swap-iq": None}),
    ]
    for chance, more in impairments:
        if dice.random() < chance:
            flags.update(more)
    return [f"--{name}" + ("" if value is None else f"={value}") for name, value in flags.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--draws", type=options.whole(1, 10_000), default=DRAWS)
    parser.add_argument("--first", type=options.whole(0, 2**31), default=1, help="the first seed")
    options.add_threads(parser)
    args, more = parser.parse_known_args()
    commands = [["simulate", *draw(args.first + i), *more] for i in range(args.draws)]
    gr_kite = _cli.build_parser()
    points = [simulate.scenarios(gr_kite.parse_args(command))[0] for command in commands]

    shares, whole = [], 0
    for command, row in zip(commands, Runner(args.threads).map(lambda point: point.run(), points)):
        good = row["intact"] and row["bytes"] > 0 and not row["frames_given_up"]
        whole += good
        shares.append(row["band_share"])
        verdict = "whole " if good else "FAILED"
        print(f"{row['band_share']:.3f}", verdict, "gr_kite", *command, flush=True)
    median = statistics.median(shares)
    print(
        f"{whole} of {args.draws} whole; share: least {min(shares):.3f}, "
        f"median {median:.3f}, most {max(shares):.3f}"
    )
    sys.exit(whole < args.draws or median < LEAST_MEDIAN)


if __name__ == "__main__":
    main()
