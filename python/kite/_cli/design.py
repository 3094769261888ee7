# SPDX-License-Identifier: GPL-3.0-or-later
"""Optimise a code: the lifted family's tables, or the paper's q-sequence."""

import argparse
from typing import Any

from .. import _files
from .._lab.greedy import BANDS, Optimiser
from .._lab.runner import Runner
from .._terminal.console import Console
from ..kite_python import _internal
from . import options

LIFTED_OPTIONS = {
    "data_columns": (6, 128, "columns of data in the protograph"),
    "unsent_columns": (0, 3, "how many data columns are punctured"),
    "core_rows": (3, 8, "rows of the high-rate core; at least 2 more than --unsent-columns"),
    "core_degree": (2, 8, "the fewest core checks on a data bit; 2 suits short codes only"),
    "lowest_rate": (0.05, 0.5, "the rate of the whole mother code"),
    "iterations": (8, 100, "the number of decoder iterations to optimise for"),
    "edge_charge": (0, 10, "the penalty on edges: more gives a sparser code that decodes faster"),
    "floor_charge": (
        0,
        10,
        "the penalty on columns with few checks: more lowers the error floor, "
        "at some cost in threshold",
    ),
    "effort": (0.001, 100, "scales the number of annealing moves"),
    "min_k": (64, 131072, "the smallest k that the table must serve"),
    "max_k": (64, 131072, "the largest k that the table must serve"),
    "trials": (1, 1024, "designs to choose among by simulation; above 1, it needs --only-k"),
}


GREEDY_COLUMNS = (
    ("l", "l", "d"),
    ("rate", "rate", ".2f"),
    ("q", "q", ".5f"),
    ("formula", "formula", ".5f"),
    ("ebn0_db", "Eb/N0 dB", ".2f"),
    ("fer", "FER", ".2e"),
    ("ber", "BER", ".2e"),
)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    methods = parser.add_subparsers(dest="method", required=True, metavar="METHOD")
    about = "Anneal a protograph and choose its shifts."
    lifted = methods.add_parser("lifted", help=about, description=about)
    defaults = _internal.lifted_design()
    for name, (low, high, text) in LIFTED_OPTIONS.items():
        value = getattr(defaults, name)
        kind: Any = options.whole if isinstance(value, int) else options.number
        lifted.add_argument(
            _flag(name),
            type=kind(low, high),
            default=value,
            metavar="X",
            help=f"{text} (default {value:g})",
        )
    lifted.add_argument(
        "--only-k",
        type=options.listed(options.whole(64, 131072)),
        default=[],
        metavar="K,...",
        help="in place of --min-k and --max-k: serve these k, each with its own shifts",
    )
    lifted.set_defaults(design=design_lifted)

    about = "Choose the paper's q-sequence, one value at a time, by simulation."
    greedy = methods.add_parser("greedy", help=about, description=about)
    greedy.add_argument(
        "--code",
        type=options.choice(("improved", "original")),
        default="improved",
        metavar="FAMILY",
        help="improved (default) or original",
    )
    options.add_k(greedy, 1890)
    greedy.add_argument(
        "--frames",
        type=options.whole(100, 10**9),
        default=10000,
        metavar="N",
        help="frames per candidate (default 10000)",
    )
    options.add_threads(greedy)
    greedy.set_defaults(design=design_greedy)

    for method in (greedy, lifted):
        method.add_argument(
            "-o",
            "--output",
            default="-",
            metavar="FILE",
            help="the result, which --design loads (default stdout)",
        )
        options.add_seed(method)
        options.add_console(method)


def design_greedy(args: argparse.Namespace, console: Console) -> str:
    lines = [
        f"# gr_kite design greedy --code {args.code} -k {args.k} "
        f"--seed {args.seed} --frames {args.frames}",
        "# l q_l",
    ]
    with console.progress(BANDS, "q") as bar:
        for row in Optimiser(
            args.code, args.k, args.seed, args.frames, Runner(args.threads, use_mpi=False)
        ).run():
            console.row(row, GREEDY_COLUMNS)
            lines.append(f"{row['l']} {row['q']:.4g}")
            bar.update()
    return "\n".join([*lines, ""])


def design_lifted(args: argparse.Namespace, console: Console) -> str:
    design = _internal.lifted_design()
    names = ["seed", *LIFTED_OPTIONS]
    if args.only_k:
        options.warn_unused(args, ["min_k", "max_k"], "with --only-k")
        names = [name for name in names if name not in ("min_k", "max_k")]
    # Naming these only where they matter lets earlier tables be made again byte for byte.
    for name in ("core_degree", "trials"):
        if getattr(args, name) == getattr(design, name):
            names.remove(name)
    for name in names:
        setattr(design, name, getattr(args, name))
    design.only_k = sorted(set(args.only_k))
    with console.progress(1, "", bar_format="{l_bar}{bar}| {elapsed}") as bar:

        def progress(fraction: float, line: str) -> None:
            bar.update(fraction - bar.n)
            if line:
                console.say(line)

        table = design.run(progress)
    command = " ".join(f"{_flag(name)} {getattr(args, name):.12g}" for name in names)
    if args.only_k:
        command += " --only-k " + ",".join(map(str, design.only_k))
    return f"# gr_kite design lifted {command}\n{table}"


def run(args: argparse.Namespace, console: Console) -> None:
    if args.json and args.output == "-":
        raise ValueError("with --json, name a file for the design with -o")
    with _files.whole_output(args.output, console) as file:
        file.write(args.design(args, console).encode())
    if args.output != "-":
        console.result(
            {"method": args.method, "output": args.output},
            f"wrote {args.output}; load it with --design",
        )
