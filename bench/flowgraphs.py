# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the example flowgraphs against the commands, on the stand-in radios. Prints JSON lines.

    PYTHONPATH=build/python tests/isolated /usr/bin/python3 bench/flowgraphs.py

It needs a build with the tests, and a quiet machine, and takes about four minutes.

share     send_file.grc to receive_file.grc, over tx to rx, on each radio and in each duplex mode
hackrf    how many runs of that pair deliver, on half-duplex HackRFs
overload  tx to rx over ZeroMQ, at a rate that is too high: throughput, memory and what they say
"""

import argparse
import contextlib
import os
import random
import re
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple, Optional

from transfers import arrived, show

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("KITE_BUILD", ROOT / "build")).resolve()
STAND_INS = {
    "PYTHONPATH": str(BUILD / "python"),
    "SOAPY_SDR_PLUGIN_PATH": str(BUILD / "tests" / "soapy"),
    "LD_PRELOAD": str(BUILD / "tests" / "libdevice_libraries.so"),
}
FULL_DUPLEX_RADIOS = ("pluto", "libiio", "bladerf", "lime-mini", "zmq")
OUT, BACK = ("--tx-freq", "915M", "--rx-freq", "917M"), ("--tx-freq", "917M", "--rx-freq", "915M")
FREQUENCIES = {"full": (OUT, BACK), "half": (("--freq", "915M"),) * 2}
POLL_S = 0.01
ANY_PORT = ("127.0.0.1", 0)


class Outcome(NamedTuple):
    mbps: float  # from the first bytes on the receiver's disk, to the whole file or the limit
    delivered: bool  # identical, and both ends exited with 0
    statuses: list[Optional[int]]
    memory_mb: float
    said: str


def specs(radio: str) -> list[str]:
    """The sender's and the receiver's."""
    if radio != "zmq":
        return ["pluto" if radio == "libiio" else f"soapy:driver=kite_virtual,profile={radio}"] * 2
    with socket.create_server(ANY_PORT) as one, socket.create_server(ANY_PORT) as two:
        a, b = one.getsockname()[1], two.getsockname()[1]
    return [f"zmq:{a},{b}", f"zmq:{b},{a}"]


def peak_mb(process: "subprocess.Popen[bytes]") -> float:
    try:
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024e-6
    except (OSError, IndexError):  # it has ended
        return 0


def transfer(
    programs: list[list[Any]], radio: str, duplex: str, size: int, *more: Any, limit_s: float = 60
) -> Outcome:
    """The crystals are at their worst, in opposite directions, and late samples are lost."""
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder, data = Path(name), random.Random(1).randbytes(size)
        (folder / "in").write_bytes(data)
        log, spec = stack.enter_context(open(folder / "said", "wb")), specs(radio)
        noise, is_half = ("--esn0", 20) if radio == "zmq" else (), int(duplex == "half")

        ends = []
        for end in (1, 0):
            air = f"air={folder},strict=1,crystal={1 - 2 * end},hears_itself={is_half}"
            words = [*programs[end], "--radio", spec[end], *FREQUENCIES[duplex][end], *noise, *more]
            environment = {**os.environ, **STAND_INS, "KITE_AIR": air}
            options: Any = dict(cwd=folder, stdout=log, stderr=log, env=environment)
            ends.append(stack.enter_context(subprocess.Popen(list(map(str, words)), **options)))
            stack.callback(ends[-1].kill)
        deadline = time.monotonic() + limit_s
        marks: list[tuple[float, int]] = []
        memory_mb = 0.0
        while time.monotonic() < deadline and any(end.poll() is None for end in ends):
            memory_mb = max(memory_mb, *map(peak_mb, ends))
            count = size if (folder / "out").exists() else arrived(folder)
            if count and (not marks or marks[-1][1] < size):
                marks = [*marks[:1], (time.monotonic(), count)]
            time.sleep(POLL_S)
        seconds, gained = (marks[-1][at] - marks[0][at] if marks else 0 for at in (0, 1))
        statuses = [end.poll() for end in ends]
        outcome = Outcome(
            8e-6 * gained / seconds if seconds else 0,
            statuses == [0, 0] and (folder / "out").read_bytes() == data,
            statuses,
            memory_mb,
            (folder / "said").read_text(errors="replace"),
        )
    return outcome


def share(args: argparse.Namespace) -> None:
    cases = [(radio, duplex) for radio in FULL_DUPLEX_RADIOS for duplex in FREQUENCIES]
    for radio, duplex in (*cases, ("hackrf", "half")):
        if args.radio in (None, radio):
            runs = [
                transfer(programs, radio, duplex, args.bytes)
                for _ in range(args.repeat)
                for programs in (args.commands, args.flowgraphs)
            ]
            command, flowgraph = (sum(run.mbps for run in runs[at::2]) for at in (0, 1))
            show(
                radio=radio,
                duplex=duplex,
                command_mbps=command / args.repeat,
                flowgraph_mbps=flowgraph / args.repeat,
                share=flowgraph / command if command else None,
                delivered=all(run.delivered for run in runs),
            )


def hackrf(args: argparse.Namespace) -> None:
    runs = [transfer(args.flowgraphs, "hackrf", "half", 20_000) for _ in range(args.runs)]
    for run in (run for run in runs if not run.delivered):
        show(statuses=run.statuses, said=run.said)
    crashes = sum(any((status or 0) < 0 for status in run.statuses) for run in runs)
    show(runs=len(runs), delivered=sum(run.delivered for run in runs), crashes=crashes)


def overload(args: argparse.Namespace) -> None:
    for rate in ("10M", "30M"):
        run = transfer(args.commands, "zmq", "full", 100 << 20, "--sample-rate", rate, limit_s=10)
        said = sorted(set(run.said.splitlines()))
        show(sample_rate=rate, mbps=run.mbps, most_memory_mb=run.memory_mb, said=said)


def main() -> None:
    measures = {measure.__name__: measure for measure in (share, hackrf, overload)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("measure", nargs="?", choices=measures, help="default: each in turn")
    parser.add_argument("--radio", choices=(*FULL_DUPLEX_RADIOS, "hackrf"), help="share: only this")
    parser.add_argument("--bytes", type=int, default=1_500_000, help="share: the file's size")
    parser.add_argument("--repeat", type=int, default=1, help="share: runs of each to average")
    parser.add_argument("--runs", type=int, default=20, help="hackrf: how many")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        examples = [ROOT / "examples" / f"{name}_file.grc" for name in ("send", "receive")]
        environment = {**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc")}
        grcc = ["grcc", "-o", folder, *map(str, examples)]
        subprocess.run(grcc, env=environment, check=True, stdout=subprocess.DEVNULL)
        gr_kite = BUILD / "bin" / "gr_kite"
        args.commands = [[gr_kite, "tx", "in"], [gr_kite, "rx", "-o", "out"]]
        args.flowgraphs = [
            [sys.executable, f"{folder}/send_file.py", "-i", "in"],
            [sys.executable, f"{folder}/receive_file.py", "-o", "out"],
        ]
        for name in [args.measure] if args.measure else measures:
            measures[name](args)


if __name__ == "__main__":
    main()
