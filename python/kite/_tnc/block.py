# SPDX-License-Identifier: GPL-3.0-or-later
"""Kite TNC."""

from typing import Any

from .._job.blocks import JobBlock, _checked
from .._job.workers import Worker
from .job import COMMAND_PORT, KISS_PORT, LOOPBACK, TncJob


class tnc(JobBlock):
    """Kite TNC: KISS and VARA-style TCP ports on a Transceiver, as `gr_kite tnc` has.

    Connect `send` to the node's `send`, which nothing else may use, and the node's `received` to
    `received`. The data port is command_port + 1. A port of 0 is not opened.
    """

    def __init__(
        self,
        node: Any,
        *,
        kiss_port: int = KISS_PORT,
        command_port: int = COMMAND_PORT,
        bind: str = LOOPBACK,
    ) -> None:
        job = TncJob(_checked(node), kiss_port, command_port, bind)
        super().__init__("kite_tnc", Worker(job), "received", "send")
        self._job = job

    def close(self) -> None:
        """Once the flowgraph has stopped: closes the ports, as the program's end would."""
        self._job.close()
