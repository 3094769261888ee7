# SPDX-License-Identifier: GPL-3.0-or-later
"""What the sweeps share: the options of `ber` and `harq`, and a table with its plot."""

import argparse
import contextlib
import itertools
from typing import Callable, Iterator, Sequence

from .. import _files
from .._lab import plots, raptor
from .._lab.journal import Journal, measure
from .._lab.points import Point, Row, Setup
from .._lab.runner import Runner, Stop
from .._terminal.console import Column, Console
from ..kite_python import _internal, modem
from . import options

Draw = Callable[[Sequence[Row]], "plots.Figure"]
COST_COLUMNS = (
    ("decoder_mbps", "Mb/s", "#.3g"),
    ("edge_updates_per_bit", "edges/bit", ".0f"),
    ("encoder_xors_per_bit", "XORs/bit", ".1f"),
)


def add_arguments(parser: argparse.ArgumentParser, mod: str, frames: int) -> None:
    parser.add_argument(
        "--frames",
        type=options.whole(1, 10**12),
        metavar="N",
        help=f"frames per point (default {frames}); with --errors, the most (default 1000000)",
    )
    parser.add_argument(
        "--errors",
        type=options.whole(1, 10**9),
        metavar="N",
        help="end a point once this many frames are wrong",
    )
    parser.set_defaults(default_frames=frames)
    options.add_code(parser, several=True)
    parser.add_argument(
        "--matrix",
        metavar="FILE",
        help="an alist, binary or quasi-cyclic matrix in place of --code; "
        "a -k under its dimension shortens it",
    )
    parser.add_argument(
        "--lifting-size",
        type=options.whole(1, 8192),
        metavar="Z",
        help="the circulant size, for a --matrix that is a table of shifts",
    )
    parser.add_argument(
        "--unsent",
        type=options.whole(0, 10**7),
        metavar="N",
        help="how many leading columns of --matrix are punctured",
    )
    options.add_decoder(parser)
    parser.add_argument(
        "--mod",
        type=options.listed(options.choice(modem.names())),
        default=mod,
        help=f"{', '.join(modem.names())} (default {mod})",
    )
    parser.add_argument(
        "--channel",
        choices=("awgn", "rayleigh"),
        default="awgn",
        help="default awgn; in rayleigh each symbol fades independently, by a gain that the "
        "receiver knows",
    )
    options.add_threads(parser)
    add_outputs(parser)


def add_outputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="keep results in a .csv or .json file, and resume from it",
    )
    parser.add_argument("--plot", metavar="FILE", help="draw the curves: .png, .pdf or .svg")
    options.add_console(parser)


def setups(args: argparse.Namespace, lowest_rate: float) -> list[Setup]:
    if args.matrix:
        options.warn_unused(args, ["code", "q", "design"], "with --matrix")
        codes = [
            _internal.read_matrix(args.matrix, args.lifting_size, args.unsent, k, options.warn)
            for k in (args.k if "k" in args.given else [None])
        ]
    elif args.lifting_size is not None or args.unsent is not None:
        raise ValueError("--lifting-size and --unsent need --matrix")
    else:
        if set(args.code) == {"raptor"}:
            options.warn_unused(args, ["q"], "on --code raptor")
        codes = [
            raptor.code(k, args.seed, args.design)
            if family == "raptor"
            else options.make_code(args, family, k, lowest_rate)
            for family, k in itertools.product(args.code, args.k)
        ]
    return [
        Setup(code, args.decoder, args.iterations, mod, args.channel, args.seed)
        for code, mod in itertools.product(codes, args.mod)
    ]


def describe(row: Row) -> str:
    word = "" if row["data"] == "random" else f"; no encoder, so the {row['data']}"
    rule = "CRC holds" if row.get("crc") else "parity checks hold"
    return (
        f"{row['code']}, k = {row['k']}, {row['mod']}, {row['channel']}, "
        f"{row['decoder']} decoder, at most {row['max_iterations']} iterations, "
        f"until the {rule}{word}"
    )


@contextlib.contextmanager
def table(
    args: argparse.Namespace,
    console: Console,
    runner: Runner,
    title: Callable[[Row], str],
    columns: Sequence[Column],
    draw: Draw,
) -> Iterator[Callable[[Row], None]]:
    """Gives a function that prints a row. However the sweep ends, the rows so far are drawn."""
    if args.plot and runner.leads:
        plots.format_of(args.plot)
        _files.require_writable(args.plot)
    console.shows_progress &= runner.leads
    rows: list[Row] = []

    def show(row: Row) -> None:
        if runner.leads:
            if not rows or title(row) != title(rows[-1]):
                console.say(title(row))
            rows.append(row)
            console.row(row, columns)

    try:
        yield show
    except KeyboardInterrupt:
        hint = [f"the same command resumes from {args.output}"] if args.output else []
        raise KeyboardInterrupt(*hint) from None
    finally:
        if args.plot and rows:
            plots.save(draw(rows), args.plot)


def run(
    args: argparse.Namespace,
    console: Console,
    points: Sequence[Point],
    columns: Sequence[Column],
    draw: Draw,
) -> None:
    stop = Stop(args.frames or (10**6 if args.errors else args.default_frames), args.errors)
    runner = Runner(args.threads)
    journal = Journal(args.output, runner)
    with table(args, console, runner, describe, columns, draw) as show:
        for point in points:
            measure(point, stop, runner, journal, console, show)
