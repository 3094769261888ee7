# SPDX-License-Identifier: GPL-3.0-or-later
"""A file that has partly arrived."""

import contextlib
import fcntl
import hashlib
import os
import select
import stat
import struct
import tempfile
from typing import Iterator, Optional

from . import envelope
from .ranges import Ranges

BLOCK_BYTES = 1 << 20
MOST_SPANS = 1 << 16  # bounds memory; data that would make one more is dropped

# An index is the magic, a version, the file's id, its end record or zeros, and spans.
_INDEX_MAGIC = b"KITEidx"
_END_BYTES = {1: 0, 2: 320}  # by version; whole spans, so that none straddles a sector
_SPAN = struct.Struct(">QQ")


def _write_at(descriptor: int, content: bytes, offset: int) -> None:
    while content:
        count = os.pwrite(descriptor, content, offset)
        content, offset = content[count:], offset + count


class Part:
    """Takes pieces in any order, and hashes the unbroken run from the start as it grows."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.held = Ranges()
        self.count = 0  # of the bytes held
        self.digest = hashlib.sha256()
        self.hashed = 0
        self.end: Optional[envelope.End] = None

    def set_end(self, end: Optional[envelope.End]) -> None:
        self.end = end

    def shortfall(self, size: int) -> int:
        """How many more bytes of free space a file of this size would need."""
        return 0

    def add(self, offset: int, content: bytes) -> None:
        for start, stop in self.held.missing(offset, offset + len(content)):
            if len(self.held) >= MOST_SPANS and start != self.hashed:
                continue
            piece = content[start - offset : stop - offset]
            self._keep(start, piece)
            self.held.add(start, stop)
            self.count += len(piece)
            if start == self.hashed:
                self._advance(piece)
                self._catch_up()

    def close(self) -> None:
        os.close(self.descriptor)

    def discard(self) -> None:
        self.close()

    def _keep(self, offset: int, piece: bytes) -> None:
        _write_at(self.descriptor, piece, offset)

    def _advance(self, piece: bytes) -> None:
        self.digest.update(piece)
        self.hashed += len(piece)

    def _catch_up(self) -> None:
        while left := self.held.prefix() - self.hashed:
            if not (block := os.pread(self.descriptor, min(BLOCK_BYTES, left), self.hashed)):
                raise RuntimeError("the partly received file was cut short by something else")
            self._advance(block)


def _open_own(path: str) -> int:
    """The name can be foreseen, so in a shared folder someone may have laid a link there."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
    status = os.fstat(descriptor)
    # Some file systems, such as FAT, give every file the owner of its folder.
    owners = os.geteuid(), os.stat(os.path.dirname(path)).st_uid
    if not stat.S_ISREG(status.st_mode) or status.st_nlink != 1 or status.st_uid not in owners:
        os.close(descriptor)
        raise RuntimeError(f"{path} is in the way, and is not this user's partly received file")
    return descriptor


def _heading(version: int, file_id: bytes) -> bytes:
    return _INDEX_MAGIC + bytes([version]) + file_id.ljust(envelope.ID_BYTES, b"\0")


def is_stem_of(stem: str, file_id: bytes) -> bool:
    """Whether a part of this file is stored there."""
    try:
        descriptor = os.open(stem + ".index", os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
        with open(descriptor, "rb") as index:
            return index.read(16) in [_heading(version, file_id) for version in _END_BYTES]
    except OSError:
        return False


class StoredPart(Part):
    """STEM.part, and STEM.index to list its spans. They outlive the process.

    A span is listed only once it is written. A power cut may still upset that order, and
    then the checksums fail and the file starts afresh.
    """

    def __init__(self, stem: str, file_id: bytes) -> None:
        self.path, self._index_path = stem + ".part", stem + ".index"
        with contextlib.ExitStack() as undo:
            super().__init__(_open_own(self.path))
            undo.callback(os.close, self.descriptor)
            try:
                fcntl.flock(self.descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise RuntimeError(f"another gr_kite rx is writing {self.path}") from None
            self._index = _open_own(self._index_path)
            undo.callback(os.close, self._index)
            self.held = Ranges(self._read_index(file_id))
            undo.callback(self._remove_if_empty)
            self._write_index(file_id)
            self._catch_up()
            undo.pop_all()

    def _read_index(self, file_id: bytes) -> Iterator[tuple[int, int]]:
        listing = os.pread(self._index, 4 * MOST_SPANS * _SPAN.size, 0)
        size = os.fstat(self.descriptor).st_size
        for version, end_bytes in _END_BYTES.items():
            if listing.startswith(heading := _heading(version, file_id)):
                first_span = len(heading) + end_bytes
                for record in envelope.Parser().feed(listing[len(heading) : first_span]):
                    self.end = record if isinstance(record, envelope.End) else None
                spans = listing[first_span : len(listing) - len(listing) % _SPAN.size]
                yield from ((start, min(stop, size)) for start, stop in _SPAN.iter_unpack(spans))

    def _write_index(self, file_id: bytes) -> None:
        self.count = sum(stop - start for start, stop in self.held)
        if not self.held:
            os.ftruncate(self._index, 0)
            os.ftruncate(self.descriptor, 0)
        listing = _heading(2, file_id) + self._packed_end()
        listing += b"".join(_SPAN.pack(*span) for span in self.held)
        _write_at(self._index, listing, 0)
        os.ftruncate(self._index, len(listing))
        self._slot = len(listing) - _SPAN.size  # where the span that grows is listed
        self._growing = (-1, -1)

    def _packed_end(self) -> bytes:
        return (envelope.pack(self.end) if self.end else b"").ljust(_END_BYTES[2], b"\0")

    def set_end(self, end: Optional[envelope.End]) -> None:
        """It is stored too: one way, a later run may hear all the rest and not the end."""
        self.end = end
        _write_at(self._index, self._packed_end(), len(_heading(2, b"")))

    def shortfall(self, size: int) -> int:
        disk = os.fstatvfs(self.descriptor)
        if not disk.f_blocks:  # some network file systems do not say
            return 0
        free = (disk.f_bavail if os.geteuid() else disk.f_bfree) * disk.f_frsize
        return max(0, size - self.count - free)

    def _keep(self, offset: int, piece: bytes) -> None:
        super()._keep(offset, piece)
        start, stop = self._growing
        if offset != stop:
            start, self._slot = offset, self._slot + _SPAN.size
        self._growing = start, offset + len(piece)
        _write_at(self._index, _SPAN.pack(*self._growing), self._slot)

    def seal(self) -> None:
        """Puts the whole file on the disk, ready to be named."""
        os.ftruncate(self.descriptor, self.hashed)
        os.fsync(self.descriptor)

    def _remove_if_empty(self) -> None:
        if not self.held:
            for path in (self._index_path, self.path):
                with contextlib.suppress(FileNotFoundError):
                    os.unlink(path)

    def close(self) -> None:
        self._remove_if_empty()
        os.close(self._index)
        super().close()

    def discard(self) -> None:
        self.held = Ranges()
        self.close()


class Pipe:
    """An output that cannot take back what it was given."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self.count = 0
        self.sha256 = hashlib.sha256().digest()  # of what it was given

    def write(self, content: bytes) -> None:
        while content:
            try:
                content = content[os.write(self._descriptor, content) :]
            except BlockingIOError:  # whoever else has the pipe made it non-blocking
                select.select([], [self._descriptor], [])


class PipedPart(Part):
    """Bytes in order go straight to a pipe; only those that come early wait in a file.

    A file that starts again is checked against what the pipe has had, and carries on.
    """

    def __init__(self, pipe: Pipe) -> None:
        with tempfile.TemporaryFile() as early:
            super().__init__(os.dup(early.fileno()))
        self._pipe = pipe

    def _keep(self, offset: int, piece: bytes) -> None:
        if offset != self.hashed:
            super()._keep(offset, piece)

    def _advance(self, piece: bytes) -> None:
        old = self._pipe.count - self.hashed
        super()._advance(piece[:old])
        if len(piece) > old:
            self.require_same()
            self._pipe.write(piece[old:])
            super()._advance(piece[old:])
            self._pipe.count, self._pipe.sha256 = self.hashed, self.digest.digest()

    def require_same(self) -> None:
        if self.digest.digest() != self._pipe.sha256:
            raise RuntimeError(
                "the sender started again with other data, and a pipe cannot be rewound"
            )
