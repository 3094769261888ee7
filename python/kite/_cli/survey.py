# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure a path both ways while antennas are moved. Run it on both nodes."""

import argparse
import collections
import contextlib
import json
import math
import platform
from typing import Any

from gnuradio import gr

from .._files import whole_output
from .._radio.surveying import HEADING, Row, Survey, text
from .._terminal.console import Console, RunFailed
from .._terminal.running import running
from ..kite_python import _internal
from . import gui, options, radios

REPORTED_ROWS = 60
LINK_NAME = "survey"  # so that no receiver of files or packets takes the filler
# Those of the flags that bear on a fault. No path or key goes in a report.
REPORTED_FLAGS = (
    "freq tx_freq rx_freq sample_rate samples_per_symbol ppm tx_ppm rx_ppm burst_mode "
    "code k mod policy window air_format waveform"
).split()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        type=options.number(1, 1e7),
        default=math.inf,
        metavar="S",
        help="default: until Ctrl-C",
    )
    parser.add_argument(
        "--report", metavar="FILE", help="save the settings and figures, to attach to a bug"
    )
    radios.add_arguments(parser)
    parser.set_defaults(timeout=0)


def _report(args: argparse.Namespace, survey: Survey, rows: Any, end: str) -> str:
    flags = {name: getattr(args, name) for name in REPORTED_FLAGS}
    counters = {name: round(x, 3) for name, x in survey.stats().items() if x and x == x}
    return "\n".join(
        [
            f"gr_kite {_internal.version} survey, GNU Radio {gr.version()}, "
            f"{platform.system()} {platform.machine()}, {options.core_count()} cores, "
            f"SIMD {_internal.simd_target()}",
            str(survey.radio),
            f"flags: {json.dumps({**flags, 'keyed': bool(args.key)})}",
            f"ended: {end}",
            "",
            HEADING,
            *map(text, rows),
            "",
            f"counters: {json.dumps(counters)}",
            "",
        ]
    )


def run(args: argparse.Namespace, console: Console) -> None:
    if args.air_format != 1:
        args.link = args.link or LINK_NAME
    window, failure = gui.Gui(args), None
    rows: "collections.deque[Row]" = collections.deque(maxlen=REPORTED_ROWS)
    with whole_output(args.report, True) if args.report else contextlib.nullcontext() as report:
        radio = radios.open_radio(args, "both")
        survey = Survey(radio, options.make_link(args))
        window.watch(survey, survey.node)
        console.say(HEADING)
        try:
            with radio, running(survey) as ticks, contextlib.suppress(KeyboardInterrupt):
                for row in survey.rows(window.serving(ticks)):
                    rows.append(row)
                    console.result(row, text(row))
                    if row["seconds"] >= args.seconds:
                        break
        except RuntimeError as error:  # such a run's report is worth most
            failure = str(error)
        if not failure and not survey.stats()["encoder.bytes_acked"]:
            failure = f"the other node never answered; {survey.air.diagnosis()}"
        if report:
            report.write(_report(args, survey, rows, failure or "as asked").encode())
    if failure:
        raise RunFailed(failure)
