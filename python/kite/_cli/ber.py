# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure error rates at a fixed code rate."""

import argparse

from .._lab import plots
from .._terminal.console import Console
from . import options, sweeps

COLUMNS = (
    ("rate", "rate", ".4f"),
    ("ebn0_db", "Eb/N0 dB", ".2f"),
    ("frames", "frames", "d"),
    ("fer", "FER", ".2e"),
    ("fer_low", "95% from", ".2e"),
    ("fer_high", "to", ".2e"),
    ("ber", "BER", ".2e"),
    ("undetected", "undetected", "d"),
    ("mean_iterations", "iterations", ".1f"),
    *sweeps.COST_COLUMNS,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rate", type=options.sweep(0.01, 1), help="code rates (default 0.5, or that of --matrix)"
    )
    parser.add_argument(
        "--ebn0",
        type=options.sweep(-30, 70),
        required=True,
        metavar="DB",
        help="Eb/N0, the SNR per data bit: numbers or START:STEP:STOP, with commas between",
    )
    sweeps.add_arguments(parser, mod="bpsk", frames=1000)


def run(args: argparse.Namespace, console: Console) -> None:
    rates = args.rate or [0.5]
    points = []
    for setup in sweeps.setups(args, min(rates)):
        own = args.matrix and not args.rate
        lengths = [setup.code.max_length] if own else [setup.code.length(rate) for rate in rates]
        points += [setup.ber(n, ebn0_db) for n in lengths for ebn0_db in args.ebn0]
    sweeps.run(args, console, points, COLUMNS, plots.error_rates)
