# SPDX-License-Identifier: GPL-3.0-or-later
"""What a command shows: results on stdout, progress on stderr."""

import json
import math
import os
import sys
from typing import Any, Mapping, Optional, Sequence

from tqdm import tqdm

Column = tuple[str, str, str]  # key, heading, format


class RunFailed(Exception):
    """The link or the run failed: exit status 1."""


class Console:
    """Keeps the real stdout to itself, so that no library's chatter lands in it."""

    def __init__(self, as_json: bool, force_progress: bool) -> None:
        self.as_json = as_json
        self.shows_progress = force_progress or sys.stderr.isatty()
        self.stdout_fd = os.dup(1)
        os.dup2(2, 1)
        self._results_fd = self.stdout_fd
        self._heading = ""

    def leave_stdout_to_data(self) -> None:
        self._results_fd = 2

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
        return tqdm(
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
                data = data[os.write(self._results_fd, data) :]
