# SPDX-License-Identifier: GPL-3.0-or-later
"""The processor time of `gr_kite tx` and `rx` on sound cards. Prints a JSON line.

    tests/isolated /usr/bin/python3 bench/sound_cost.py [--seconds S] [FLAGS FOR BOTH ENDS]

The cards are a private PulseAudio's, joined by a cable each way. The server's own time is not
counted, nor is start-up: timing begins once data arrives.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests" / "python"))

from qa_support_sound import Studio  # noqa: E402


def cpu_s(process: "subprocess.Popen[bytes]") -> float:
    if process.poll() is not None:
        raise SystemExit(f"{process.args!r} has ended with status {process.returncode}")
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(folder: Path, seconds: float, flags: list[str]) -> dict[str, float]:
    with contextlib.ExitStack() as stack:
        studio = stack.enter_context(contextlib.closing(Studio(folder)))
        got, ends = stack.enter_context(open(folder / "got", "wb")), {}
        for end, *words in (("rx", "-o-", "--radio=audio:b"), ("tx", "-", "--radio=audio:a")):
            ends[end] = subprocess.Popen(
                [str(ROOT / "build" / "bin" / "gr_kite"), end, *words, *flags],
                stdin=stack.enter_context(open("/dev/urandom", "rb")),
                stdout=got,
                env=studio.environment,
            )
            stack.enter_context(ends[end])
            stack.callback(ends[end].kill)

        def reading() -> dict[str, float]:
            sizes = {"s": time.monotonic(), "bytes": (folder / "got").stat().st_size}
            return {**sizes, **{end: cpu_s(process) for end, process in ends.items()}}

        while not (before := reading())["bytes"]:
            time.sleep(0.1)
        time.sleep(seconds)
        used = {name: value - before[name] for name, value in reading().items()}
    cores = {f"{end}_cores": round(used[end] / used["s"], 4) for end in ends}
    return {**cores, "bytes": used["bytes"], "seconds": round(used["s"], 1)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=60, help="to measure (default 60)")
    args, flags = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(measure(Path(folder), args.seconds, flags)))


if __name__ == "__main__":
    main()
