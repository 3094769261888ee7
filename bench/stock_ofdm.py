# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures examples/stock_ofdm.grc beside the built-in waveform. Prints a Markdown table.

    PYTHONPATH=build/python /usr/bin/python3 bench/stock_ofdm.py

Both get the same mean power over the same noise in the band that they occupy, and the same
carrier offset. Each is charged for that band and for every sample that it sends.
"""

import importlib
import json
import math
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
STOCK_BAND = 53 / 64  # of the sample rate: 52 carriers, and the gap between them
BUILT_IN_BAND = 1.26  # of the symbol rate, which is 500 k
SAMPLES = 5e6  # in each run, roughly


def stock(folder: Path, snr_db: float) -> float:
    size = int(SAMPLES / 8 * 0.35 * math.log2(1 + 10 ** (snr_db / 10)))
    sent, received = folder / "sent", folder / "received"
    sent.write_bytes(random.Random(1).randbytes(size))
    example = importlib.import_module("stock_ofdm").stock_ofdm
    top = example(source=str(sent), output=str(received), snr_db=snr_db)
    top.msg_disconnect(top.rate, "rate", top.printer, "print")
    top.run()
    top.file_sink.close()
    if received.read_bytes() != sent.read_bytes():
        sys.exit(f"the file did not arrive at {snr_db} dB")
    samples: float = top.framer.stats()["packets"] * (top.rows + 4) * 80
    return 8 * size / (samples * STOCK_BAND)


def built_in(snr_db: float) -> float:
    esn0_db = snr_db + 10 * math.log10(BUILT_IN_BAND)
    flags = f"--esn0 {esn0_db} --seconds 5 --latency 0 --carrier-offset 2k --json".split()
    command = [str(ROOT / "build" / "bin" / "gr_kite"), "simulate", *flags]
    result = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    goodput_mbps: float = result["goodput_mbps"]
    return 1e6 * goodput_mbps / (BUILT_IN_BAND * 500e3)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            ["grcc", "-o", folder, str(ROOT / "examples" / "stock_ofdm.grc")],
            env={**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc")},
            check=True,
            capture_output=True,
        )
        sys.path.insert(0, folder)
        print("| SNR in the band, dB | stock OFDM | built in | capacity |\n|---|---|---|---|")
        for snr_db in (0, 5, 10, 15, 20):
            capacity = math.log2(1 + 10 ** (snr_db / 10))
            rates = stock(Path(folder), snr_db), built_in(snr_db), capacity
            print(f"| {snr_db} |", *(f"{rate:.2f} |" for rate in rates), flush=True)


if __name__ == "__main__":
    main()
