# SPDX-License-Identifier: GPL-3.0-or-later
"""List the radios, or check one. Nothing is sent without --transmit."""

import argparse
import contextlib
from typing import Any

from .._radio import kinds, probing, sound_check
from .._radio.tuning import Abilities
from .._status import CLIPPING_SHARE
from .._terminal.console import Console, RunFailed
from .._units import si, spans_text, within
from . import options, radios

LISTENING_HZ = 915e6  # without --freq; every usual radio receives here


def add_arguments(parser: argparse.ArgumentParser) -> None:
    specs = "uhd[:ARGS], soapy:ARGS, pluto[:URI] or audio[:DEVICE]"
    radios.add_tuning(parser.add_argument_group("radio"), specs)
    radios.add_sound(parser)
    parser.add_argument(
        "--transmit",
        action="store_true",
        help="send a test signal on --freq, or a tone by audio, and listen for it if the radio can",
    )
    parser.add_argument(
        "--seconds",
        type=options.number(0.1, 60),
        default=2,
        metavar="S",
        help="how long each test lasts (default 2)",
    )
    options.add_console(parser)


def list_radios(console: Console) -> None:
    found = list(kinds.find(radios.say))
    for spec, label in found:
        console.result({"radio": spec, "label": label}, f"--radio {spec}    {label}".strip())
    if not found:
        raise RunFailed(
            "no radio was found: check the cable; `gr_kite probe --radio soapy:driver=NAME`, "
            "`--radio uhd` or `--radio pluto` says what that one lacks"
        )


def describe(way: str, can: Abilities, full_duplex: bool, console: Console) -> None:
    gains = f"{can.gains.low:g} to {can.gains.high:g} dB" if can.gains else "none"
    lines = {
        "frequencies": spans_text(can.frequencies)
        + (can.model.tuning_hint and f", but {can.model.tuning_hint}"),
        "rates": spans_text(can.rates, "sample/s"),
        "filters": spans_text(can.bandwidths),
        "gains": gains,
        "antennas": ", ".join(can.antennas) or "not stated",
        "full duplex": "yes" if full_duplex else "no",
    }
    console.result(
        {
            "test": "abilities",
            "way": way,
            "name": can.name,
            "frequencies_hz": can.frequencies,
            "rates_hz": can.rates,
            "bandwidths_hz": can.bandwidths,
            "gains_db": can.gains,
            "antennas": can.antennas,
            "full_duplex": full_duplex,
        },
        "\n".join([f"{can.name}, {way}", *(f"  {key:<13}{text}" for key, text in lines.items())]),
    )


def opened(args: argparse.Namespace, way: str) -> Any:
    other = {"tx": "rx_radio", "rx": "tx_radio"}[way]
    return radios.open_radio(argparse.Namespace(**{**vars(args), other: None}), way)


def _level_text(got: dict[str, Any]) -> str:
    if got["peak_dbfs"] is None:
        return "the input is silent"
    clips = ", which clips: turn the input down" if got["clipped_share"] else ""
    mean = f"is at {got['input_dbfs']:.0f} dBFS, and " if got.get("input_dbfs") else ""
    return f"the input {mean}peaks at {got['peak_dbfs']:.0f} dBFS{clips}"


def check_sound(args: argparse.Namespace, listens: bool, console: Console) -> None:
    with opened(args, "rx") if listens else contextlib.nullcontext() as listener:
        if listener:
            got = sound_check.listen(listener, args.seconds)
            console.result(got, _level_text(got))
        if args.transmit or not listener:
            with opened(args, "tx") as sender:
                if args.transmit:
                    got = sound_check.send_tone(sender, listener, args.seconds)
                    heard = f"; {_level_text(got)}" if listener else ""
                    console.result(got, f"sent a tone of {got['tone_hz']:g} Hz{heard}")


def listen(args: argparse.Namespace, can: Abilities, console: Console) -> None:
    if not (args.freq or args.rx_freq):
        spans = can.frequencies
        args.rx_freq = LISTENING_HZ if within(LISTENING_HZ, spans) else sum(spans[0]) / 2
    with opened(args, "rx") as radio:
        got, rate = probing.listen(radio, args.seconds)
    console.result(
        got,
        f"this computer {'keeps up' if got['keeps_up'] else 'does NOT keep up'}: "
        f"{got['samples_per_s'] / 1e6:.2f} of {si(rate, 'sample/s')}, "
        f"{got['overflows']} overflows, {got['cores']:.0%} of a core\n"
        f"noise floor {got['noise_floor_dbfs']:.0f} dBFS, "
        f"{got['clipped_share']:.2%} of samples clipped"
        + (": lower --rx-gain" if got["clipped_share"] > CLIPPING_SHARE else ""),
    )


def transmit(args: argparse.Namespace, listens: bool, console: Console) -> None:
    hearing: Any = opened(args, "rx") if listens else contextlib.nullcontext()
    with hearing as listener, opened(args, "tx") as sender:
        got = probing.transmit(sender, listener, args.seconds)
    heard = "this radio cannot hear itself"
    if listens:
        heard = (
            f"decoded {got['frames_decoded']} at {got['esn0_db']:.1f} dB, offset "
            f"{round(got['offset_hz']):+d} Hz ({1e6 * got['offset_hz'] / args.freq:+.1f} ppm)"
        )
    console.result(got, f"sent {got['frames']} frames with {got['underflows']} underflows; {heard}")


def run(args: argparse.Namespace, console: Console) -> None:
    given = {"rx": args.rx_radio or args.radio, "tx": args.tx_radio or args.radio}
    specs = {way: spec for way, spec in given.items() if spec}
    is_sound = {spec.partition(":")[0] for spec in specs.values()} == {"audio"}
    if args.transmit and not is_sound and (not args.freq or args.tx_freq or args.rx_freq):
        raise ValueError("--transmit needs one explicit frequency that you may use: give --freq")
    if args.transmit and "tx" not in specs:
        raise ValueError("--transmit needs --radio or --tx-radio")
    if not specs:
        return list_radios(console)
    if is_sound:
        return check_sound(args, "rx" in specs, console)
    known = {spec: probing.abilities(spec, radios.say) for spec in dict.fromkeys(specs.values())}
    able = {way: known[spec][0][way] for way, spec in specs.items() if way in known[spec][0]}
    for way, can in able.items():
        describe(way, can, known[specs[way]][1], console)
    if "rx" in able:
        listen(args, able["rx"], console)
    if args.transmit:
        transmit(args, "rx" in able and (len(known) > 1 or known[specs["rx"]][1]), console)
