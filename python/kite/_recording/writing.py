# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes recordings: whole at the end, or whole at every instant."""

import contextlib
import os
from typing import Any, BinaryIO, Callable, ContextManager, Iterator, NamedTuple, Optional

from ..kite_python import _internal
from . import archive, names, sdriq, sigmf, wav
from .samples import LAYOUTS, Container, Samples, size_of

STEP = 8192  # samples per write: the most that a full disk takes from a growing recording


class Plan(NamedTuple):
    """The files of a recording that is yet to be written."""

    data_path: str
    container: Container
    sidecars: dict[str, bytes]  # by their paths

    @property
    def paths(self) -> list[str]:
        return [*self.sidecars, self.data_path]

    def refuse_pipe(self) -> None:
        if self.container.states_size:
            raise ValueError(
                "a WAV file or a .sigmf archive cannot be written to a pipe; choose a raw format"
            )


def plan(
    name: str,
    given_format: Optional[str],
    sample_rate: float,
    frequency: Optional[float],
    description: str,
    grows: bool = False,
) -> Plan:
    """With grows, it is for a Growing."""
    kind, parts = given_format or names.format_of(name) or "cf32_le", names.sigmf_parts(name)
    if kind in (names.WAV, names.RF64, names.SDRIQ) and not parts:
        if (rate := int(sample_rate)) != sample_rate:
            raise ValueError(f"a .{kind} file needs a whole sample rate, not {sample_rate:.12g}")
        if kind == names.SDRIQ:
            return Plan(name, sdriq.container(rate, frequency), {})
        return Plan(name, wav.container(rate, description, kind == names.RF64, grows), {})
    datatype = "cf32_le" if kind == names.SIGMF else kind
    if datatype not in LAYOUTS or (parts and parts[1].startswith(".")):
        raise ValueError(f"cannot write {name}: SigMF is written uncompressed, of raw samples")
    layout, recorder = LAYOUTS[datatype], f"gr-kite {_internal.version}"
    if not parts:
        return Plan(name, Container(layout), {})
    meta = sigmf.dumps(datatype, sample_rate, frequency, description, recorder)
    if not parts[1]:
        return Plan(name, archive.container(layout, os.path.basename(parts[0]) or "air", meta), {})
    meta_path, data_path = sigmf.pair_names(parts[0], name[len(parts[0]) :])
    return Plan(data_path, Container(layout), {meta_path: meta})


@contextlib.contextmanager
def whole(
    planned: Plan, create: Callable[[str], ContextManager[BinaryIO]]
) -> Iterator[Callable[[Samples], Any]]:
    """Gives a function that adds samples. create opens a file by its name."""
    container, size = planned.container, 0

    def write(samples: Samples) -> None:
        nonlocal size
        size += len(samples) * container.layout.sample_bytes
        container.head(size)  # refuses a size that it cannot state
        file.write(container.layout.encode(samples))

    with contextlib.ExitStack() as stack:
        for path, content in planned.sidecars.items():
            stack.enter_context(create(path)).write(content)
        file = stack.enter_context(create(planned.data_path))
        if not file.seekable():
            planned.refuse_pipe()
        file.write(container.head(0))
        yield write
        file.write(container.tail(size))
        if container.states_size:
            file.seek(0)
            file.write(container.head(size))


def _create(path: str) -> BinaryIO:
    """A new file in place of any old one, which keeps its permissions."""
    target, mode = os.path.realpath(path), None
    if os.path.isfile(target):
        mode = os.stat(target).st_mode & 0o777
        os.unlink(target)
    file = open(path, "wb", buffering=0)
    if mode is not None:
        os.fchmod(file.fileno(), mode)
    return file


def _write_all(file: BinaryIO, data: bytes) -> None:
    while data:
        data = data[file.write(data) :]


class Growing:
    """A recording that is written under its own name, and opens whenever the writing stops.

    Any old one stays until the first sample. A container's tail may hold only zeros.
    """

    def __init__(self, planned: Plan) -> None:
        self._plan, self._container = planned, planned.container
        self._start = len(planned.container.head(0))
        self._file: Optional[BinaryIO] = None
        self._size = 0

    def write(self, samples: Samples) -> None:
        try:
            file = self._file or self._open()
            for at in range(0, len(samples), STEP):
                self._append(file, self._container.layout.encode(samples[at : at + STEP]))
        except OSError as error:
            error.filename = error.filename or self._plan.data_path
            if self._size:
                kept = self._size // self._container.layout.sample_bytes
                error.strerror = f"{error.strerror}; its first {kept:,} samples are kept"
            raise

    def close(self) -> None:
        if self._file:
            with self._file, contextlib.suppress(OSError):  # a pipe has nothing to sync
                os.fsync(self._file.fileno())

    def _open(self) -> BinaryIO:
        file = _create(self._plan.data_path)  # first, so that old samples never get new settings
        try:
            for path, content in self._plan.sidecars.items():
                with _create(path) as sidecar:
                    _write_all(sidecar, content)
            _write_all(file, self._container.head(0) + self._container.tail(0))
        except OSError:
            file.close()
            for path in filter(os.path.isfile, self._plan.paths):
                os.unlink(os.path.realpath(path))
            raise
        self._file = file
        return file

    def _append(self, file: BinaryIO, data: bytes) -> None:
        size = self._size + len(data)
        if size_of(file) is None:
            _write_all(file, data)
            return
        try:
            # An archive is whole with zeros for samples, but not with samples for its tail.
            if tail := len(self._container.tail(size)):
                file.truncate(self._start + size + tail)
                self._state(file, size)
            file.seek(self._start + self._size)
            _write_all(file, data)
            if not tail:
                self._state(file, size)
        except OSError:
            with contextlib.suppress(OSError):
                file.truncate(self._start + self._size)
                file.truncate(self._start + self._size + len(self._container.tail(self._size)))
                self._state(file, self._size)
            raise
        self._size = size

    def _state(self, file: BinaryIO, size: int) -> None:
        if self._container.states_size:
            os.pwrite(file.fileno(), self._container.head(size), 0)
