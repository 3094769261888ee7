# SPDX-License-Identifier: GPL-3.0-or-later
"""The cases of `gr_kite bench`."""

import math
import os
import tempfile
import time
from typing import Any, BinaryIO, Callable, Iterator, NamedTuple, cast

import numpy as np
from gnuradio import blocks, gr

from .. import kite_python as kite
from .._hierarchy import receiver
from .._terminal.console import RunFailed
from ..kite_python import _internal
from . import loopback
from .points import Setup

# Code rates, and the Eb/N0 in dB at which the lifted code is timed there.
DECODER_POINTS = ((0.8, 3.0), (0.5, 1.5), (0.2, 0.4))
PAPER_CODE_HANDICAP_DB = {"lifted": 0.0, "short": 0.0, "improved": 0.8, "original": 2.0}
WAVEFORMS: dict[str, dict[str, Any]] = {
    "ofdm": {"waveform": "ofdm"},
    "single-carrier": {"waveform": "single-carrier"},
    "format 1": {"air_format": 1},
}


class Timing(NamedTuple):
    stage: str
    case: str
    speed: float
    unit: str
    waveform: str = "-"


def per_second(seconds: float, timed: Callable[[int], float]) -> float:
    """timed(count) gives the time that count items took; count grows until it is enough."""
    count = 1
    while (took := timed(count)) < seconds / 2:
        count = math.ceil(count * min(16, seconds / max(took, 1e-9)))
    return count / took


def time_demapper(mod: str, count: int) -> float:
    modem = kite.modem(mod)
    random = np.random.default_rng(1)
    noise = 0.1 * random.standard_normal(2 * 8192, np.float32).view(np.complex64)
    symbols = random.choice(modem.points, len(noise)) + noise
    began = time.perf_counter()
    for _ in range(count):
        modem.demap(symbols, 0.02)
    return time.perf_counter() - began


def time_link(code: kite.code, size: int) -> float:
    with tempfile.TemporaryFile() as file, open(os.devnull, "wb") as sink:
        source = cast(BinaryIO, file)
        source.write(os.urandom(size))
        source.seek(0)
        path = loopback.Path(kite.channel_config(esn0_db=15), phy="symbols")
        return loopback.transfer(kite.link_config(code), path, source, sink)["seconds"]


def time_sender(settings: kite.link_config, seconds: float) -> float:
    """Samples per second, from bytes to bursts."""
    top, modulator = gr.top_block(), kite.burst_modulator()
    top.connect(
        blocks.vector_source_b(list(os.urandom(math.ceil(1e6 * seconds)))),
        kite.harq_encoder(settings),
        kite.qam_mapper(),
        modulator,
        blocks.null_sink(gr.sizeof_gr_complex),
    )
    began = time.perf_counter()
    top.run()
    return modulator.stats()["samples"] / (time.perf_counter() - began)


def time_receiver(settings: kite.link_config, seconds: float, loaded: bool) -> float:
    """Samples per second, from a recording of noise or of a busy link at 10 dB."""
    with tempfile.NamedTemporaryFile() as file:
        top, recorder = gr.top_block(), blocks.file_sink(gr.sizeof_gr_complex, file.name)
        if loaded:
            data = blocks.vector_source_b(list(os.urandom(math.ceil(2e6 * seconds))))
            channel = loopback.Path(kite.channel_config(esn0_db=10, offset_hz=1e4, clock_ppm=50))
            loop = loopback.Loopback(top, settings, channel, data, blocks.null_sink(1))
            top.connect(loop.channel, recorder)
        else:
            top.connect(
                blocks.null_source(gr.sizeof_gr_complex),
                blocks.head(gr.sizeof_gr_complex, math.ceil(3e7 * seconds)),
                kite.awgn_channel(),
                recorder,
            )
        top.run()
        recorder.close()

        top, source = gr.top_block(), blocks.file_source(gr.sizeof_gr_complex, file.name)
        source.set_min_output_buffer(0, 1 << 16)
        # The bursts name another node, so only a receiver that just listens takes them.
        node = receiver(kite.link_config(settings.code, policy="one-way"))
        top.connect(source, node, blocks.null_sink(1))
        began = time.perf_counter()
        top.run()
        took = time.perf_counter() - began
        if (
            loaded
            and node.stats()["decoder.frames_decoded"]
            < 0.9 * loop.stats()["decoder.frames_decoded"]
        ):
            raise RunFailed("the replayed recording did not decode")
        return os.path.getsize(file.name) / gr.sizeof_gr_complex / took


def cases(code: kite.code, seconds: float) -> Iterator[Timing]:
    frames = per_second(seconds, lambda count: _internal.time_encoder(code, 2 * code.k, count))
    yield Timing("encoder", "rate 0.5", 1e-6 * frames * code.k, "Mb/s")
    for mod in ("qpsk", "16qam", "64qam", "256qam"):
        calls = per_second(seconds, lambda count: time_demapper(mod, count))
        yield Timing("demapper", f"{mod}, exact", 8192e-6 * calls, "Msym/s")
    for rate, ebn0_db in DECODER_POINTS:
        ebn0_db += PAPER_CODE_HANDICAP_DB[code.family]
        point = Setup(code).ber(code.length(rate), ebn0_db)
        frames = per_second(seconds, lambda count: point.simulate(0, count)["decoder_seconds"])
        case = f"rate {rate}, Eb/N0 {ebn0_db:g} dB"
        yield Timing("decoder", case, 1e-6 * frames * code.k, "Mb/s")
    pieces = per_second(2 * seconds, lambda count: time_link(code, 16384 * count))
    yield Timing("link", "Es/N0 15 dB, all cores", 8e-6 * 16384 * pieces, "Mb/s")
    speed = time_receiver(kite.link_config(code), seconds, loaded=False)
    yield Timing("receiver", "idle, all cores", 1e-6 * speed, "Msample/s", "any")
    for name, choice in WAVEFORMS.items():
        speed = time_receiver(kite.link_config(code, **choice), seconds, loaded=True)
        yield Timing("receiver", "full load at 10 dB, all cores", 1e-6 * speed, "Msample/s", name)
    for name, choice in WAVEFORMS.items():
        speed = time_sender(kite.link_config(code, policy="one-way", **choice), seconds)
        yield Timing("sender", "one way, all cores", 1e-6 * speed, "Msample/s", name)
