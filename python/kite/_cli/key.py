# SPDX-License-Identifier: GPL-3.0-or-later
"""Make a shared key, for --key at both ends of a link."""

import argparse

from .._terminal.console import Console
from ..kite_python import _internal
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="a new file, which only you can read; one that exists is never replaced",
    )
    options.add_console(parser)


def run(args: argparse.Namespace, console: Console) -> None:
    if args.output == "-":
        raise ValueError("a key is never printed: give -o a file's name")
    _internal.create_key_file(args.output)
    console.result(
        {"file": args.output},
        f"made {args.output}; copy it to the other end by some private means",
    )
