# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens the files that commands read and write. `-` is stdin or stdout."""

import contextlib
import io
import os
import stat
import tempfile
from typing import BinaryIO, Iterable, Iterator, Optional

HIDDEN_PREFIX = ".gr_kite."  # of every file that is not whole yet

Use = tuple[str, str]  # a path, and what it is to the user


class Stdout:
    """The process's real one, which a Console moves out of the reach of libraries."""

    descriptor = 1
    has_data = False

    @classmethod
    def take_for_data(cls) -> int:
        """A descriptor of the caller's own. Results go to stderr from now on."""
        cls.has_data = True
        return os.dup(cls.descriptor)


def open_input(path: str) -> BinaryIO:
    try:
        return open(os.dup(0) if path == "-" else path, "rb", buffering=0)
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


def inherit(descriptor: int, target: str, owner: bool = True, more: int = 0) -> None:
    """Gives a file the access of the one that it will replace, but never a set-id bit."""
    try:
        old = os.stat(target)
    except FileNotFoundError:
        return
    for user in (old.st_uid, -1) if owner else (-1,):
        with contextlib.suppress(OSError):  # only root gives a file away
            os.fchown(descriptor, user, old.st_gid)
            break
    mode = old.st_mode & 0o777
    if os.fstat(descriptor).st_gid != old.st_gid:  # this group had only what everyone has
        mode = mode & ~0o070 | (mode & 0o007) << 3
    with contextlib.suppress(PermissionError):  # the file system has no modes
        os.fchmod(descriptor, mode | more)


def _open_output(path: str, target: str, suffix: str = ".part") -> tuple[int, Optional[str]]:
    """A descriptor, and the temporary name behind it unless it is a pipe or a device."""
    try:
        if os.path.exists(path) or path.endswith(os.sep):
            descriptor = os.open(path, os.O_WRONLY)
            if not stat.S_ISREG(os.fstat(descriptor).st_mode):
                return descriptor, None
            os.close(descriptor)
        return tempfile.mkstemp(suffix, HIDDEN_PREFIX, os.path.dirname(target))
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None


@contextlib.contextmanager
def whole_output(path: str, may_be_stdout: object = False) -> Iterator[BinaryIO]:
    """A file that takes its name only once complete; any old one stays until then."""
    target = os.path.realpath(path)
    if path == "-" and may_be_stdout:
        descriptor, temporary = Stdout.take_for_data(), None
    else:
        descriptor, temporary = _open_output(path, target)
    file = io.BufferedWriter(io.FileIO(descriptor, "wb", closefd=False))
    try:
        yield file
        file.flush()
        if temporary:
            with contextlib.suppress(PermissionError):  # the file system has no modes
                os.fchmod(descriptor, 0o600 if os.path.exists(target) else _new_file_mode())
            inherit(descriptor, target)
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


def _identity(path: str, standard: int) -> object:
    """Equal for all the names of one regular file, made or not. None for anything else."""
    try:
        status = os.stat(standard if path == "-" else path)
    except (OSError, ValueError):
        return os.path.realpath(path) if path.isprintable() else path
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def require_apart(outputs: Iterable[Use], inputs: Iterable[Use]) -> None:
    """Refuses an output that would land on an input or on another output. "" is no file."""
    inputs = [use for use in inputs if use[0] == "-" or os.path.exists(use[0])]
    taken = {_identity(path, 0): what for path, what in inputs}
    for path, what in (use for use in outputs if use[0]):
        place = _identity(path, Stdout.descriptor)
        if place and taken.setdefault(place, what) != what:
            raise ValueError(f"{path} is {what} and also {taken[place]}; give them different names")
        real = os.path.realpath(path)
        beside = os.path.join(real if os.path.isdir(real) else os.path.dirname(real), HIDDEN_PREFIX)
        for other, role in inputs:
            if os.path.realpath(other).startswith(beside):
                raise ValueError(f"{other} is {role}, but is named as a part of {path}; rename it")
