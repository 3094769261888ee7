# SPDX-License-Identifier: GPL-3.0-or-later
"""Kite Console."""

import contextlib
import os
import sys
from typing import Any, NoReturn

from gnuradio import gr

from .._job.blocks import JobBlock
from .._radio.block import radio


class console:
    """Kite Console: makes a flowgraph from GRC behave as the gr_kite command does.

    Make it before the blocks. Starting the flowgraph then runs its File Senders, File Receivers
    and Tunnels to their end, shows their progress, and exits with the command's status.
    """

    def __init__(self, flowgraph: gr.top_block) -> None:
        from . import exits
        from .console import Console

        self._exits, self._flowgraph = exits, flowgraph
        self._console = Console(False, False, os.path.basename(sys.argv[0]))
        self._next_hook, sys.excepthook = sys.excepthook, self._explain
        if hasattr(flowgraph, "show") or not isinstance(flowgraph, gr.top_block):
            raise ValueError("a Kite Console needs Generate Options set to No GUI")
        if "GR_CONF_LOG_LOG_LEVEL" not in os.environ:  # a failure gets one line, with its cause
            gr.logging().set_default_level(gr.log_levels.err)
        exits.unwind_on_signals()
        flowgraph.start, flowgraph.stop = self._run, self._interrupt

    def _interrupt(self) -> NoReturn:
        """GRC's own signal handlers, set just before the start, call stop() and exit with 0."""
        raise KeyboardInterrupt

    def _explain(self, kind: Any, error: BaseException, traceback: Any) -> None:
        if not isinstance(error, self._exits.FAILURES):
            return self._next_hook(kind, error, traceback)
        with contextlib.suppress(*self._exits.FAILURES), self._radios():
            raise error  # so that no recording of a failed start takes its name
        self._exits.fail(self._console.program, error)

    def _radios(self) -> contextlib.ExitStack:
        stack = contextlib.ExitStack()
        for block in vars(self._flowgraph).values():
            if isinstance(block, radio):
                stack.enter_context(block)
        return stack

    def _run(self, *most_items: int) -> NoReturn:
        from .following import follow

        self._exits.unwind_on_signals()
        del self._flowgraph.start, self._flowgraph.stop
        jobs = [block for block in vars(self._flowgraph).values() if isinstance(block, JobBlock)]
        if not jobs:
            raise ValueError("a Kite Console needs a Kite File Sender, File Receiver or Tunnel")
        with self._radios():
            results = follow(self._flowgraph, jobs, self._console)
        for result in results:
            self._console.result(*result)
        sys.exit(0)
