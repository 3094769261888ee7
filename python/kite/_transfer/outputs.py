# SPDX-License-Identifier: GPL-3.0-or-later
"""Where received files go: to one name, into a folder, or down a pipe."""

import abc
import contextlib
import errno
import glob
import hashlib
import itertools
import os
import re
import stat
import unicodedata
from typing import Any, Optional

from .. import _files
from .envelope import End
from .parts import Part, Pipe, PipedPart, StoredPart, is_stem_of
from .source import Source

MOST_NAME_BYTES = 200  # leaves room for a number within the usual 255
NAMELESS = "received"


class Output(abc.ABC):
    path: str
    takes_many = False

    @abc.abstractmethod
    def open(self, file_id: bytes) -> Part:
        """With whatever is stored of this file."""

    @abc.abstractmethod
    def commit(self, part: Any, name: bytes) -> str:
        """Gives a whole and checked part its place, and returns the path."""

    def find(self, end: End) -> Optional[str]:
        """Where this very file is stored already, if that makes another copy needless."""
        return None

    def other_parts(self) -> str:
        """A pattern for those of other files that were begun for this output, if any were."""
        return ""

    def close(self) -> None:
        """Nothing more will be written."""


def _stem(folder: str, key: bytes) -> str:
    return os.path.join(folder, _files.HIDDEN_PREFIX + hashlib.sha256(key).hexdigest()[:16])


def _sync_folder(folder: str) -> None:
    """A receipt promises the name too. Not every file system can do this."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class ToFile(Output):
    """Each file that is begun has a part of its own beside the output."""

    def __init__(self, path: str) -> None:
        self.path, self._target = path, os.path.realpath(path)
        self._folder, name = os.path.split(self._target)
        self._stem = _stem(self._folder, b"to " + os.fsencode(name))

    def open(self, file_id: bytes) -> StoredPart:
        # Release 1.1 kept one part for the output, with no id in its name.
        suffix = "" if is_stem_of(self._stem, file_id) else f"-{file_id.hex()}"
        part = StoredPart(self._stem + suffix, file_id)
        _files.inherit(part.descriptor, self._target, owner=False, more=stat.S_IRUSR | stat.S_IWUSR)
        return part

    def commit(self, part: StoredPart, name: bytes) -> str:
        part.seal()
        _files.inherit(part.descriptor, self._target)
        os.replace(part.path, self._target)
        _sync_folder(self._folder)
        return self.path

    def other_parts(self) -> str:
        return f"{self._stem}*" if glob.glob(glob.escape(self._stem) + "*.part") else ""


def safe_name(name: bytes) -> str:
    """A plain name: no folder, not hidden, not like a flag, nothing that a terminal acts on."""
    last = name.replace(b"\\", b"/").rpartition(b"/")[2].decode(errors="replace")
    plain = "".join(
        "_" if letter in '<>:"|?*\ufffd' or unicodedata.category(letter)[0] == "C" else letter
        for letter in last
    )
    stem, extension = os.path.splitext(plain.lstrip(".- ").rstrip(". "))
    extension = extension.encode()[: MOST_NAME_BYTES // 2].decode(errors="ignore")
    stem = stem.encode()[: MOST_NAME_BYTES - len(extension.encode())].decode(errors="ignore")
    try:
        os.fsencode(stem + extension)
    except UnicodeEncodeError:  # file names are not UTF-8 here
        return "".join(letter if letter.isascii() else "_" for letter in stem + extension)
    return stem + extension or NAMELESS


def _name_without_replacing(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError as error:
        if error.errno not in (errno.EPERM, errno.EOPNOTSUPP, errno.ENOSYS):
            raise
        # There are no hard links here, so the name is claimed first.
        os.close(os.open(target, os.O_WRONLY | os.O_CREAT | os.O_EXCL))
        os.replace(source, target)


class ToFolder(Output):
    """Each file gets its sender's name, made safe, and a number if that is taken."""

    takes_many = True

    def __init__(self, path: str) -> None:
        self.path = path

    def open(self, file_id: bytes) -> StoredPart:
        stem = _stem(os.path.abspath(self.path), b"of " + file_id)
        with contextlib.suppress(FileNotFoundError):
            if os.lstat(stem + ".part").st_nlink > 1:  # killed just after it was named
                os.unlink(stem + ".part")
        return StoredPart(stem, file_id)

    def commit(self, part: StoredPart, name: bytes) -> str:
        part.seal()
        stem, extension = os.path.splitext(safe_name(name))
        for copy in itertools.count():
            path = os.path.join(self.path, f"{stem}{f'-{copy}' if copy else ''}{extension}")
            with contextlib.suppress(FileExistsError):
                _name_without_replacing(part.path, path)
                break
        _sync_folder(self.path)
        return path

    def find(self, end: End) -> Optional[str]:
        stem, extension = os.path.splitext(safe_name(end.name))
        is_a_copy = re.compile(rf"{re.escape(stem)}(-\d+)?{re.escape(extension)}").fullmatch
        for name in filter(is_a_copy, os.listdir(self.path)):
            path = os.path.join(self.path, name)
            with contextlib.suppress(OSError):
                status = os.lstat(path)
                if stat.S_ISREG(status.st_mode) and status.st_size == end.size:
                    with open(path, "rb") as file:
                        if Source(file, path).sha256(end.size) == end.sha256:
                            return path
        return None


class ToPipe(Output):
    """It owns the descriptor."""

    def __init__(self, descriptor: int, path: str) -> None:
        self.path, self._pipe = path, Pipe(descriptor)
        self._file = open(descriptor, "wb", buffering=0)

    def open(self, file_id: bytes) -> PipedPart:
        return PipedPart(self._pipe)

    def commit(self, part: PipedPart, name: bytes) -> str:
        part.require_same()
        return self.path

    def close(self) -> None:
        self._file.close()


def open_output(path: str) -> Output:
    """Raises ValueError now for one that could not be written later."""
    if path == "-":
        return ToPipe(_files.Stdout.take_for_data(), path)
    if not path:
        raise ValueError("the output has no name: give a file, a folder or -")
    if _files.is_pipe_or_device(path):
        try:
            return ToPipe(os.open(path, os.O_WRONLY), path)
        except OSError as error:
            raise ValueError(f"cannot write {path}: {error.strerror}") from None
    if path.endswith(os.sep) or os.path.isdir(path):
        _files.require_folder(path)
        return ToFolder(path)
    _files.require_writable(path)
    return ToFile(path)
