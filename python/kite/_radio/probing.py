# SPDX-License-Identifier: GPL-3.0-or-later
"""The tests of `gr_kite probe`. Each returns its figures."""

import contextlib
import math
import os
import statistics
import time
from typing import Any, Callable, Iterator, Optional

from gnuradio import blocks, gr

from .. import _status
from .._hierarchy import receiver, transmitter
from .._terminal.running import running
from . import kinds
from .block import radio as Radio
from .health import RadioFailed
from .kind import Say
from .settings import Settings
from .tuned import Tuned
from .tuning import Abilities

KEEPING_UP = 0.95  # of the samples due; the rest is the timing of buffers
BUFFERED_S = 2  # more than any receive queue holds


def abilities(spec: str, say: Say) -> tuple[dict[str, Abilities], bool]:
    """By way, and whether it is full duplex."""
    name, _, address = spec.partition(":")
    tuned = {name: row for name, row in kinds.KINDS.items() if issubclass(row.opens, Tuned)}
    if name not in tuned:
        usage = ", ".join(row.usage for row in tuned.values())
        raise ValueError(f"--radio is '{spec}'; it must be {usage}")
    device: Any = tuned[name].opens(address, (), Settings(), say)
    with contextlib.closing(device):
        return {way: device.tuner(way).abilities() for way in device.can}, device.full_duplex


@contextlib.contextmanager
def _receiving(radio: Radio) -> Iterator[tuple[receiver, Iterator[None]]]:
    top, node = gr.top_block(), receiver(receive="pdu", radio=radio)
    top.connect(radio, node)
    with running(top) as ticks:
        yield node, ticks


def listen(radio: Radio, seconds: float) -> tuple[dict[str, Any], float]:
    """With a real receiver, which the computer must keep up with. Also gives the device's rate."""
    device: Any = radio._of_way["rx"]
    rate, wanted = device.tuned["rx"].reading.rate, seconds * radio.sample_rate
    marks: list[tuple[float, float, int]] = []
    levels = []
    with _receiving(radio) as (node, ticks):
        for _ in ticks:
            radio.check()
            if (heard := node.stats())["receiver.samples"] >= wanted / 2:  # it has settled
                levels.append(heard["receiver.input_dbfs"])
                marks.append((time.monotonic(), time.process_time(), radio._taps["rx"].samples()))
            if marks and marks[-1][2] - marks[0][2] >= wanted:
                break
    if len(marks) < 2:
        raise RadioFailed("the radio stopped")
    stats = {**node.stats(), **radio.stats()}
    passed_s, cpu_s, samples = (last - first for first, last in zip(marks[0], marks[-1]))
    heard_s, overflows = samples / radio.sample_rate, int(stats["radio.overflows"])
    return {
        "test": "listen",
        "keeps_up": not overflows and heard_s + 2 * device.buffer_s("rx") >= KEEPING_UP * passed_s,
        "samples_per_s": rate * heard_s / passed_s,
        "overflows": overflows,
        "cores": cpu_s / passed_s,
        "noise_floor_dbfs": statistics.median(levels),
        "clipped_share": _status.clipped_share(stats),
    }, rate


def _send(radio: Radio, seconds: float, watch: Callable[[], None]) -> dict[str, Any]:
    """Returns once every frame has left."""
    top, sender = gr.top_block(), transmitter(radio=radio)
    data = os.urandom(math.ceil(seconds * radio.sample_rate / radio.samples_per_symbol / 8))
    top.connect(blocks.vector_source_b(list(data)), sender, radio)
    with running(top) as ticks:
        for _ in ticks:
            radio.check()
            watch()
    frames, underflows = sender.stats()["encoder.frames_sent"], radio.stats()["radio.underflows"]
    return {"test": "transmit", "frames": int(frames), "underflows": int(underflows)}


def transmit(sender: Radio, listener: Optional[Radio], seconds: float) -> dict[str, Any]:
    """A one-way link, from a radio to itself or to another."""
    if not listener:
        return _send(sender, seconds, lambda: None)
    return _send_and_hear(sender, listener, seconds)


def _send_and_hear(sender: Radio, listener: Radio, seconds: float) -> dict[str, Any]:
    symbol_rate = listener.sample_rate / listener.samples_per_symbol
    air = _status.Status(symbol_rate)

    def watch() -> None:
        listener.check()
        air.update({**node.stats(), **listener.stats()})

    def heard_s() -> float:
        return node.stats()["receiver.samples"] / listener.sample_rate

    def wait(done: Callable[[], bool]) -> None:
        for _ in ticks:
            watch()
            if done():
                return

    with _receiving(listener) as (node, ticks):
        wait(lambda: heard_s() > 0)
        sent = _send(sender, seconds, watch)
        until = heard_s() + seconds + BUFFERED_S
        wait(lambda: heard_s() > until or node.stats()["decoder.frames_decoded"] >= sent["frames"])
    if not (stats := node.stats())["decoder.frames_decoded"]:
        raise RadioFailed(
            f"sent {sent['frames']} frames with {sent['underflows']} underflows, "
            f"and decoded none; {air.diagnosis()}"
        )
    return {
        **sent,
        "frames_decoded": int(stats["decoder.frames_decoded"]),
        "esn0_db": stats["receiver.esn0_db"],
        "offset_hz": stats["receiver.carrier_offset"] * symbol_rate,
    }
