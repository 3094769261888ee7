# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that describe a simulated channel: each sets one field of a channel_config."""

import argparse
import math
import re
from typing import Any, NamedTuple, Optional

from .._lab import loopback, symbol_units
from ..kite_python import channel_config
from . import options


class Flag(NamedTuple):
    name: str
    field: str
    metavar: str
    help: str
    needs: Optional[str] = None  # the flag without which this one would do nothing


PATHS = (
    Flag(
        "--channel",
        "profile",
        "NAME",
        f"{', '.join(channel_config.profiles())}, or paths as NS:DB/NS:DB/... (default flat)",
    ),
    Flag("--doppler", "doppler_hz", "HZ", "greatest shift, or HF spread (default: the channel's)"),
    Flag("--delay-scale", "delay_scale", "X", "multiplies the delays of the paths", "--channel"),
    Flag("--tone", "tone_db", "DB", "an interfering carrier, relative to the signal"),
    Flag("--tone-offset", "tone_hz", "HZ", "default: 0.22 of the symbol rate", "--tone"),
    Flag("--pulses", "pulse_db", "DB", "pulses of noise, relative to the signal"),
    Flag("--pulse-length", "pulse_s", "S", "default 0.002", "--pulses"),
    Flag("--pulse-duty", "pulse_duty", "X", "their share of the time (default 0.1)", "--pulses"),
    Flag("--outage", "outage_s", "S", "no signal for this long"),
    Flag("--outage-at", "outage_at_s", "S", "when it starts (default 0)", "--outage"),
)
RADIOS = (
    Flag("--carrier-offset", "offset_hz", "HZ", "between the two radios"),
    Flag("--drift", "drift_hz_per_s", "HZ", "of that offset, per second"),
    Flag("--clock-ppm", "clock_ppm", "X", "sample clock offset"),
    Flag("--swap-iq", "inverted", "", "I and Q are exchanged"),
    Flag("--saturation", "saturation_db", "DB", "the amplifier's limit, over the mean power"),
    Flag("--image-rejection", "image_rejection_db", "DB", "IQ imbalance in each radio"),
    Flag("--dc-db", "dc_db", "DB", "the receiver's DC, relative to the signal"),
    Flag("--linewidth", "linewidth_hz", "HZ", "phase noise of both oscillators together"),
    Flag("--adc-bits", "adc_bits", "N", "with full scale 15 dB over the signal"),
    Flag("--gain-step", "gain_step_db", "DB", "the receiver's gain jumps by this at random"),
    Flag("--gain-step-rate", "gain_steps_per_s", "HZ", "how often (default 1)", "--gain-step"),
    Flag("--drop", "drop_samples", "N", "the receiver loses this many samples at random"),
    Flag("--drop-rate", "drops_per_s", "HZ", "how often (default 1)", "--drop"),
)

# The flags of `link`, with their range; 0 leaves one out.
LOSSES = (
    ("--burst-loss", 0, 1, "P", "chance of losing a forward burst"),
    ("--feedback-loss", 0, 1, "P", "chance of losing a report"),
    ("--feedback-delay", 0, 60, "S", "seconds that a report takes"),
)
IN_SYMBOLS = (
    ("--cfo", -0.5, 0.5, "X", "carrier offset in cycles per symbol"),
    ("--clock-ppm", -1000, 1000, "X", "clock offset"),
    ("--delay", 0, 10000, "SYMBOLS", "delay, with any fraction"),
    ("--phase", -360, 360, "DEGREES", "carrier phase"),
    ("--gain-db", -120, 80, "DB", "gain of signal and noise"),
    ("--dc", 0, 1000, "X", "receiver DC offset, over the signal's amplitude"),
    ("--fading", 0, 0.01, "X", "Rayleigh fading with this Doppler in cycles per symbol"),
    ("--echo-db", -60, 0, "DB", "a second path 1.5 symbols late, such as -10"),
    ("--phase-noise", 0, 90, "DEGREES", "rms phase noise, wandering over 500 symbols"),
    ("--drop-every", 0, 10**8, "SAMPLES", "drop 1000 samples in this many, at random times"),
)

SAMPLE_RATE = 1e6
UNNAMED_SAMPLE_RATE = 2e6  # of `link`, with none of PATHS
MOST_DELAYED_SAMPLES = 1 << 24  # to which that rate gives way
SAMPLE_RATES = (1000, 1e9)


def _number(text: str) -> float:
    """channel_config holds the limits, since many depend on the sample rate."""
    try:
        return options.number(-math.inf, math.inf)(text)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number") from None


def add(group: Any, flags: tuple[Flag, ...], **types: Any) -> None:
    """types gives other parsers by field, for a command that takes lists."""
    types = {
        "profile": str,
        "offset_hz": options.hertz(-1e9, 1e9),
        "tone_hz": options.hertz(-1e9, 1e9),
        "adc_bits": options.whole(0, 16),
        "drop_samples": options.whole(0, 2**30),
        **types,
    }
    for flag in flags:
        parse = types.get(flag.field, _number)
        how = {"type": parse, "metavar": flag.metavar} if flag.metavar else {"action": "store_true"}
        group.add_argument(flag.name, dest=flag.field, default=None, help=flag.help, **how)


def given(args: argparse.Namespace, flags: tuple[Flag, ...]) -> dict[str, Any]:
    """The values of the flags that were used, by field."""
    used = {flag.name: flag for flag in flags if getattr(args, flag.field) is not None}
    for flag in used.values():
        if flag.needs and flag.needs not in used:
            raise ValueError(f"{flag.name} needs {flag.needs}")
    return {flag.field: getattr(args, flag.field) for flag in used.values()}


def make(**settings: Any) -> channel_config:
    """A channel_config whose errors name flags."""
    try:
        return channel_config(**settings)
    except ValueError as error:
        names = {flag.field: flag.name for flag in PATHS + RADIOS}
        names["delay_s"] = "the delay in seconds"
        line = re.sub(r"^\w+", lambda word: names.get(word[0], word[0]), str(error))
        raise ValueError(line) from None


def add_path(parser: argparse.ArgumentParser) -> None:
    """For `link`, which has flags of its own for the radios."""
    parser.add_argument(
        "--phy",
        choices=("symbols", "burst"),
        default="symbols",
        help="symbols (default): one sample per symbol, and no modem; "
        "burst: nothing but IQ samples, both ways",
    )
    burst = parser.add_argument_group("with --phy burst")
    for group, flags in ((parser, LOSSES), (burst, IN_SYMBOLS)):
        for name, low, high, metavar, text in flags:
            parse = options.number(low, high)
            group.add_argument(name, type=parse, default=0.0, metavar=metavar, help=text)
    add(burst, PATHS)
    burst.add_argument(
        "--sample-rate",
        type=options.hertz(*SAMPLE_RATES),
        metavar="HZ",
        help="this or any flag from --channel on runs the link in real time (default 1e6)",
    )


def path(args: argparse.Namespace) -> loopback.Path:
    """From add_path()'s flags, --esn0 and --seed."""
    named, delay_s = given(args, PATHS), args.feedback_delay
    losses = {"burst_loss": args.burst_loss, "feedback_loss": args.feedback_loss}
    if args.phy != "burst":
        used = [flag.name for flag in PATHS if flag.field in named]
        for name in [*(flag[0] for flag in IN_SYMBOLS), "--sample-rate"]:
            used += [name] if getattr(args, name[2:].replace("-", "_")) else []
        if used:
            raise ValueError(f"{used[0]} needs --phy burst")
        noise = make(esn0_db=args.esn0, seed=args.seed)
        return loopback.Path(noise, phy=args.phy, feedback_delay_s=delay_s, **losses)
    if 0 < args.drop_every < 2000:
        raise ValueError(f"--drop-every is {args.drop_every:g}; it must be 0 or at least 2000")
    real_time = bool(named or args.sample_rate) or symbol_units.needs_clock(vars(args))
    rate = args.sample_rate or min(
        SAMPLE_RATE if named else UNNAMED_SAMPLE_RATE, MOST_DELAYED_SAMPLES // max(delay_s, 1)
    )
    named.update(sample_rate=rate, esn0_db=args.esn0, seed=args.seed)
    settings = symbol_units.added_to(named, vars(args))
    forward = make(**settings)
    back = make(**{**settings, "delay_s": forward.delay_s + round(delay_s * rate) / rate})
    return loopback.Path(forward, back.reversed(), real_time=real_time, **losses)
