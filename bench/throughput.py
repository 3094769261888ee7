# SPDX-License-Identifier: GPL-3.0-or-later
"""Throughput against SNR: the adaptive link, its best fixed rate, and GNU Radio's OFDM modem.

    PYTHONPATH=build/python /usr/bin/python3 bench/throughput.py -o runs.json --plot rates.png

Each line is one point in Mb/s, with the settings that won. docs/performance.md has the method.
"""

import argparse
from typing import Callable, Iterator, TypeVar

import throughput_plot
from gnuradio import gr, kite
from gnuradio.kite import _cli, _files
from gnuradio.kite._cli import options, simulate
from gnuradio.kite._lab import plots
from gnuradio.kite._lab.journal import Journal
from gnuradio.kite._lab.points import Row
from gnuradio.kite._lab.runner import Runner
from throughput_rates import FixedRate
from throughput_stock import Modem

SECONDS = {"awgn": 10.0, "epa5": 20.0, "eva70": 10.0, "etu300": 10.0}
TRIAL_SHARE = 0.15  # of a point's seconds, for each setting that the search tries
SAMPLE_RATE = 1e6
SYMBOL_RATE = SAMPLE_RATE / 2

Setting = TypeVar("Setting", FixedRate, Modem)


def climb(start: Setting, goodput_mbps: Callable[[Setting], float]) -> Setting:
    """A setting that no neighbour beats. One that is too slow to win is not run."""
    best, tried = start, {start: goodput_mbps(start)}
    while untried := [
        other
        for other in best.neighbours()
        if other not in tried and 1e-6 * SAMPLE_RATE * other.bits_per_sample() > tried[best]
    ]:
        tried[untried[0]] = goodput_mbps(untried[0])
        best = max(tried, key=tried.__getitem__)
    return best


class Point:
    """The runs on one channel at one SNR. They all meet the same fading."""

    def __init__(self, journal: Journal, channel: str, esn0_db: float, seed: int) -> None:
        self._journal = journal
        self._channel, self._esn0_db, self._seed = channel, esn0_db, seed
        self._config = kite.channel_config(
            profile=channel, esn0_db=esn0_db, seed=seed, sample_rate=SAMPLE_RATE
        )

    def _kept(self, name: str, run: Callable[[], Row]) -> Row:
        row = self._journal.by_column("run").get(name)
        if row is None:
            row = {**run(), "run": name}
            self._journal.new_row().update(row)
            self._journal.save()
        return row

    def link(self, seconds: float, *flags: str) -> Row:
        command = (
            f"simulate --channel={self._channel} --esn0={self._esn0_db} --seed={self._seed} "
            f"--sample-rate={SAMPLE_RATE} --latency=0.02 --seconds={seconds}"
        )
        (scenario,) = simulate.scenarios(_cli.build_parser().parse_args([*command.split(), *flags]))
        return self._kept(scenario.settings["run"], scenario.run)

    def capacity_mbps(self, seconds: float) -> float:
        return 1e-6 * self._config.band_capacity_bits(seconds) / seconds

    def stock(self, seconds: float, modem: Modem) -> float:
        name = ("stock", self._channel, self._esn0_db, self._seed, seconds, *modem)
        return self._kept(
            " ".join(map(str, name)),
            lambda: {
                "command": "stock",
                "frames": 0,  # every result file has this column
                "goodput_mbps": modem.goodput_mbps(self._config, seconds),
            },
        )["goodput_mbps"]


def measure(args: argparse.Namespace, journal: Journal, channel: str) -> Iterator[Row]:
    seconds = args.seconds or SECONDS[channel]
    trial = TRIAL_SHARE * seconds
    fading = channel != "awgn"
    modem = Modem("8psk", 64, 24)
    for esn0_db in sorted(args.esn0, reverse=True):
        point = Point(journal, channel, esn0_db, args.seed)
        adaptive = point.link(seconds)
        # A first guess. In fading the best rate sends some of its frames twice.
        bits = (1.2 if fading else 0.9) * 1e6 * float(adaptive["goodput_mbps"]) / SYMBOL_RATE
        rate = climb(
            FixedRate.near(bits, fading),
            lambda other: float(point.link(trial, *other.flags())["goodput_mbps"]),
        )
        modem = climb(modem, lambda other: float(point.stock(trial, other)))
        yield {
            "channel": channel,
            "esn0_db": esn0_db,
            "capacity": point.capacity_mbps(float(adaptive["seconds"])),
            "adaptive": float(adaptive["goodput_mbps"]),
            "fixed": float(point.link(seconds, *rate.flags())["goodput_mbps"]),
            "stock": float(point.stock(seconds, modem)),
            "fixed_setting": " ".join(rate.flags()),
            "stock_setting": f"{modem.modulation}, FFT {modem.fft_size}, {modem.packet_bytes()} B",
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument(
        "--channel", type=options.listed(options.choice(list(SECONDS))), default=list(SECONDS)
    )
    parser.add_argument("--esn0", type=options.sweep(-10, 40), default="0:5:30", metavar="DB")
    parser.add_argument("--seconds", type=options.number(0.1, 1000), help=f"default {SECONDS}")
    parser.add_argument("-o", "--output", help="a .json file; the runs in it are not repeated")
    parser.add_argument("--plot", metavar="FILE", help=".png, .pdf or .svg")
    options.add_seed(parser)
    args = parser.parse_args()
    try:
        journal = Journal(args.output, Runner(1, use_mpi=False))
        if args.plot:
            plots.format_of(args.plot)
            _files.require_writable(args.plot)
    except (ValueError, OSError) as error:
        parser.error(str(error))
    gr.logging().set_default_level(gr.log_levels.warn)  # ofdm_rx logs each bad header

    rows = []
    print("channel Es/N0 capacity adaptive    fixed    stock")
    for channel in args.channel:
        for row in measure(args, journal, channel):
            rows.append(row)
            figures = " ".join(f"{row[curve]:8.3f}" for curve in throughput_plot.CURVES)
            winners = f"{row['fixed_setting']}; {row['stock_setting']}"
            print(f"{channel:7} {row['esn0_db']:5g} {figures}  {winners}", flush=True)
    if args.plot:
        throughput_plot.draw(rows, args.plot)


if __name__ == "__main__":
    main()
