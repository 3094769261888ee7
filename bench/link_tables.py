# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the link again, and writes its figures and its plot into docs/performance.md.

    PYTHONPATH=build/python /usr/bin/python3 bench/link_tables.py

The cases are those of the page's own tables, so a new row there needs only its name and flags.
"""

import argparse
import io
import os
import pathlib
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
from typing import BinaryIO, Callable, Sequence, cast

import mixtures
from gnuradio import kite
from gnuradio.kite import _cli
from gnuradio.kite._cli import options, simulate
from gnuradio.kite._lab import loopback
from gnuradio.kite._lab.points import Row
from gnuradio.kite._lab.runner import Runner

BENCH = pathlib.Path(__file__).resolve().parent
FILE_BYTES = 2_000_000


def run_all(commands: Sequence[Sequence[str]], args: argparse.Namespace) -> list[Row]:
    parser = _cli.build_parser()
    points = [simulate.scenarios(parser.parse_args(["simulate", *each]))[0] for each in commands]
    rows = list(Runner(args.threads, use_mpi=False).map(lambda point: point.run(), points))
    for command, row in zip(commands, rows):
        if not row["intact"] or row["frames_given_up"] or not row["bytes"]:
            sys.exit(f"data was lost in: gr_kite simulate {' '.join(command)}")
    return rows


def replaced(text: str, pattern: str, new: str) -> str:
    text, count = re.subn(pattern, new, text, flags=re.M)
    if count != 1:
        sys.exit(f"the page has {count} places that match {pattern}; it must have one")
    return text


def clock(page: str, args: argparse.Namespace) -> str:
    page = replaced(page, r"(?<=`gr_kite simulate --seconds )[\d.]+", f"{args.seconds:g}")
    for case in re.findall(r"^\| [^|]+ \| `--esn0[^`]+` \|", page, re.M):
        flags = [f"--seconds={args.seconds}", *shlex.split(case.split("`")[1])]
        ofdm, single = run_all([flags, [*flags, "--waveform=single-carrier"]], args)
        mbps = f"{ofdm['goodput_mbps']:.{2 if ofdm['goodput_mbps'] > 0.1 else 3}f}"
        line = f"{case} {mbps} | {ofdm['band_share']:.2f} | {single['band_share']:.2f} |"
        print(line, flush=True)
        page = replaced(page, f"^{re.escape(case)}.*", line)
    return page


def mixed(page: str, args: argparse.Namespace) -> str:
    draws = [mixtures.draw(seed) for seed in range(1, mixtures.DRAWS + 1)]
    shares = [row["band_share"] for row in run_all(draws, args)]
    line = f"The median share is {statistics.median(shares):.2f}, and the least {min(shares):.2f}."
    print(line, flush=True)
    return replaced(page, r"The median share is [\d.]+, and the least [\d.]+\.", line)


def symbols(page: str, args: argparse.Namespace) -> str:
    (snrs,) = re.findall(r"^\| Es/N0 dB \|(.*)\|\n.*\n\| share \|", page, re.M)
    line = "| share |"
    with tempfile.TemporaryFile() as file:
        file.write(os.urandom(FILE_BYTES))
        for esn0_db in snrs.split("|"):
            file.seek(0)
            path = loopback.Path(kite.channel_config(esn0_db=float(esn0_db)), phy="symbols")
            link = kite.link_config(threads=args.threads)
            row = loopback.transfer(link, path, cast(BinaryIO, file), io.BytesIO())
            line += f" {row['band_share']:.2f} |"
    print(line, flush=True)
    return replaced(page, r"^\| share \|.*", line)


def plot(page: str, args: argparse.Namespace) -> str:
    picture = args.page.parent / "pictures" / "throughput.png"
    subprocess.run([sys.executable, BENCH / "throughput.py", "--plot", picture], check=True)
    return page


PARTS: dict[str, Callable[[str, argparse.Namespace], str]] = {
    "clock": clock,
    "mixtures": mixed,
    "symbols": symbols,
    "plot": plot,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument(
        "--only",
        type=options.listed(options.choice(list(PARTS))),
        default=list(PARTS),
        help=f"of {', '.join(PARTS)}",
    )
    parser.add_argument(
        "--seconds",
        type=options.number(0.1, 1000),
        default=20.0,
        help="of each case by the clock that does not give its own (default 20)",
    )
    parser.add_argument("--page", type=pathlib.Path, default=BENCH.parent / "docs/performance.md")
    options.add_threads(parser)
    args = parser.parse_args()
    for name in args.only:
        args.page.write_text(PARTS[name](args.page.read_text(), args))


if __name__ == "__main__":
    main()
