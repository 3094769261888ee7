# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph while the main thread watches it."""

import contextlib
import threading
from typing import Iterator

from gnuradio import gr


@contextlib.contextmanager
def running(top: gr.top_block) -> Iterator[Iterator[None]]:
    """Runs a flowgraph. Gives ticks, twenty a second and a last one when it has ended."""
    ended = threading.Event()

    def wait() -> None:
        top.wait()
        ended.set()

    def ticks() -> Iterator[None]:
        while not ended.wait(0.05):
            yield
        yield

    waiter = threading.Thread(target=wait, daemon=True)
    try:
        top.start()  # Ctrl-C may come as soon as the first block runs
        waiter.start()
        yield ticks()
    finally:
        top.stop()
        if not waiter.ident:
            threading.Thread(target=wait, daemon=True).start()
        ended.wait(2)  # a block may be stuck in a pipe
