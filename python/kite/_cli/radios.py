# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of Kite Radio."""

import argparse
import inspect
from typing import Any, Callable

from .._radio import kinds
from .._radio.block import radio
from .._radio.settings import SPANS, USUAL_SAMPLE_RATE, USUAL_SAMPLES_PER_SYMBOL, flag
from .._terminal.console import note
from . import gui, options


class _EachPart(argparse.Action):
    def __call__(self, parser: Any, args: Any, value: Any, flag: Any = None) -> None:
        args.radio_parts = [*args.radio_parts, value]
        if not ("output" in args and all(map(kinds.is_recording, args.radio_parts))):
            args.radio_parts = [value]  # only rx joins them; else the last counts, as for any flag
        args.radio, args.given = args.radio_parts[0], args.given | {"radio"}


def add_number(group: Any, name: str, unit: str, help: str, default: Any = None) -> None:
    """For one of Kite Radio's arguments, with its range."""
    by_unit: dict[str, Callable[..., Any]] = {"HZ": options.hertz, "N": options.whole}
    parse = options.sweep if name == "esn0_db" else by_unit.get(unit, options.number)
    kind = parse(*SPANS[name])
    group.add_argument(flag(name), type=kind, metavar=unit, help=help, default=default)


def add_tuning(group: Any, specs: str) -> None:
    """Which radio and how it is set, for a group of a parser."""
    group.add_argument("--radio", metavar="SPEC", help=specs, action=_EachPart)
    group.set_defaults(radio_parts=[])
    add_number(group, "freq", "HZ", "one frequency, for half duplex or one way")
    add_number(group, "tx_freq", "HZ", "the frequency to send on, in full duplex")
    add_number(group, "rx_freq", "HZ", "the frequency that the other end sends on")
    width = "the modem's sample rate; the signal's width is at most 0.63 of it (default 1M)"
    add_number(group, "sample_rate", "HZ", width, USUAL_SAMPLE_RATE)
    narrower = "an even number; more makes the signal narrower (default 2)"
    add_number(group, "samples_per_symbol", "N", narrower, USUAL_SAMPLES_PER_SYMBOL)
    add_number(group, "ppm", "PPM", "the crystal's error, positive if it runs fast")
    for way, usual in (("tx", "well below full power; audio -20 dBFS"), ("rx", "near the middle")):
        add_number(group, f"{way}_gain", "DB", f"on the device's own scale; default: {usual}")
        ports = "the port; `gr_kite probe` lists them"
        group.add_argument(f"--{way}-antenna", metavar="NAME", help=ports)
        group.add_argument(f"--{way}-radio", metavar="SPEC", help="a radio for this direction only")
        add_number(group, f"{way}_ppm", "PPM", "--ppm of that radio")
    add_number(group, "device_rate", "HZ", "the device's own sample rate (default: one to suit it)")
    offset = "the local oscillator's offset from the signal (default: just outside its band)"
    add_number(group, "lo_offset", "HZ", offset)


def add_sound(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("sound cards")
    band = "the band in Hz, the same at both ends (default 300:2700); also of sound in a .wav"
    group.add_argument("--band", metavar="LOW:HIGH", help=band)
    both = "send and receive at once, over a cable each way"
    group.add_argument("--full-duplex", action="store_true", help=both)
    keys = "key the transmitter through rigctld, or rigctld:HOST:PORT; default: VOX"
    group.add_argument("--ptt", metavar="SPEC", help=keys)
    delay = "the time to key up (default 0; 0.1 with --ptt); for VOX, a tone fills it"
    add_number(group, "tx_delay", "S", delay)
    add_number(group, "tx_limit", "S", "the longest that --ptt holds the key down (default 180)")
    sign = "sent in Morse at the start, at the end and every ten minutes"
    group.add_argument("--callsign", metavar="CALL", help=sign)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("radio")
    add_tuning(group, f"{kinds.USAGE}: NAME.sigmf-meta, .sigmf, .wav, .cf32, .cs16, .cu8, or -")
    group.add_argument(
        "--burst-mode",
        action="store_true",
        help="soapy and pluto: stop the stream between bursts, as uhd does, and send no zeros",
    )
    noise = "zmq and recordings: add noise for this Es/N0; a list is stepped through"
    add_number(group, "esn0_db", "DB", noise)
    add_number(group, "dwell_s", "S", "seconds of samples at each --esn0 (default 10)", 10)
    add_sound(parser)
    options.add_link(parser)
    parser.add_argument(
        "--one-way",
        dest="policy",
        action="store_const",
        const="one-way",
        help="no feedback: short for --policy one-way, and implied by a recording",
    )
    parser.set_defaults(timeout=30)
    options.add_console(parser)
    gui.add_argument(parser)


def say(line: str) -> None:
    note(f"gr_kite: {line}" if line.startswith("warning: ") else line)


def open_radio(args: argparse.Namespace, direction: str, console: Any = None) -> radio:
    """It puts into args what the radio settles, so make the link after it."""
    flags = {name: flag(name)[2:].replace("-", "_") for name in inspect.signature(radio).parameters}
    settings = {
        name: value
        for name, dest in flags.items()
        if (value := getattr(args, dest, None)) is not None
        and (dest in args.given or name not in ("sample_rate", "samples_per_symbol", "dwell_s"))
    }
    one_way = getattr(args, "policy", "") == "one-way"
    opened = radio(args.radio_parts, direction=direction, one_way=one_way, say=say, **settings)
    if opened._reads(output := getattr(args, "output", "")):
        raise ValueError(f"{output} is part of the recording; give them different names")
    if not opened.live and not one_way:
        options.warn_unused(args, ["policy"], "on a recording, which is one way")
        args.policy = "one-way"
    vars(args).update(opened._settings.notes.take_all(args.given), radio=opened.spec)
    args.sample_rate, args.samples_per_symbol = opened.sample_rate, opened.samples_per_symbol
    if getattr(args, "timeout", 0) and "timeout" not in args.given:
        args.timeout = max(args.timeout, opened._least_timeout_s)
    opened._least_timeout_s = 0  # whatever the flag now says stands
    return opened
