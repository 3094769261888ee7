# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure spectral efficiency with retransmissions: the paper's experiment."""

import argparse

from .._lab import plots
from .._terminal.console import Console
from . import options, sweeps

SCHEMES = ("ir", "chase", "arq", "fixed")
COLUMNS = (
    ("scheme", "scheme", "s"),
    ("esn0_db", "Es/N0 dB", ".2f"),
    ("frames", "frames", "d"),
    ("efficiency", "efficiency", ".4f"),
    ("efficiency_low", "95% from", ".4f"),
    ("efficiency_high", "to", ".4f"),
    ("bicm_capacity", "BICM capacity", ".4f"),
    ("frame_errors", "failed", "d"),
    ("undetected", "undetected", "d"),
    *sweeps.COST_COLUMNS,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--esn0",
        type=options.sweep(-30, 70),
        required=True,
        metavar="DB",
        help="Es/N0, the SNR per symbol: numbers or START:STEP:STOP, with commas between",
    )
    parser.add_argument(
        "--scheme",
        type=options.listed(options.choice(SCHEMES)),
        default="ir",
        help="what follows a failure. ir (default): more parity, in 1 %% steps; chase: the same "
        "bits, combined; arq: the same bits, decoded alone; fixed: nothing",
    )
    parser.add_argument(
        "--rate",
        type=options.sweep(0.01, 1),
        default=[0.5],
        help="code rates of chase, arq and fixed (default 0.5)",
    )
    parser.add_argument(
        "--no-crc", action="store_true", help="trust the parity checks alone, as the paper does"
    )
    sweeps.add_arguments(parser, mod="qpsk", frames=100)


def run(args: argparse.Namespace, console: Console) -> None:
    if set(args.scheme) == {"ir"}:
        options.warn_unused(args, ["rate"], "on --scheme ir, which finds its own rate")
    points = [
        setup.harq(esn0_db, scheme, n, not args.no_crc)
        for setup in sweeps.setups(args, min(args.rate))
        for scheme in args.scheme
        for n in ([0] if scheme == "ir" else [setup.code.length(rate) for rate in args.rate])
        for esn0_db in args.esn0
    ]
    sweeps.run(args, console, points, COLUMNS, plots.efficiencies)
