# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of a recording in place of a radio."""

import argparse

from .._recording import names
from . import options
from .radios import add_number


def _format(text: str) -> str:
    return options.choice(list(names.FORMATS))(text.lstrip("."))


setattr(_format, "names", list(names.FORMATS))  # for shell completion


def add_arguments(parser: argparse.ArgumentParser, way: str) -> None:
    group = parser.add_argument_group("recordings")
    group.add_argument(
        "--format",
        type=_format,
        metavar="NAME",
        help="the sample format, if the file's name does not give it: cf32 (a pipe's default), "
        "cs16, cs8, cu8, wav, sdriq, or a complex SigMF datatype",
    )
    if way == "tx":
        return
    stated = "default: from its header or name"
    rate = f"the recording's sample rate ({stated}, or --sample-rate)"
    add_number(group, "recording_rate", "HZ", rate)
    centre = f"the recording's centre frequency ({stated}); --freq is that of the signal"
    add_number(group, "recording_freq", "HZ", centre)
    add_number(group, "recording_channel", "N", "which of its channels to read (default 0)", 0)
    group.add_argument(
        "--record", metavar="NAME", help="save what the radio hears, by default as SigMF"
    )
