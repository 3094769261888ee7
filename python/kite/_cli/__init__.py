# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_kite command: a module for each subcommand, and the exit status."""

import argparse
import sys
from typing import NoReturn, Optional, Sequence

from gnuradio import gr

from .. import _files
from .._job import uses
from .._terminal import exits
from .._terminal.console import Console
from ..kite_python import _internal
from . import bench, ber, code, demo, design, harq, key, link, probe, reproduce, rx, simulate
from . import survey, tnc, tunnel, tx
from .completion import answer_shell
from .options import Parser

ON_THE_AIR = (link, tx, rx, tunnel, tnc, probe, survey, key)
COMMANDS = (*ON_THE_AIR, demo, code, ber, harq, simulate, design, reproduce, bench)


def build_parser() -> Parser:
    parser = Parser(
        prog="gr_kite",
        description="A radio link that needs no code rate, and the tools to study it.",
    )
    version = (
        f"gr_kite {_internal.version} (GNU Radio {gr.version()}, "
        f"SIMD {_internal.simd_target()})"
    )
    parser.add_argument("--version", action="version", version=version)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in COMMANDS:
        summary = (module.__doc__ or "").strip()
        command = commands.add_parser(
            module.__name__.rpartition(".")[2], help=summary, description=summary
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def require_files_apart(args: argparse.Namespace) -> None:
    def named(*flags: str) -> list[_files.Use]:
        paths = [(getattr(args, flag.lstrip("-").lower(), None), flag) for flag in flags]
        return [(path, f"the file in {flag}") for path, flag in paths if isinstance(path, str)]

    inputs = named("FILE", "--key", "--design", "--q", "--matrix")
    outputs = named("--output", "--report", "--plot", "--alist")
    for spec in getattr(args, "radio_parts", None) or [getattr(args, "radio", None)]:
        (outputs if args.command == "tx" else inputs).extend(uses.of_radio(spec))
    _files.require_apart(outputs + uses.of_record(getattr(args, "record", None)), inputs)


def main(argv: Optional[Sequence[str]] = None) -> NoReturn:
    try:
        exits.unwind_on_signals()
        parser = build_parser()
        answer_shell(parser)
        args = parser.parse_args(argv)
        require_files_apart(args)
        args.run(args, Console(args.json, args.progress))
    except exits.FAILURES as error:
        exits.fail("gr_kite", error)
    sys.exit(0)
