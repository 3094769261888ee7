# SPDX-License-Identifier: GPL-3.0-or-later
"""Every way that a run can end becomes an exception, then one line and an exit status."""

import math
import os
import signal
import time
from typing import Any, NoReturn

from .console import RunFailed, note

# Those that end a process unless caught, and are no fault of its own. Python ignores SIGPIPE
# and SIGXFSZ, so the write fails instead.
ENDING_SIGNALS = tuple(
    getattr(signal, f"SIG{name}")
    for name in "INT TERM HUP QUIT USR1 USR2 ALRM VTALRM XCPU PWR IO".split()
    if hasattr(signal, f"SIG{name}")
)
# A terminal that closes sends SIGHUP twice, and the second must not cut the clean-up short.
# This outlasts the wait for a flowgraph to stop.
UNWINDING_S = 3
FAILURES = (ValueError, OSError, RunFailed, RuntimeError, MemoryError, KeyboardInterrupt)


def unwind_on_signals() -> None:
    """Makes each act as Ctrl-C. One that is ignored, as under nohup, stays so."""
    raised_at = -math.inf

    def interrupt(number: int, frame: Any) -> None:
        nonlocal raised_at
        if time.monotonic() > raised_at + UNWINDING_S:
            raised_at = time.monotonic()
            raise KeyboardInterrupt

    for number in ENDING_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, interrupt)


def explain(error: BaseException) -> tuple[int, str]:
    """The exit status for one of FAILURES, and the line that goes with it."""
    if isinstance(error, KeyboardInterrupt):
        return 130, "; ".join(["interrupted", *error.args])
    if isinstance(error, BrokenPipeError):
        return 1, "the output pipe was closed"
    if isinstance(error, MemoryError):
        return 1, "out of memory"
    if isinstance(error, OSError) and not isinstance(error, ValueError):
        where = f"{error.filename}: " if error.filename else ""
        return 1, f"{where}{error.strerror or error}"
    return 2 if isinstance(error, ValueError) else 1, str(error)


def fail(program: str, error: BaseException) -> NoReturn:
    status, line = explain(error)
    note(f"{program}: {' '.join(line.split())}")
    # A thread may be stuck in a pipe or a driver; everything of ours is cleaned up.
    os._exit(status)
