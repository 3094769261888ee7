# SPDX-License-Identifier: GPL-3.0-or-later
"""Redo the paper's figures, check its claims, and compare Kite codes with Raptor codes."""

import argparse
import os

from .. import _files
from .._lab import comparison, paper, plots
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
    parser.add_argument(
        "--nr",
        type=options.listed(str),
        default=[],
        metavar="FILE",
        help="5G NR's base graphs, with a comma between, to add to the raptor figure",
    )
    options.add_algorithm(parser)
    options.add_seed(parser)
    options.add_threads(parser)
    options.add_console(parser)


def run(args: argparse.Namespace, console: Console) -> None:
    if "raptor" not in args.figure:
        options.warn_unused(args, ["nr"], "without --figure raptor")
    nr_codes = [comparison.nr_code(path) for path in args.nr]
    try:
        os.makedirs(args.output, exist_ok=True)
    except OSError as error:
        raise ValueError(f"cannot make the folder {args.output}: {error.strerror}") from None
    runner = Runner(args.threads)
    journal = Journal(os.path.join(args.output, "results.csv"), runner)

    def measured(point: Point, stop: Stop) -> Row:
        return measure(point, stop, runner, journal, console)

    effort = paper.QUICK if args.quick else paper.FULL
    lab = paper.Paper(effort, args.decoder, args.seed, measured, nr_codes)
    table = ["| the paper | ours, with 95 % intervals | agrees |", "|---|---|---|"]
    for name in args.figure:
        figure, claims = paper.FIGURES[name](lab)
        if not runner.leads:
            continue
        plot = os.path.join(args.output, f"{name}.png")
        plots.save(figure, plot)
        console.say(f"wrote {plot}")
        for claim in claims:
            verdict = {True: "yes", False: "no", None: "not applicable"}[claim.agrees]
            table.append(f"| {claim.paper} | {claim.ours} | {verdict} |")
            console.result(
                {"figure": name, **claim._asdict()},
                f"  {claim.paper}.\n    Ours: {claim.ours}. Agrees: {verdict}.",
            )
        with _files.whole_output(os.path.join(args.output, "claims.md")) as file:
            file.write("\n".join([*table, ""]).encode())
