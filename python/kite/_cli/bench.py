# SPDX-License-Identifier: GPL-3.0-or-later
"""Time the encoder, demapper, decoder, link and each waveform on each instruction set."""

import argparse

from .._lab import timings
from .._terminal.console import Console
from ..kite_python import _internal
from . import options

COLUMNS = (
    ("simd", "SIMD", "s"),
    ("stage", "stage", "s"),
    ("speed", "speed", ".1f"),
    ("unit", "unit", "s"),
    ("waveform", "      waveform", "s"),
    ("case", "case", "s"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    targets = _internal.simd_targets()
    parser.add_argument(
        "--simd",
        type=options.listed(options.choice(targets)),
        default=targets,
        metavar="NAME",
        help=f"of {', '.join(targets)} (default all)",
    )
    parser.add_argument(
        "--seconds",
        type=options.number(0.01, 600),
        default=0.5,
        metavar="S",
        help="about how long to time each case (default 0.5)",
    )
    options.add_code(parser)
    options.add_console(parser)


def run(args: argparse.Namespace, console: Console) -> None:
    code = options.make_code(args, args.code, args.k)
    console.say(f"{code.family} code, k = {code.k}; speeds count data bits on one core")
    for target in args.simd:
        _internal.set_simd_target(target)
        for timing in timings.cases(code, args.seconds):
            row = {"simd": target, **timing._asdict(), "code": code.family, "k": code.k}
            console.row(row, COLUMNS)
