# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens the files that commands read and write. `-` is stdin or stdout."""

import contextlib
import io
import os
import stat
import sys
import tempfile
from typing import BinaryIO, Iterator, Optional

from ._terminal.console import Console


def open_input(path: str) -> BinaryIO:
    try:
        return open(sys.stdin.fileno() if path == "-" else path, "rb", buffering=0)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None


def size_of(file: BinaryIO) -> Optional[int]:
    """The bytes left in a regular file; None for a pipe or a device."""
    status = os.fstat(file.fileno())
    return status.st_size - file.tell() if stat.S_ISREG(status.st_mode) else None


def _new_file_mode() -> int:
    mask = os.umask(0)
    os.umask(mask)
    return 0o666 & ~mask


def _open_output(path: str, target: str, suffix: str = ".part") -> tuple[int, Optional[str]]:
    """A descriptor, and the temporary name behind it unless it is a pipe or a device."""
    try:
        mode = _new_file_mode()
        if os.path.exists(path) or path.endswith(os.sep):
            descriptor = os.open(path, os.O_WRONLY)
            mode = os.fstat(descriptor).st_mode
            if not stat.S_ISREG(mode):
                return descriptor, None
            os.close(descriptor)
        descriptor, temporary = tempfile.mkstemp(suffix, ".gr_kite.", os.path.dirname(target))
        os.fchmod(descriptor, stat.S_IMODE(mode))
        return descriptor, temporary
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None


@contextlib.contextmanager
def whole_output(path: str, console: Optional[Console] = None) -> Iterator[BinaryIO]:
    """A file that takes its name only once complete; any old one stays until then."""
    target = os.path.realpath(path)
    if path == "-" and console:
        console.leave_stdout_to_data()
        descriptor, temporary = os.dup(console.stdout_fd), None
    else:
        descriptor, temporary = _open_output(path, target)
    file = io.BufferedWriter(io.FileIO(descriptor, "wb", closefd=False))
    try:
        yield file
        file.flush()
        if temporary:
            os.fsync(descriptor)
            os.replace(temporary, target)
        os.close(descriptor)
    except BaseException as error:
        file.raw.close()  # drops the buffer: a flush would fail again, or block on a full pipe
        if temporary:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(temporary)
        if isinstance(error, OSError) and not error.filename:
            error.filename = path
        raise


def is_pipe_or_device(path: str) -> bool:
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def require_folder(path: str) -> None:
    """Makes the folder if need be, and refuses one that cannot be written."""
    try:
        os.makedirs(path, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise ValueError(f"cannot write into {path}: {error.strerror}") from None


def require_writable(path: str) -> None:
    """Refuses now an output that could not be written after a long run."""
    if is_pipe_or_device(path):
        return  # opening a pipe would be felt at its other end
    descriptor, temporary = _open_output(path, os.path.realpath(path), ".trial")
    os.close(descriptor)
    if temporary:
        os.unlink(temporary)
