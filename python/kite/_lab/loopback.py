# SPDX-License-Identifier: GPL-3.0-or-later
"""Both ends of a link in one process, with a simulated channel between them."""

import contextlib
import dataclasses
import math
import time
from typing import Any, BinaryIO, Callable, Iterator, Optional, Union

from gnuradio import gr

from .. import kite_python as kite
from .._hierarchy import Stats, receiver, transceiver, transmitter
from .._terminal.console import RunFailed
from .._terminal.running import running
from ..kite_python import _internal
from .file_blocks import FileReader, FileWriter
from .points import Row

TICK_S = 0.05
STEP_S = 0.001
READ_BYTES = 1 << 18


@dataclasses.dataclass
class Path:
    """What lies between the two ends."""

    forward: kite.channel_config
    back: Optional[kite.channel_config] = None  # None: forward.reversed()
    phy: str = "burst"  # or "symbols", which meet only the channel's noise
    real_time: bool = False  # silence passes too, at the channel's sample rate
    burst_loss: float = 0
    feedback_loss: float = 0
    feedback_delay_s: float = 0  # of symbols; IQ samples have it in `back`


def _awgn_capacity(channel: kite.channel_config) -> float:
    return math.log2(1 + 10 ** (channel.esn0_db / 10))


class Loopback:
    """The flowgraph of --phy burst."""

    def __init__(
        self, top: gr.top_block, link: kite.link_config, path: Path, source: Any, sink: Any
    ) -> None:
        self._config, back = path.forward, path.back or path.forward.reversed()
        self._samples_per_symbol = round(self._config.samples_per_symbol)
        timing: dict[str, Any] = {
            "samples_per_symbol": self._samples_per_symbol,
            "sample_rate": self._config.sample_rate if path.real_time else 0,
            "idle_fill": path.real_time,
        }
        self.channel = kite.radio_channel(self._config)
        forward = [*self._losses(path.burst_loss, self._config.seed), self.channel]
        self.near: Union[transmitter, transceiver]
        self.far: Union[receiver, transceiver]
        if link.policy == "one-way":
            self.near = transmitter(link, **timing)
            self.far = receiver(link, samples_per_symbol=self._samples_per_symbol)
            top.connect(source, self.near, *forward, self.far, sink)
            return
        self.near = transceiver(link, send="stream", shared_clock=False, **timing)
        self.far = transceiver(link, receive="stream", shared_clock=False, **timing)
        top.connect(source, (self.near, 1))
        top.connect(self.near, *forward, self.far)
        top.connect(
            self.far,
            *self._losses(path.feedback_loss, back.seed),
            kite.radio_channel(back),
            self.near,
        )
        top.connect((self.far, 1), sink)

    @staticmethod
    def _losses(chance: float, seed: int) -> list[Any]:
        """Whole bursts are known by their tags, which a Radio Channel does not read."""
        return [kite.awgn_channel(100, chance, seed)] if chance else []

    def stats(self) -> Stats:
        """Of the sender at the near end, and the receiver at the far one."""
        near = self.near.stats().items()
        sending = {name: x for name, x in near if name.startswith(("encoder.", "modulator."))}
        return {**self.far.stats(), **sending}

    def figures(self, bits: int) -> Row:
        """Capacities are means over the samples that passed, in bits per symbol."""
        passed = self.channel.stats()
        symbol_s = self._samples_per_symbol / self._config.sample_rate
        symbols = max(1.0, passed["seconds"] / symbol_s)  # an empty file sends none
        band_bits = self._config.band_capacity_bits(symbols * symbol_s)
        return {
            "symbols": int(self.stats()["modulator.samples"]) // self._samples_per_symbol,
            "capacity": passed["capacity_bits"] / symbols
            if passed["seconds"]
            else _awgn_capacity(self._config),
            "band_capacity": band_bits / symbols,
            "band_share": bits / band_bits if band_bits else 0.0,
        }


class SymbolLoopback:
    """--phy symbols. It is no flowgraph, whose tags and wake-ups would halve its speed."""

    def __init__(self, link: kite.link_config, path: Path) -> None:
        if link.key_file:
            raise ValueError("--key needs --phy burst")
        self._path = path
        self._link = _internal.symbol_link(
            link,
            path.forward.esn0_db,
            path.burst_loss,
            path.feedback_loss,
            path.feedback_delay_s,
            path.forward.seed,
        )

    def run(self, reader: FileReader, writer: FileWriter) -> Iterator[None]:
        """Gives ticks as running() does.

        The link's clock stops while the output is held up. With no delay to keep, a step
        counts as a fixed time, so that a busy machine is not taken for a long path.
        """
        link, has_ended, now, tick_at = self._link, False, 0.0, 0.0
        while not (has_ended and link.idle()):
            wait_s = min(max(link.deadline() - now, 0), TICK_S)
            began = time.monotonic()
            if not has_ended and link.wants_input():
                data = reader.read(READ_BYTES, wait_s)
                has_ended = data == b""
                link.offer(data or b"")
            elif wait_s:
                time.sleep(wait_s)
            waited = time.monotonic()
            now += min(wait_s, waited - began)
            data = link.step(now)
            now += time.monotonic() - waited if self._path.feedback_delay_s else STEP_S
            if data:
                writer.write(data)
            if began >= tick_at:
                tick_at = began + TICK_S
                yield
        yield

    def stats(self) -> Stats:
        return dict(self._link.stats())

    def figures(self, bits: int) -> Row:
        """With no waveform, the band is the symbol rate."""
        symbols = int(self.stats()["encoder.symbols"])
        capacity = _awgn_capacity(self._path.forward)
        return {
            "symbols": symbols,
            "capacity": capacity,
            "band_capacity": capacity,
            "band_share": bits / (max(symbols, 1) * capacity),
        }


def transfer(
    link: kite.link_config,
    path: Path,
    source: BinaryIO,
    sink: BinaryIO,
    on_tick: Callable[[int], None] = lambda bytes_delivered: None,
    watch: Callable[[gr.top_block, Any, Any], None] = lambda top, far, near: None,
) -> Row:
    """Sends source to sink and returns the figures; raises unless it arrives whole."""
    reader, writer, esn0_db = FileReader(source), FileWriter(sink), path.forward.esn0_db
    loop: Union[Loopback, SymbolLoopback]
    with contextlib.ExitStack() as stack:
        if path.phy == "burst":
            top = gr.top_block()
            loop = Loopback(top, link, path, reader, writer)
            watch(top, loop.far, loop.near)
            began = time.perf_counter()
            ticks = stack.enter_context(running(top))
        else:
            loop = SymbolLoopback(link, path)
            began = time.perf_counter()
            ticks = loop.run(reader, writer)
        for _ in ticks:
            if error := reader.error or writer.error:
                raise error
            on_tick(writer.count)
            stats = loop.stats()
            if stats["encoder.frames_given_up"]:
                silent = stats["encoder.timeouts"] and math.isnan(stats["encoder.esn0_db"])
                cause = "no report came back" if silent else "a frame did not get through"
                raise RunFailed(
                    f"the link gave up after {writer.count} bytes: {cause} at Es/N0 {esn0_db:g} dB"
                )
    seconds = time.perf_counter() - began

    if reader.has_changed():
        raise RunFailed("the file changed while it was being sent")
    if writer.digest.digest() != reader.digest.digest():
        raise RunFailed(
            f"{writer.count} of {reader.count} bytes arrived; "
            f"{stats['decoder.frames_lost']:.0f} frames were lost"
        )
    frames, figures = int(stats["encoder.frames_sent"]), loop.figures(8 * writer.count)
    return {
        "bytes": writer.count,
        "identical": True,
        "sha256": writer.digest.hexdigest(),
        "esn0_db": esn0_db,
        "frames": frames,
        "spectral_efficiency": 8 * writer.count / max(figures["symbols"], 1),
        **figures,
        "transmissions_per_frame": stats["encoder.transmissions"] / max(frames, 1),
        "seconds": seconds,
        "goodput_mbps": 8e-6 * writer.count / seconds,
    }
