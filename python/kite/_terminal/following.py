# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph's jobs to their end, and shows them on the terminal."""

import math
import time
from typing import Callable, Sequence

from gnuradio import gr

from .._job.blocks import JobBlock
from .._job.job import Result
from .._job.tunnelling import TunnelJob
from .._job.workers import Worker
from .console import Console, note
from .running import running

EXPLAIN_AFTER_S = 10  # without a status line, so long a wait for a first burst gets a note


def _attach(worker: Worker, console: Console) -> None:
    job = worker.job
    job.say = lambda line: note(f"{console.program}: {line}")
    worker.on_error = lambda error: None
    worker.on_result = lambda result: console.result(*result) if job.takes_many else None
    if isinstance(job, TunnelJob):
        job.caution()
        console.say(f"{job.device.name} is ready. Ctrl-C ends it.")


def _watch(
    top: gr.top_block, workers: list[Worker], console: Console, tick: Callable[[], None]
) -> None:
    job, explain_at = workers[0].job, math.inf
    if job.radio and job.radio.kind not in ("zmq", "recording") and not console.shows_progress:
        explain_at = time.monotonic() + EXPLAIN_AFTER_S
    unit = "B" if job.unit == "B" else f" {job.unit}"
    with console.progress(None, unit, unit_scale=unit == "B") as bar, running(top) as ticks:
        for _ in ticks:
            tick()
            done, bar.total, status = job.progress
            bar.set_postfix_str(status, refresh=False)
            bar.update(done - bar.n)
            if time.monotonic() > explain_at and job.stats.get("receiver.bursts") == 0:
                explain_at = math.inf
                note(status)
            for worker in workers:
                if worker.error:
                    raise worker.error
            if all(worker.job.over and not worker.job.drains for worker in workers):
                break


def follow(
    top: gr.top_block,
    blocks: Sequence[JobBlock],
    console: Console,
    tick: Callable[[], None] = lambda: None,
) -> list[Result]:
    """Raises the first failure. Returns the results to print once the radios have closed."""
    workers = [block._worker for block in blocks]
    for worker in workers:
        _attach(worker, console)
    try:
        _watch(top, workers, console, tick)
    except KeyboardInterrupt as interrupt:
        interrupt.args += tuple(worker.job.kept for worker in workers if worker.job.kept)
        raise
    return [worker.result() for worker in workers if not worker.job.takes_many]
