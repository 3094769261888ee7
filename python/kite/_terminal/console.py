# SPDX-License-Identifier: GPL-3.0-or-later
"""What a command shows: results on stdout, progress on stderr."""

import collections
import contextlib
import json
import math
import os
import sys
import textwrap
import time
from typing import Any, Callable, Mapping, Optional, Sequence

from tqdm import tqdm

from .._files import Stdout

Column = tuple[str, str, str]  # key, heading, format


class RunFailed(Exception):
    """The link or the run failed: exit status 1."""


class RecentRate:
    """The rate of a count over the last few seconds, which falls to 0 when the count stops."""

    WINDOW_S = 3.0

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._counts: "collections.deque[tuple[float, float]]" = collections.deque()

    def __call__(self, count: float) -> float:
        now = self._clock()
        self._counts.append((now, count))
        while len(self._counts) > 2 and self._counts[1][0] <= now - self.WINDOW_S:
            self._counts.popleft()
        then, earlier = self._counts[0]
        return max(0.0, count - earlier) / (now - then) if now > then else 0.0


class TransferBar(tqdm):
    """A bar of bytes that is redrawn though none move. On a terminal, the status is under it."""

    def __init__(self, **options: Any) -> None:
        self._rate = RecentRate()
        self._rows: list[tqdm] = []
        super().__init__(miniters=0, **options)

    @property
    def format_dict(self) -> dict[str, Any]:
        return {**super().format_dict, "rate": self._rate(self.n)}

    @staticmethod
    def format_meter(n: float, total: Optional[float], elapsed: float, **fields: Any) -> str:
        line: str = tqdm.format_meter(n, total, elapsed, **fields)
        return line.replace("?B/s", "0B/s")

    def set_postfix_str(self, s: str = "", refresh: bool = True) -> None:
        if self.disable or not sys.stderr.isatty():
            super().set_postfix_str(s, refresh)
            return
        lines = textwrap.wrap(s, max(20, (os.get_terminal_size(2).columns or 80) - 1))
        while len(self._rows) < len(lines):
            self._rows.append(tqdm(bar_format="{desc}", leave=False, miniters=0, file=sys.stderr))
        for index, row in enumerate(self._rows):
            row.set_description_str(lines[index] if index < len(lines) else "", refresh=False)
            row.update(0)

    def close(self) -> None:
        while self._rows:
            self._rows.pop().close()
        super().close()


def note(line: str) -> None:
    """A line on stderr that stays, above any progress bar. The terminal may have gone."""
    with contextlib.suppress(OSError):
        tqdm.write(line, file=sys.stderr)
        sys.stderr.flush()


class Console:
    """Keeps the real stdout to itself, so that no library's chatter lands in it."""

    def __init__(self, as_json: bool, force_progress: bool, program: str = "gr_kite") -> None:
        self.as_json, self.program = as_json, program
        self.shows_progress = force_progress or sys.stderr.isatty()
        Stdout.descriptor = os.dup(1)
        os.dup2(2, 1)
        self._heading = ""

    def say(self, line: str) -> None:
        """A line for people; --json leaves it out."""
        if not self.as_json:
            self._write(line)

    def result(self, values: Mapping[str, Any], text: str) -> None:
        if self.as_json:
            text = json.dumps(
                {
                    key: None if isinstance(value, float) and not math.isfinite(value) else value
                    for key, value in values.items()
                }
            )
        self._write(text)

    def row(self, values: Mapping[str, Any], columns: Sequence[Column]) -> None:
        """A result as a line of a table, under a heading if it needs a new one."""
        cells = [(heading, format(values[key], spec)) for key, heading, spec in columns]
        heading = "  ".join(f"{heading:>8}" for heading, _ in cells)
        if heading != self._heading:
            self._heading = heading
            self.say(heading)
        self.result(values, "  ".join(f"{cell:>{max(8, len(name))}}" for name, cell in cells))

    def progress(self, total: Optional[float], unit: str, **options: Any) -> tqdm:
        return (TransferBar if unit == "B" else tqdm)(
            total=total,
            unit=unit,
            leave=False,
            dynamic_ncols=True,
            disable=not self.shows_progress,
            file=sys.stderr,
            **options,
        )

    def _write(self, line: str) -> None:
        data = os.fsencode(line + "\n")
        with tqdm.external_write_mode(file=sys.stderr):
            while data:
                data = data[os.write(2 if Stdout.has_data else Stdout.descriptor, data) :]
