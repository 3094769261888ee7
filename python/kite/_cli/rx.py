# SPDX-License-Identifier: GPL-3.0-or-later
"""Receive a file from `gr_kite tx`, or file after file into a folder."""

import argparse
import contextlib
import time
from typing import Iterator

from gnuradio import gr

from .._transfer import outputs
from .._transfer.blocks import FileReceiver
from .._transfer.receiving import Receiving, Stored
from ..kite_python import link_config
from . import options, radios, recordings, status
from .console import Console, RunFailed, note
from .streams import Outbox, raise_errors, running

# The receipt is left unacknowledged once the sender has been silent for this long, plus the
# air time of these samples: a frame at the lowest rate, which matters on a narrow link.
LINGER_S = 3
LINGER_SAMPLES = 200_000
# A write that takes this long is held up. The sender is told, well within its wait for a receipt.
BUSY_AFTER_S = 0.1
BUSY_EVERY_S = 2
# A resuming sender is silent while it hashes what is here. This is an SD card's speed.
SLOWEST_HASHING_BYTES_PER_S = 20e6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="where the file arrives; - for stdout; FOLDER/ to stay up for file after file",
    )
    radios.add_arguments(parser)
    recordings.add_arguments(parser, "rx")


class Station:
    """A receiving node, and what the user is told of it."""

    def __init__(
        self, radio: radios.Radio, link: link_config, output: outputs.Output, console: Console
    ) -> None:
        self._radio, self._link, self._output, self._console = radio, link, output, console
        self.top, self._outbox = gr.top_block(), Outbox()
        self._transfer = Receiving(output, None if radio.one_way else self._reply)
        self._receiver = FileReceiver(self._transfer)
        self._node = radio.connect(self.top, link, receive="stream")
        self.top.connect((self._node, 0 if radio.one_way else 1), self._receiver)
        if not radio.one_way:
            self.top.msg_connect(self._outbox, "out", self._node, "send")
        self._reply_bytes = self._files = 0
        self._increments, self._active_at, self._busy_said_at = 0.0, time.monotonic(), 0.0
        self._noted: set[str] = set()

    def receive(self, ticks: Iterator[None]) -> None:
        """Waits for a sender as long as it takes, and then for the timeout without progress."""
        with self._console.progress(None, "B", unit_scale=True) as bar:
            for _ in ticks:
                self._raise_errors()
                if self._transfer.stored and not self._output.takes_many:
                    return
                self.report_files()
                stats, part = self._node.stats(), self._transfer.part
                bar.total = self._transfer.size if part else None
                bar.set_postfix_str(self._radio.status(stats), refresh=False)
                bar.update((part.count if part else 0) - bar.n)
                if not part and (cause := status.refusal(stats)):
                    self._note(f"still waiting; {cause}")
                if self._is_stalled(stats) and self._output.takes_many:
                    self._note(f"still waiting; {self._failure()}", once=f"stall {self._files}")
                elif self._is_stalled(stats):
                    break
        if self._transfer.part or self._transfer.unfinished or not self._files:
            raise RunFailed(self._failure())

    def linger(self, ticks: Iterator[None], sample_rate: float) -> None:
        """Stays until the sender has the receipt, or has gone."""
        patience_s = LINGER_S + LINGER_SAMPLES / sample_rate
        began = time.monotonic()
        for _ in ticks:
            stats, waited_s = self._node.stats(), time.monotonic() - began
            self._radio.air.update(stats)
            if (
                stats["encoder.bytes_acked"] >= self._reply_bytes
                or min(waited_s, self._radio.air.since_burst_s()) > patience_s
                or waited_s > max(patience_s, self._link.timeout_s)
            ):
                return

    def report_files(self) -> None:
        while self._transfer.stored:
            self._report(self._transfer.stored.popleft(), self._node.stats())
            self._files += 1

    def close(self) -> None:
        """Call it once the flowgraph has stopped. A block stuck in a pipe keeps its file."""
        if not self._receiver.busy_since:
            self._transfer.close()

    def _reply(self, message: bytes) -> None:
        self._reply_bytes += len(message)
        self._outbox.send(message)

    def _raise_errors(self) -> None:
        self._radio.tick()
        if isinstance(error := self._receiver.error, OSError) and not error.filename:
            error.filename = self._output.path
        raise_errors(self._receiver)

    def _is_stalled(self, stats: status.Stats) -> bool:
        """Only a file that has begun can stall, and not while this end holds it up."""
        now, busy_since, part = time.monotonic(), self._receiver.busy_since, self._transfer.part
        increments = stats["decoder.bursts"] + stats["decoder.bursts_stale"]
        if busy_since or increments != self._increments:
            self._increments, self._active_at = increments, now
        if busy_since and now > max(busy_since + BUSY_AFTER_S, self._busy_said_at + BUSY_EVERY_S):
            self._busy_said_at = now
            self._transfer.say_busy()
        if not part or not self._link.timeout_s:
            return False
        hashing_s = part.hashed / SLOWEST_HASHING_BYTES_PER_S
        return now > self._active_at + self._link.timeout_s + hashing_s

    def _note(self, line: str, once: str = "") -> None:
        """A recording soon ends, and its one line of failure says the same."""
        if (once or line) not in self._noted and self._radio.kind != "recording":
            self._noted.add(once or line)
            note(f"gr_kite: {line}")

    def _failure(self) -> str:
        stats = self._node.stats()
        if not stats["decoder.bursts"] and (cause := status.refusal(stats)):
            return cause
        if self._radio.kind == "recording" and not stats["receiver.preambles"]:
            return f"no burst was found; {self._radio.source.advice}"
        if not stats["receiver.bursts"]:
            return f"no burst was found; {status.diagnosis(stats)}"
        line = (
            f"{self._transfer.trouble or 'the file did not arrive whole'}: "
            f"{stats['decoder.frames_decoded']:.0f} frames decoded, "
            f"{stats['decoder.frames_lost']:.0f} lost, "
            f"at {stats['receiver.esn0_db']:.1f} dB"
        )
        if cause := status.refusal(stats):
            line += f"; some bursts were refused, as {cause}"
        if kept := self._transfer.kept():
            line += f"; {kept}, and the same command carries on"
        return line

    def _report(self, file: Stored, stats: status.Stats) -> None:
        text = f"{file.size:,} bytes received at {stats['receiver.esn0_db']:.1f} dB"
        if file.resumed:
            text += f", {file.resumed:,} of them before"
        self._console.result(
            {
                "file": file.path,
                "bytes": file.size,
                "bytes_resumed": file.resumed,
                "sha256": file.sha256.hex(),
                "esn0_db": stats["receiver.esn0_db"],
                "frames": int(stats["decoder.frames_decoded"]),
                "frames_lost": int(stats["decoder.frames_lost"]),
            },
            f"{file.path + ': ' if self._output.takes_many else ''}{text}, checksum verified",
        )


def run(args: argparse.Namespace, console: Console) -> None:
    radio = radios.Radio(args, "rx")
    link = options.make_link(args)
    with radio.opened(), contextlib.ExitStack() as on_air:
        with contextlib.closing(outputs.open_output(args.output)) as output:
            station = Station(radio, link, output, console)
            on_air.callback(station.close)
            ticks = on_air.enter_context(running(station.top))
            station.receive(ticks)
        if not radio.one_way:
            station.linger(ticks, args.sample_rate)
    station.report_files()
