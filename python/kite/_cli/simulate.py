# SPDX-License-Identifier: GPL-3.0-or-later
"""Predict a link's throughput: two whole nodes on a simulated clock."""

import argparse
import itertools
import math
from typing import Any

from .._lab import plots
from .._lab.journal import Journal, measure_scenarios
from .._lab.points import Row
from .._lab.runner import Runner
from .._lab.scenario import Packets, Scenario
from .._terminal.console import Console
from . import channel_options, options, sweeps

CHANNEL_FLAGS = channel_options.PATHS + channel_options.RADIOS
MOST_SAMPLES_IN_FLIGHT = 1e8
COLUMNS = (
    ("sample_rate", "sample/s", ".0f"),
    ("latency_s", "latency s", ".4g"),
    ("esn0_db", "Es/N0 dB", ".1f"),
    ("goodput_mbps", "Mb/s", "#.4g"),
    ("band_capacity_mbps", "capacity", "#.4g"),
    ("band_share", "share", ".3f"),
    ("on_air", "on air", ".2f"),
    ("transmissions_per_frame", "sends/frame", ".2f"),
    ("frames_given_up", "given up", "d"),
    ("intact", "intact", ""),
)
BACK_COLUMNS = (
    ("back_goodput_mbps", "back Mb/s", "#.4g"),
    ("back_band_share", "back share", ".3f"),
)
PACKET_COLUMNS = (
    ("packet_median_ms", "median ms", ".0f"),
    ("packet_p99_ms", "99 % ms", ".0f"),
    ("packet_loss", "lost", ".3f"),
)
PACKET_FLAGS = ("packet_bytes", "packet_stream", "deadline", "beside_bulk")


def _add_packets(group: Any) -> None:
    group.add_argument(
        "--packets",
        type=options.number(0.001, 1e6),
        metavar="N",
        help="the first end offers N packets a second; their delay and loss are reported",
    )
    for flag, kind, default, metavar, text in (
        ("--packet-bytes", options.whole(4, 65535), Packets.packet_bytes, "N", "their size"),
        ("--packet-stream", options.whole(0, 3), Packets.packet_stream, "N", "2 and 3 are urgent"),
        ("--deadline", options.number(0, 2000), Packets.deadline_s, "S", "0: none"),
    ):
        text += " (default %(default)s)"
        group.add_argument(flag, type=kind, default=default, metavar=metavar, help=text)
    group.add_argument("--beside-bulk", action="store_true", help="bulk data fills stream 0")


def _sample_rates(text: str) -> list[float]:
    rates = channel_options.SAMPLE_RATES
    return [
        rate
        for part in text.split(",")
        for rate in (options.sweep(*rates)(part) if ":" in part else [options.hertz(*rates)(part)])
    ]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--esn0",
        type=options.sweep(-60, 100),
        required=True,
        metavar="DB",
        help="SNR per symbol: numbers or START:STEP:STOP, with commas between; "
        "--sample-rate, --latency and --doppler take the same, and --channel a list",
    )
    parser.add_argument(
        "--sample-rate",
        type=_sample_rates,
        default=[channel_options.SAMPLE_RATE],
        metavar="HZ",
        help="default 1e6",
    )
    parser.add_argument(
        "--samples-per-symbol",
        type=options.whole(2, 32),
        default=2,
        metavar="N",
        help="an even number (default 2)",
    )
    parser.add_argument(
        "--latency",
        type=options.sweep(0, 10),
        default=[0.02],
        metavar="S",
        help="each way, in buffers and in flight (default 0.02, as with USB radios)",
    )
    parser.add_argument(
        "--seconds",
        type=options.number(0.01, 86400),
        default=10.0,
        metavar="S",
        help="of simulated time per point, from a cold start (default 10)",
    )
    parser.add_argument("--half-duplex", action="store_true", help="one frequency, in turns")
    parser.add_argument("--both-send", action="store_true", help="both ends always have data")
    sweeps.add_outputs(parser)
    _add_packets(parser.add_argument_group("packets"))
    channel_options.add(
        parser.add_argument_group("the channel"),
        channel_options.PATHS,
        profile=options.listed(str),
        doppler_hz=options.sweep(0, 1e7),
    )
    channel_options.add(parser.add_argument_group("the radios"), channel_options.RADIOS)
    options.add_link(parser, threads="points to run at a time (default: one per core)")
    parser.set_defaults(timeout=30)  # as tx has it


def scenarios(args: argparse.Namespace) -> list[Scenario]:
    """Every point, checked before the first one runs."""
    settings = channel_options.given(args, CHANNEL_FLAGS)
    axes = (
        settings.pop("profile", ["flat"]),
        settings.pop("doppler_hz", [0]),
        args.sample_rate,
        args.latency,
        args.esn0,
    )
    if (count := math.prod(map(len, axes))) > options.MOST_POINTS:
        raise ValueError(f"the sweep has {count} points; it may have {options.MOST_POINTS}")
    if args.samples_per_symbol % 2:
        raise ValueError(f"--samples-per-symbol is {args.samples_per_symbol}; it must be even")
    if max(args.latency) > (most := MOST_SAMPLES_IN_FLIGHT / max(args.sample_rate)):
        raise ValueError(
            f"--latency is {max(args.latency):g}; at this sample rate it must be from 0 to {most:g}"
        )
    link = options.make_link(argparse.Namespace(**{**vars(args), "threads": 1}))
    packets = None
    if args.packets:
        packets = Packets(args.packets, *(getattr(args, name) for name in PACKET_FLAGS))
    else:
        options.warn_unused(args, PACKET_FLAGS, "without --packets")
    return [
        Scenario(
            link,
            channel_options.make(
                profile=profile,
                doppler_hz=doppler_hz,
                sample_rate=rate,
                samples_per_symbol=args.samples_per_symbol,
                esn0_db=esn0_db,
                seed=args.seed,
                **settings,
            ),
            latency_s,
            args.half_duplex,
            args.both_send,
            args.seconds,
            packets,
        )
        for profile, doppler_hz, rate, latency_s, esn0_db in itertools.product(*axes)
    ]


def describe(row: Row) -> str:
    doppler = f", Doppler {row['doppler_hz']:g} Hz" if row["doppler_hz"] else ""
    return f"{row['profile']} channel{doppler}; {plots.describe_link(row)}"


def run(args: argparse.Namespace, console: Console) -> None:
    points = scenarios(args)
    runner = Runner(args.threads or options.core_count())
    journal = Journal(args.output, runner)
    columns = COLUMNS + (BACK_COLUMNS if args.both_send else ())
    columns += PACKET_COLUMNS if args.packets else ()
    with sweeps.table(args, console, runner, describe, columns, plots.throughputs) as show:
        with console.progress(len(points), "point") as bar:
            measure_scenarios(points, runner, journal, show, bar.update)
