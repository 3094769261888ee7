# SPDX-License-Identifier: GPL-3.0-or-later
"""Kite File Sender, Kite File Receiver and Kite Tunnel."""

import os
from typing import Any, Optional, Union

from gnuradio import gr

from .receiving import ReceiveJob
from .sending import LoopJob, SendJob
from .tunnelling import TunnelJob
from .workers import Forwarder, Sink, Source, Worker

Path = Union[str, "os.PathLike[str]"]


def _signature(count: int) -> gr.io_signature:
    return gr.io_signature(count, count, gr.sizeof_char if count else 0)


def _checked(node: Any) -> Any:
    if not hasattr(node, "link"):
        raise ValueError("node must be a Kite Transceiver, Transmitter or Receiver")
    return node


class JobBlock(gr.hier_block2):
    def __init__(self, name: str, worker: Worker, pdus_in: str = "", pdus_out: str = "") -> None:
        inputs, outputs = isinstance(worker, Sink), isinstance(worker, Source)
        super().__init__(name, _signature(int(inputs)), _signature(int(outputs)))
        self._worker = worker
        if inputs or outputs:
            self.connect(*((self, worker) if inputs else (worker, self)))
        if pdus_in:
            self.message_port_register_hier_in(pdus_in)
            self.msg_connect(self, pdus_in, worker, "in")
        ports = (pdus_out, worker, "out"), *((p, worker.teller, p) for p in ("progress", "result"))
        for port, block, its_port in ports:
            if port:
                self.message_port_register_hier_out(port)
                self.msg_connect(block, its_port, self, port)


class _FileBlock(JobBlock):
    def result(self) -> dict[str, Any]:
        """Once the flowgraph has ended: the figures of --json, for the last file.

        Raises what made the transfer fail: a RuntimeError, or an OSError.
        """
        return self._worker.result().values


class file_sender(_FileBlock):
    """Kite File Sender: sends a file through a node, as `gr_kite tx` does. `-` is stdin.

    Connect the output to the node's byte input, and the node's `received` to `replies`.
    If the link loops, there is no output: connect `pdus` to the node's `send`.
    """

    def __init__(self, node: Any, path: Path) -> None:
        loops, name = _checked(node).link.loop, os.fspath(path)
        worker = Worker(LoopJob(node, name)) if loops else Source(SendJob(node, name))
        super().__init__("kite_file_sender", worker, "replies", "pdus")


class file_receiver(_FileBlock):
    """Kite File Receiver: stores what a sender sends, as `gr_kite rx` does.

    The path is a file, a folder for file after file, or `-` for stdout. Connect the node's byte
    output to the input, and `replies` to the node's `send`.
    """

    def __init__(self, node: Any, path: Path) -> None:
        worker = Sink(ReceiveJob(_checked(node), os.fspath(path)))
        super().__init__("kite_file_receiver", worker, pdus_out="replies")


class tunnel(JobBlock):
    """Kite Tunnel: a TUN device on a Transceiver, as `gr_kite tunnel` makes. It needs root.

    Connect `send` to the node's `send`, and the node's `received` to `received`. Give the link
    a queue_s, such as 0.12. A packet older than deadline_s is dropped; with 0 none is, and
    with None the limit follows the link's speed and round trip.
    """

    def __init__(
        self,
        node: Any,
        address: str = "",
        *,
        device: str = "kite0",
        mtu: int = 1500,
        deadline_s: Optional[float] = None,
    ) -> None:
        job = TunnelJob(_checked(node), address, device, mtu, deadline_s)
        super().__init__("kite_tunnel", Forwarder(job), "received", "send")
        self._device = job.device

    def close(self) -> None:
        """Once the flowgraph has stopped: removes the device, as the program's end would."""
        self._device.close()
