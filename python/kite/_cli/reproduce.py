# SPDX-License-Identifier: GPL-3.0-or-later
"""Redo the paper's four figures, and set each of its claims beside our result."""

import argparse
import os

from .. import _files
from .._lab import paper, plots
from .._lab.journal import Journal, measure
from .._lab.points import Point, Row
from .._lab.runner import Runner, Stop
from .._terminal.console import Console
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        default="reproduction",
        metavar="FOLDER",
        help="gets the plots, claims.md, and results.csv, from which a run resumes "
        "(default %(default)s)",
    )
    parser.add_argument(
        "--quick", action="store_true", help="fewer frames, and BER down to 1e-4, not 1e-5"
    )
    parser.add_argument(
        "--figure",
        type=options.listed(options.choice(list(paper.FIGURES))),
        default=list(paper.FIGURES),
        metavar="NAME",
        help=f"of {', '.join(paper.FIGURES)} (default all)",
    )
    options.add_algorithm(parser)
    options.add_seed(parser)
    options.add_threads(parser)
    options.add_console(parser)


def run(args: argparse.Namespace, console: Console) -> None:
    try:
        os.makedirs(args.output, exist_ok=True)
    except OSError as error:
        raise ValueError(f"cannot make the folder {args.output}: {error.strerror}") from None
    runner = Runner(args.threads)
    journal = Journal(os.path.join(args.output, "results.csv"), runner)

    def measured(point: Point, stop: Stop) -> Row:
        return measure(point, stop, runner, journal, console)

    lab = paper.Paper(paper.QUICK if args.quick else paper.FULL, args.decoder, args.seed, measured)
    table = ["| the paper | ours, with 95 % intervals | agrees |", "|---|---|---|"]
    for name in args.figure:
        figure, claims = paper.FIGURES[name](lab)
        if not runner.leads:
            continue
        plot = os.path.join(args.output, f"{name}.png")
        plots.save(figure, plot)
        console.say(f"wrote {plot}")
        for claim in claims:
            verdict = "yes" if claim.agrees else "no"
            table.append(f"| {claim.paper} | {claim.ours} | {verdict} |")
            console.result(
                {"figure": name, **claim._asdict()},
                f"  {claim.paper}.\n    Ours: {claim.ours}. Agrees: {verdict}.",
            )
        with _files.whole_output(os.path.join(args.output, "claims.md")) as file:
            file.write("\n".join([*table, ""]).encode())
