# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording in place of a radio: its flags, and the link settings that travel with it."""

import argparse
import contextlib
import json
import os
import re
from typing import Any, Callable, Iterator, Optional

from gnuradio import gr

from .. import _files, _recording
from .._recording import names, parts, writing
from .._recording.blocks import SampleWriter
from .._recording.playback import Playback, Reading, Width
from .._recording.samples import LEAST_RATE, MOST_CHANNELS, MOST_FREQUENCY, MOST_RATE
from .._terminal.console import Console
from . import options


def _q(text: str) -> str:
    if text not in ("formula", "table") and not re.fullmatch(r"[\d.e+-]+(,[\d.e+-]+){18}", text):
        raise argparse.ArgumentTypeError("it must be formula, table or 19 values")
    return text


LINK_RATES = (1e3, 1e9)  # those of --sample-rate
MOST_DESCRIPTION = 10_000  # characters that are searched for settings

# What a receiver must share with the sender. Never a key, nor the path of any file.
SETTINGS: dict[str, Callable[[str], Any]] = {
    "--code": options.choice(options.FAMILIES),
    "-k": options.whole(64, 131072),
    "--seed": options.whole(0, 2**32 - 1),
    "--q": _q,
    "--rate": options.number(0.01, 1),  # under 0.05 it lengthens the original code
    "--sample-rate": options.hertz(*LINK_RATES),
    "--samples-per-symbol": options.whole(2, 32),
    "--window": options.whole(0, 65535),
    "--air-format": options.whole(1, 2),
    "--waveform": options.choice(("ofdm", "single-carrier")),
    "--link": str,
}
FLAG_AND_VALUE = re.compile(r'(?<!\S)(--?[a-z-]+)\s+("(?:[^"\\]|\\.){0,999}"|[\w.,+-]*\w)')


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
    group.add_argument(
        "--recording-rate",
        type=options.hertz(LEAST_RATE, MOST_RATE),
        metavar="HZ",
        help="the recording's sample rate (default: from its header or name, or --sample-rate)",
    )
    group.add_argument(
        "--recording-freq",
        type=options.hertz(0, MOST_FREQUENCY),
        metavar="HZ",
        help="the recording's centre frequency (default: from its header or name); "
        "--freq is that of the signal",
    )
    group.add_argument(
        "--recording-channel",
        type=options.whole(0, MOST_CHANNELS - 1),
        default=0,
        metavar="N",
        help="which of the recording's channels to read (default 0)",
    )
    group.add_argument(
        "--record", metavar="NAME", help="save what the radio hears, by default as SigMF"
    )


def _format(text: str) -> str:
    return names.FORMATS[options.choice(list(names.FORMATS))(text.lstrip("."))]


setattr(_format, "names", list(names.FORMATS))  # for shell completion


def is_recording(args: argparse.Namespace) -> bool:
    return bool(getattr(args, "format", None) or names.format_of(args.radio))


def refuse_flags(args: argparse.Namespace) -> None:
    """For a radio that is no recording."""
    for name in ("format", "recording_rate", "recording_freq", "recording_channel"):
        if name in args.given:
            raise ValueError(f"--{name.replace('_', '-')} needs a recording as --radio")


def refuse_overwriting(args: argparse.Namespace) -> None:
    """The recording would replace the file that tx sends, or rx's output the recording."""
    other: str = getattr(args, "file", "") or getattr(args, "output", "")
    if os.path.isfile(args.radio) and os.path.isfile(other) and os.path.samefile(args.radio, other):
        raise ValueError(f"{other} is also the recording in --radio; give them different names")


def _name(flag: str) -> str:
    return flag.lstrip("-").replace("-", "_")


def _description(args: argparse.Namespace) -> str:
    words = [f"gr-kite air format {args.air_format};"]
    for flag, parse in SETTINGS.items():
        value = getattr(args, _name(flag))
        text = f"{value:.12g}" if isinstance(value, float) else str(value)
        if (flag, text) not in (("--link", ""), ("--q", "formula")):
            with contextlib.suppress(argparse.ArgumentTypeError):  # --q may name a file
                parse(text)
                words += [flag, json.dumps(text) if flag == "--link" else text]
    return " ".join(words)


def _settings_in(recording: _recording.Recording, given: frozenset[str]) -> dict[str, Any]:
    """Those that the user has not given."""
    description = recording.description[:MOST_DESCRIPTION].replace("\N{NO-BREAK SPACE}", " ")
    flags = description.partition("gr-kite air format")[2]
    settings = {}
    for flag, text in FLAG_AND_VALUE.findall(flags):
        if flag in SETTINGS and _name(flag) not in given:
            try:
                value = json.loads(text) if text.startswith('"') else text
                settings[_name(flag)] = SETTINGS[flag](value)
            except (argparse.ArgumentTypeError, ValueError) as error:
                raise ValueError(
                    f"{recording.name}: the {flag} in its description: {ascii(str(error))[1:-1]}"
                ) from None
    return settings


def _widths(args: argparse.Namespace, noted: dict[str, Any], rate: Optional[float]) -> list[Width]:
    """Those that the flags and the recording leave open, the likeliest first."""
    rates = [noted.get("sample_rate", args.sample_rate)]
    is_open = "sample_rate" not in {*args.given, *noted}
    if is_open and rate and LINK_RATES[0] <= rate <= LINK_RATES[1]:
        rates.insert(int("recording_rate" in args.given), rate)
    counts = [noted.get("samples_per_symbol", args.samples_per_symbol)]
    if "sample_rate" in args.given:
        counts.append(args.samples_per_symbol)
    return [Width(rate, count) for rate in rates for count in counts]


def _advice(
    recording: _recording.Recording, reading: Reading, playback: Playback, hertz: Optional[float]
) -> str:
    """For when nothing is found: what was assumed, and the flags that change it."""
    advice = (
        f"{recording.name} was read as {recording.datatype} at "
        f"{reading.rate:.9g} samples per second, for a signal of "
        f"{reading.width.symbol_rate:.9g} symbols per second at "
        f"{f'{hertz:.12g} Hz' if hertz else 'its centre'}: "
        "check --format, --recording-rate, --sample-rate, --samples-per-symbol and --freq"
    )
    if not recording.can_rewind and (mirror := playback.mirror_frequency(reading)):
        advice += f"; if I and Q are swapped, give --freq {mirror:.12g}"
    return advice


def _opened(args: argparse.Namespace) -> _recording.Recording:
    """With what the flags say of it."""
    first, *more = getattr(args, "radio_parts", None) or [args.radio]
    recording = _recording.read(first, args.format, more)
    if recording.is_in(args.output):
        raise ValueError(f"{args.output} is part of the recording; give them different names")
    if args.record and any(map(recording.is_in, _record_plan(args).paths)):
        raise ValueError("--record needs a file of its own")
    if args.recording_rate:
        recording.set_rate(args.recording_rate)
    if args.recording_freq is not None:
        recording.tune(args.recording_freq)
    if args.recording_channel >= recording.channels:
        raise ValueError(
            f"--recording-channel is {args.recording_channel}; "
            f"{args.radio} has channels 0 to {recording.channels - 1}"
        )
    return recording


class Source(gr.hier_block2):
    """The recording in --radio, at the link's rate. It sets in args what the sender noted."""

    def __init__(self, args: argparse.Namespace) -> None:
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("recording", gr.io_signature(0, 0, 0), samples)
        recording, frequency = _opened(args), args.rx_freq or args.freq
        ppm = (args.ppm if args.rx_ppm is None else args.rx_ppm) or 0
        for warning in recording.warnings:
            options.warn(warning)
        if (frequency or ppm) and all(one.frequency is None for one in recording.captures):
            so = "the signal is taken to be at its centre; if it is not,"
            options.warn(
                f"{args.radio} does not say where it was tuned, so "
                f"{so if frequency else '--ppm corrects only its rate;'} give --recording-freq"
            )
        noted = _settings_in(recording, args.given)
        playback = Playback(recording, args.recording_channel, frequency, ppm)
        reading = playback.find(
            [
                Reading(width, rate or width.sample_rate)
                for rate in (recording.sample_rate, *recording.other_rates)
                for width in _widths(args, noted, rate)
            ]
        )
        vars(args).update({**noted, **reading.width._asdict()})
        self.advice = _advice(recording, reading, playback, frequency)
        self.ending = parts.ending(recording)
        self._chain = playback.blocks(reading)
        self.connect(*self._chain, self)

    @property
    def error(self) -> Optional[BaseException]:
        return self._chain[0].error


def _record_plan(args: argparse.Namespace) -> writing.Plan:
    name = args.record if names.format_of(args.record) else args.record + ".sigmf-meta"
    frequency = args.rx_freq or args.freq
    return writing.plan(name, None, args.sample_rate, frequency, _description(args), grows=True)


@contextlib.contextmanager
def sink(args: argparse.Namespace, console: Optional[Console]) -> Iterator[SampleWriter]:
    """The recording in --radio, which takes its name only once it is complete."""
    if args.ppm or args.tx_ppm:
        raise ValueError("--ppm corrects a crystal, and a recording that tx writes has none")
    frequency = args.tx_freq or args.freq
    with writing.whole(
        writing.plan(args.radio, args.format, args.sample_rate, frequency, _description(args)),
        lambda path: _files.whole_output("-" if path == "/dev/stdout" else path, console),
    ) as write:
        yield SampleWriter(write)


@contextlib.contextmanager
def recorder(args: argparse.Namespace) -> Iterator[SampleWriter]:
    """For --record. It is kept however the run ends, since that of a failure is the most use."""
    plan = _record_plan(args)
    if args.record == "-":
        raise ValueError("--record needs a file of its own")
    for path in plan.paths:
        _files.require_writable(path)
    if _files.is_pipe_or_device(plan.data_path):
        plan.refuse_pipe()
    with contextlib.closing(writing.Growing(plan)) as growing:
        yield SampleWriter(growing.write, passes_on=True)
