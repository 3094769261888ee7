# SPDX-License-Identifier: GPL-3.0-or-later
"""List the radios, or check one. Nothing is sent without --transmit."""

import argparse
import math
import os
import statistics
import time
from typing import Any, Callable

from gnuradio import blocks, gr

from .. import receiver, transmitter
from .._radio import devices, tuning, usrp
from .._radio.health import RadioFailed
from .._units import si, spans_text, within
from . import options, radios, status
from .console import Console, RunFailed, note
from .streams import running

LISTENING_HZ = 915e6  # without --freq; every usual radio receives here
KEEPING_UP = 0.95  # of the samples due; the rest is the timing of buffers
BUFFERED_S = 2  # more than any receive queue holds
IDENTIFIERS = ("driver", "type", "serial", "uri", "addr")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    radios.add_tuning(parser.add_argument_group("radio"), "uhd[:ARGS] or soapy:ARGS")
    parser.add_argument(
        "--transmit",
        action="store_true",
        help="send a test signal on --freq, and listen for it if the radio can",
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
    found = []
    for kind, find in (("uhd", usrp.find), ("soapy", lambda: devices.soapy_module().find())):
        try:
            found += [(kind, each) for each in find() if each.get("driver") not in ("uhd", "audio")]
        except (ImportError, RuntimeError) as error:
            note(f"{kind}: {error}")
    for kind, fields in found:
        spec = f"{kind}:" + ",".join(f"{key}={fields[key]}" for key in IDENTIFIERS if key in fields)
        label = fields.get("label") or fields.get("product", "")
        console.result({"radio": spec, "label": label}, f"--radio {spec}    {label}".strip())
    if not found:
        raise RunFailed(
            "no radio was found: check the cable, your permission to use the USB device, "
            "and that its driver is installed, such as soapysdr-module-rtlsdr"
        )


def describe(way: str, can: tuning.Abilities, full_duplex: bool, console: Console) -> None:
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


def listen(args: argparse.Namespace, radio: devices.Devices, console: Console) -> None:
    """Runs a real receiver, since that is what the computer must keep up with."""
    top, node = gr.top_block(), receiver(receive="pdu", samples_per_symbol=args.samples_per_symbol)
    top.connect(radio.source(top), node)
    health, rate = radio["rx"].health["rx"], radio.settings["rx"].reading.rate
    marks: list[tuple[float, float, int]] = []
    levels = []
    with running(top) as ticks:
        for _ in ticks:
            radio.check()
            heard = node.stats()
            if heard["receiver.samples"] >= args.seconds * args.sample_rate / 2:  # it has settled
                levels.append(heard["receiver.input_dbfs"])
                marks.append((time.monotonic(), time.process_time(), health.samples))
            if marks and health.samples - marks[0][2] >= args.seconds * rate:
                break
    if len(marks) < 2:
        raise RadioFailed("the radio stopped")
    stats = {**node.stats(), **radio.stats()}
    seconds, cpu_s, samples = (last - first for first, last in zip(marks[0], marks[-1]))
    slack = 2 * radio["rx"].buffer_s("rx") * rate
    keeps_up = not health.slips and samples + slack >= KEEPING_UP * seconds * rate
    floor_dbfs = statistics.median(levels)
    clipped = status.clipped_share(stats)
    console.result(
        {
            "test": "listen",
            "keeps_up": keeps_up,
            "samples_per_s": samples / seconds,
            "overflows": health.slips,
            "cores": cpu_s / seconds,
            "noise_floor_dbfs": floor_dbfs,
            "clipped_share": clipped,
        },
        f"this computer {'keeps up' if keeps_up else 'does NOT keep up'}: "
        f"{samples / seconds / 1e6:.2f} of {si(rate, 'sample/s')}, {health.slips} overflows, "
        f"{cpu_s / seconds:.0%} of a core\n"
        f"noise floor {floor_dbfs:.0f} dBFS, {clipped:.2%} of samples clipped"
        + (": lower --rx-gain" if status.clips(stats) else ""),
    )


def _send(args: argparse.Namespace, radio: devices.Devices, watch: Callable[[], None]) -> int:
    """Returns the number of frames, once they have all left."""
    top, bursts = gr.top_block(), radio["tx"].needs_bursts
    data = os.urandom(math.ceil(args.seconds * args.sample_rate / args.samples_per_symbol / 8))
    sender = transmitter(
        samples_per_symbol=args.samples_per_symbol,
        sample_rate=args.sample_rate,
        idle_fill=not bursts,
        lead_s=radio.lead_s(),
    )
    top.connect(blocks.vector_source_b(list(data)), sender, radio.sink(top, bursts))
    with running(top) as ticks:
        for _ in ticks:
            watch()
    return int(sender.stats()["encoder.frames_sent"])


def _send_and_hear(
    args: argparse.Namespace, radio: devices.Devices, air: status.Status
) -> tuple[int, dict[str, float]]:
    """Returns the number of frames sent, and the receiver's counters."""
    top, node = gr.top_block(), receiver(receive="pdu", samples_per_symbol=args.samples_per_symbol)
    top.connect(radio.source(top), node)

    def watch() -> None:
        radio.check()
        air.update({**node.stats(), **radio.stats()})

    def heard_s() -> float:
        return float(node.stats()["receiver.samples"] / args.sample_rate)

    def wait(done: Callable[[], bool]) -> None:
        for _ in ticks:
            watch()
            if done():
                return

    with running(top) as ticks:
        wait(lambda: heard_s() > 0)
        frames = _send(args, radio, watch)
        until = heard_s() + args.seconds + BUFFERED_S
        wait(lambda: heard_s() > until or node.stats()["decoder.frames_decoded"] >= frames)
    return frames, node.stats()


def transmit(args: argparse.Namespace, radio: devices.Devices, console: Console) -> None:
    """A one-way link from the radio to itself, if it is set up to receive as well."""
    symbol_rate, listens = args.sample_rate / args.samples_per_symbol, "rx" in radio.settings
    air = status.Status(symbol_rate)
    frames, stats = (
        _send_and_hear(args, radio, air) if listens else (_send(args, radio, radio.check), {})
    )
    result: dict[str, Any] = {
        "test": "transmit",
        "frames": frames,
        "underflows": int(radio.stats()["radio.underflows"]),
    }
    text = f"sent {result['frames']} frames with {result['underflows']} underflows"
    if not listens:
        console.result(result, f"{text}; this radio cannot hear itself")
        return
    if not stats["decoder.frames_decoded"]:
        raise RunFailed(f"{text}, and decoded none; {air.diagnosis()}")
    result["frames_decoded"] = int(stats["decoder.frames_decoded"])
    result["esn0_db"] = stats["receiver.esn0_db"]
    result["offset_hz"] = offset_hz = stats["receiver.carrier_offset"] * symbol_rate
    console.result(
        result,
        f"{text}; decoded {result['frames_decoded']} at {result['esn0_db']:.1f} dB, "
        f"offset {round(offset_hz):+d} Hz ({1e6 * offset_hz / args.freq:+.1f} ppm)",
    )


def _set_up(radio: devices.Devices, requests: list[tuning.Request], console: Console) -> None:
    radio.set_up(requests)
    for setting in radio.settings.values():
        console.say(str(setting))


def _inspect(args: argparse.Namespace, specs: dict[str, str], console: Console) -> bool:
    """Returns whether the radio can listen while it sends."""
    radio = devices.Devices(specs, note)
    with radio.opened():
        ways = [way for way in specs if way in radio[way].ways]
        for way in ways:
            describe(way, radio[way].tuner(way).abilities(), radio[way].full_duplex, console)
        if "rx" not in ways:
            return False
        if not (args.freq or args.rx_freq):
            spans = radio["rx"].tuner("rx").abilities().frequencies
            args.rx_freq = LISTENING_HZ if within(LISTENING_HZ, spans) else sum(spans[0]) / 2
        _set_up(radio, [radios.request(args, "rx", None)], console)
        listen(args, radio, console)
        return specs.get("tx") != specs["rx"] or bool(radio["rx"].full_duplex)


def run(args: argparse.Namespace, console: Console) -> None:
    if args.transmit and (not args.freq or args.tx_freq or args.rx_freq):
        raise ValueError("--transmit needs one explicit frequency that you may use: give --freq")
    ways = [way for way in ("rx", "tx") if args.radio or getattr(args, f"{way}_radio")]
    if args.transmit and "tx" not in ways:
        raise ValueError("--transmit needs --radio or --tx-radio")
    if not ways:
        list_radios(console)
        return
    specs = radios.device_specs(args, ways)
    hears_itself = _inspect(args, specs, console)
    if args.transmit:
        ways = ["tx", "rx"] if hears_itself else ["tx"]
        radio = devices.Devices({way: specs[way] for way in ways}, note)
        with radio.opened():
            _set_up(radio, [radios.request(args, way, None) for way in ways], console)
            transmit(args, radio, console)
