# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes recordings: whole at the end, or whole at every instant."""

import contextlib
import os
import stat
from typing import Any, BinaryIO, Callable, NamedTuple, Optional

from .. import _files
from ..kite_python import _internal
from . import archive, names, sdriq, sigmf, wav
from .samples import LAYOUTS, Container

STANDARD_OUTPUT = ("-", "/dev/stdout")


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


def _is_pipe(path: str) -> bool:
    if path in STANDARD_OUTPUT:
        return not stat.S_ISREG(os.fstat(_files.Stdout.descriptor).st_mode)
    return _files.is_pipe_or_device(path) and os.path.realpath(path) != os.devnull


def _write_all(descriptor: int, data: bytes) -> None:
    while data:
        data = data[os.write(descriptor, data) :]


class _Written:
    """The container around the samples that `block` writes. The block tells it their size.

    `planning` is asked again at the first sample, when the link's settings are known.
    """

    def __init__(self, planning: Callable[[], Plan], has_output: bool) -> None:
        self._planning, self._plan = planning, planning()
        self.paths = self._plan.paths
        for path in (path for path in self.paths if path not in STANDARD_OUTPUT):
            _files.require_writable(path)
        path, container = self._plan.data_path, self._plan.container
        if path in STANDARD_OUTPUT and has_output:
            raise ValueError("--record needs a file of its own")
        if _is_pipe(path):
            self._plan.refuse_pipe()
        self._error: Optional[Exception] = None
        self._descriptor = -1
        wrote = self._guarded(self._wrote) if container.states_size else None
        calls = (self._guarded(self._prepare, -1), wrote, self._guarded(self._ended))
        self.block = _internal.radio.recording_sink(
            container.layout.for_blocks(), _internal.radio.recording_file(*calls), has_output
        )

    def _guarded(self, action: Callable[..., Any], otherwise: Any = None) -> Callable[..., Any]:
        def call(*values: int) -> Any:
            try:
                return otherwise if self._error else action(*values)
            except (OSError, ValueError) as error:
                if isinstance(error, OSError):
                    error.filename = error.filename or self._plan.data_path
                self._error = self._after_failure(error)
                return otherwise

        return call

    def _prepare(self, size: int) -> int:
        raise NotImplementedError

    def _wrote(self, size: int) -> None:
        pass

    def _ended(self, size: int, number: int) -> None:
        if number:
            raise OSError(number, os.strerror(number))

    def _after_failure(self, error: Exception) -> Exception:
        return error

    def check(self) -> None:
        if self._error:
            raise self._error


class Whole(_Written):
    """A recording that takes its name only once it is complete."""

    def __init__(self, planning: Callable[[], Plan]) -> None:
        super().__init__(planning, has_output=False)
        self.completes_itself = True  # when its stream ends
        self._outputs = contextlib.ExitStack()
        self._before = 0  # the bytes that the block gave to earlier files

    def _prepare(self, size: int) -> int:
        if self._descriptor < 0:
            self._plan = self._planning()
            for path, content in self._plan.sidecars.items():
                self._outputs.enter_context(_files.whole_output(path)).write(content)
            path = "-" if self._plan.data_path in STANDARD_OUTPUT else self._plan.data_path
            self._descriptor = self._outputs.enter_context(_files.whole_output(path, True)).fileno()
            _write_all(self._descriptor, self._plan.container.head(0))
        self._plan.container.head(size - self._before)  # refuses a size that it cannot state
        return self._descriptor

    def _ended(self, size: int, number: int) -> None:
        super()._ended(size, number)
        if self.completes_itself:
            self._complete(size)

    def _complete(self, size: int) -> None:
        if self._descriptor >= 0:
            container, size, self._before = self._plan.container, size - self._before, size
            _write_all(self._descriptor, container.tail(size))
            if container.states_size:
                os.pwrite(self._descriptor, container.head(size), 0)
            self._descriptor = -1
            self._outputs.close()

    def complete(self) -> None:
        self._guarded(self._complete)(self.block.close())
        self.check()

    def close(self) -> None:
        """Discards it, unless it is complete."""
        self.block.close()
        with contextlib.suppress(EOFError), self._outputs:
            raise EOFError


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


class Growing(_Written):
    """A recording that is written under its own name, and opens whenever the writing stops.

    Any old one stays until the first sample. A container's tail may hold only zeros.
    """

    def __init__(self, planning: Callable[[], Plan]) -> None:
        super().__init__(planning, has_output=True)
        self._file: Optional[BinaryIO] = None
        self._start = self._size = 0

    def _prepare(self, size: int) -> int:
        file = self._file or self._open()
        # An archive is whole with zeros for samples, but not with samples for its tail.
        if tail := len(self._plan.container.tail(size)):
            file.truncate(self._start + size + tail)
            self._state(size)
            file.seek(self._start + self._size)
        return file.fileno()

    def _open(self) -> BinaryIO:
        self._plan = plan = self._planning()
        file = _create(plan.data_path)  # first, so that old samples never get new settings
        try:
            for path, content in plan.sidecars.items():
                with _create(path) as sidecar:
                    _write_all(sidecar.fileno(), content)
            _write_all(file.fileno(), plan.container.head(0) + plan.container.tail(0))
        except OSError:
            file.close()
            for path in filter(os.path.isfile, plan.paths):
                os.unlink(os.path.realpath(path))
            raise
        self._file, self._start = file, len(plan.container.head(0))
        return file

    def _state(self, size: int) -> None:
        if self._file and self._plan.container.states_size:
            os.pwrite(self._file.fileno(), self._plan.container.head(size), 0)

    def _wrote(self, size: int) -> None:
        self._state(size)
        self._size = size

    def _ended(self, size: int, number: int) -> None:
        self._size = size
        super()._ended(size, number)

    def _after_failure(self, error: Exception) -> Exception:
        """Takes back what is left of the last write."""
        container = self._plan.container
        if self._file:
            with contextlib.suppress(OSError):
                self._file.truncate(self._start + self._size)
                self._file.truncate(self._start + self._size + len(container.tail(self._size)))
                self._state(self._size)
        if self._size and isinstance(error, OSError):
            kept = self._size // container.layout.sample_bytes
            error.strerror = f"{error.strerror}; its first {kept:,} samples are kept"
        return error

    def close(self) -> None:
        self.block.close()
        if file := self._file:
            self._file = None
            with file, contextlib.suppress(OSError):  # a pipe has nothing to sync
                os.fsync(file.fileno())
