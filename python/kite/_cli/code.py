# SPDX-License-Identifier: GPL-3.0-or-later
"""Describe a code at one rate, and export its parity-check matrix."""

import argparse
from typing import Any, Iterator

import numpy as np

from .. import _files
from .._terminal.console import Console
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rate", type=options.number(0.01, 1), default=0.5, help="the code rate (default 0.5)"
    )
    parser.add_argument(
        "--alist", metavar="OUT", help="write H as an alist file, data columns first; - for stdout"
    )
    options.add_code(parser)
    options.add_console(parser)


def alist_lines(row_start: Any, columns: Any, column_count: int) -> Iterator[str]:
    """MacKay's layout: indices count from 1, and zeros pad each list."""
    row_weights = np.diff(row_start)
    column_weights = np.bincount(columns, minlength=column_count)
    rows = np.repeat(np.arange(len(row_weights)), row_weights)
    yield f"{column_count} {len(row_weights)}"
    yield f"{column_weights.max()} {row_weights.max()}"
    for weights in (column_weights, row_weights):
        yield " ".join(map(str, weights.tolist()))
    for weights, indices in (
        (column_weights, rows[np.argsort(columns, kind="stable")]),
        (row_weights, columns[np.lexsort((columns, rows))]),
    ):
        widest, at, values = int(weights.max()), 0, (indices + 1).tolist()
        for weight in weights.tolist():
            yield (" ".join(map(str, values[at : at + weight])) + " 0" * (widest - weight)).lstrip()
            at += weight


def run(args: argparse.Namespace, console: Console) -> None:
    code = options.make_code(args, args.code, args.k, args.rate)
    n = code.length(args.rate)
    row_start, columns, column_count = code.parity_check(n)
    if args.alist:
        if len(columns) == 0:
            raise ValueError(f"at rate {args.rate:g} there is no parity, so no matrix to export")
        tail = column_count - code.unsent - n
        with _files.whole_output(args.alist, console) as file:
            file.writelines(
                f"{line}\n".encode() for line in alist_lines(row_start, columns, column_count)
            )
            # A plain alist suits every reader, and --matrix knows the built-in designs.
            if tail or (args.design and code.unsent):
                file.write(f"# punctured_columns {code.unsent} {tail}\n".encode())
    fingerprint = f"0x{code.fingerprint:016x}"
    checks = len(row_start) - 1
    console.result(
        {
            "code": code.family,
            "k": code.k,
            "n": n,
            "rate": code.k / n,
            "seed": code.seed,
            "checks": checks,
            "columns": column_count,
            "unsent": code.unsent,
            "edges": len(columns),
            "fingerprint": fingerprint,
        },
        f"{code.family} code, seed {code.seed}, fingerprint {fingerprint}\n"
        f"  k = {code.k}, n = {n}, rate {code.k / n:.4f} "
        f"(n runs from {code.min_length} to {code.max_length})\n"
        f"  H is {checks} by {column_count} with {len(columns)} ones"
        + (f"; its first {code.unsent} columns are punctured" if code.unsent else ""),
    )
