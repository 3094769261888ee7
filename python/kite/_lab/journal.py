# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs points and keeps their rows in a result file, from which a later run resumes."""

import threading
import time
from typing import Callable, Optional

from .. import _files
from .._terminal.console import Console
from . import results
from .points import Counts, Point, Row
from .runner import Runner, Stop
from .scenario import Scenario

SAVE_EVERY_S = 10


class Journal:
    """The rows of a result file, which keeps any from other runs."""

    def __init__(self, path: Optional[str], runner: Runner) -> None:
        self._path = path if runner.leads else None
        self._rows, self._title = runner.from_leader(
            results.load(self._path) if self._path else results.Table([])
        )
        self._saved_at = time.monotonic()
        if self._path:
            _files.require_writable(self._path)

    def resume(self, point: Point, stop: Stop) -> tuple[Row, Optional[Counts]]:
        """The row to keep this point in, and the counts that it already has."""
        usable = [
            row for row in self._rows if point.matches(row) and 0 < row["frames"] <= stop.frames
        ]
        if not usable:
            return self.new_row(), None
        row = max(usable, key=lambda row: row["frames"])
        return row, point.counts_in(row)

    def new_row(self) -> Row:
        self._rows.append({})
        return self._rows[-1]

    def by_column(self, name: str) -> dict[str, Row]:
        return {str(row[name]).lower(): row for row in self._rows if name in row}

    def save_is_due(self) -> bool:
        return time.monotonic() > self._saved_at + SAVE_EVERY_S

    def save(self) -> None:
        self._saved_at = time.monotonic()
        if self._path and any(self._rows):
            with _files.whole_output(self._path) as file:
                table = results.Table([row for row in self._rows if row], self._title)
                file.write(results.dumps(self._path, table))


def measure(
    point: Point,
    stop: Stop,
    runner: Runner,
    journal: Journal,
    console: Console,
    show: Callable[[Row], None] = lambda row: None,
) -> Row:
    """Runs one point. Ctrl-C saves and shows what there is before it goes on up."""
    row, latest = journal.resume(point, stop)
    console.shows_progress &= runner.leads
    with console.progress(stop.frames, "frame", initial=latest["frames"] if latest else 0) as bar:

        def on_counts(counts: Counts) -> None:
            nonlocal latest
            latest = counts
            bar.set_postfix(errors=int(counts["frame_errors"]), refresh=False)
            bar.update(int(counts["frames"] - bar.n))
            if journal.save_is_due():
                row.update(point.row(counts))
                journal.save()

        try:
            runner.run(point, stop, latest, on_counts)
        finally:
            if latest:
                row.update(point.row(latest))
                journal.save()
                show(point.row(latest))
    return row


def measure_scenarios(
    points: list[Scenario],
    runner: Runner,
    journal: Journal,
    show: Callable[[Row], None],
    count: Callable[[], object],
) -> None:
    """Shows and counts each point in order. One that the result file has is not run again."""
    ended = threading.Event()
    stored = journal.by_column("run")

    def recall_or_run(point: Scenario) -> Row:
        return point.recall(stored.get(point.settings["run"], {})) or point.run(ended.is_set)

    try:
        for row in runner.map(recall_or_run, points):
            if row["run"] not in stored:
                stored[row["run"]] = journal.new_row()
            stored[row["run"]].update(row)
            if journal.save_is_due():
                journal.save()
            show(row)
            count()
    finally:
        ended.set()
        journal.save()
