# SPDX-License-Identifier: GPL-3.0-or-later
"""The file that is being sent."""

import hashlib
import os
import select
import stat
import time
from typing import BinaryIO, Iterator, Optional

from .envelope import ID_BYTES, MOST_BYTES, MOST_NAME_BYTES

HEAD_BYTES = 65536  # of a file go into its id: enough to tell files apart, and no delay
BLOCK_BYTES = 1 << 20
WAIT_S = 0.01


class Source:
    """A regular file, from where it stood when opened; or a pipe, which is read once."""

    def __init__(self, file: BinaryIO, path: str) -> None:
        self.path = path
        self.name = b"" if path == "-" else os.fsencode(os.path.basename(path))[:MOST_NAME_BYTES]
        self._file, self._descriptor = file, file.fileno()  # a file closes once it is let go
        status = os.fstat(self._descriptor)
        self.rewinds = stat.S_ISREG(status.st_mode)
        self._origin = file.tell() if self.rewinds else 0
        self._taken = 0  # from a pipe
        self._stamp = self._read_stamp()
        self.size = max(0, status.st_size - self._origin) if self.rewinds else None
        if (self.size or 0) > MOST_BYTES:
            raise ValueError(f"{path} has {self.size:,} bytes; the limit is {MOST_BYTES:,}")

    def make_id(self, dated: bool) -> bytes:
        """The same for the same file in every run. Equal ids only suggest equal files."""
        if not self.rewinds:
            return os.urandom(ID_BYTES)
        facts = repr((self.name, self.size, dated and self._stamp)).encode()
        return hashlib.sha256(facts + (self.read(0, HEAD_BYTES) or b"")).digest()[:ID_BYTES]

    def read(self, offset: int, most: int) -> Optional[bytes]:
        """Empty at the end of the file; None if a pipe has nothing yet."""
        try:
            if self.rewinds:
                return os.pread(self._descriptor, most, self._origin + offset)
            if offset != self._taken:
                self.require_rewinding()
            if not select.select([self._descriptor], [], [], 0)[0]:
                return None
            data = os.read(self._descriptor, most)
        except OSError as error:
            error.filename = self.path
            raise
        self._taken += len(data)
        return data

    def require_rewinding(self) -> None:
        if not self.rewinds:
            raise RuntimeError("the receiver needs the file again, and a pipe cannot be rewound")

    def blocks(self, start: int, stop: int) -> Iterator[bytes]:
        while start < stop and (block := self.read(start, min(BLOCK_BYTES, stop - start))):
            yield block
            start += len(block)

    def sha256(self, count: int) -> bytes:
        digest = hashlib.sha256()
        for block in self.blocks(0, count):
            digest.update(block)
        return digest.digest()

    def still_is(self, count: int, sha256: bytes) -> bool:
        """Whether what was read is one version of the file. Appending to it does no harm.

        A file that has shrunk is being rewritten or was emptied, so what is left is not sent.
        """
        if not self.rewinds or (stamp := self._read_stamp()) == self._stamp:
            return True
        if (least := max(0, min(count, stamp[0] - self._origin))) < (self.size or 0):
            raise RuntimeError(
                f"{self.path} shrank from {self.size:,} to {least:,} bytes while it was being sent"
            )
        self._stamp = stamp
        return self.sha256(count) == sha256

    def wait(self, for_data: bool) -> None:
        """Passes a moment, or less if a pipe gets the data that is waited for."""
        if for_data and not self.rewinds:
            select.select([self._descriptor], [], [], WAIT_S)
        else:
            time.sleep(WAIT_S)

    def _read_stamp(self) -> tuple[int, int, int]:
        status = os.fstat(self._descriptor)
        return status.st_size, status.st_mtime_ns, status.st_ctime_ns
