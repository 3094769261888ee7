# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 1 of the file envelope, which goes with air format 1.

MAGIC, the size in 8 bytes (all ones if unknown), chunks of a 4-byte length and that many
bytes, a length of 0, and the file's SHA-256, which is also the receipt. There is no name.
"""

import hashlib
from typing import Generator, Iterator, Optional

from .envelope import Data, End, Record, Start
from .source import Source

MAGIC = b"KITE\x01"  # the last byte is the version
FILE_ID = b""  # stands for every file, and differs from any id of version 2
UNKNOWN_SIZE = 2**64 - 1
MOST_CHUNK = 65536


class Parser:
    """Reads one envelope, from after MAGIC, as the records of version 2."""

    def __init__(self) -> None:
        self._held = b""
        self._records: list[Record] = []
        self._steps = self._parse()
        self._wanted = next(self._steps)

    def feed(self, more: bytes) -> Iterator[Record]:
        self._held += more
        while 0 < self._wanted <= len(self._held):
            piece, self._held = self._held[: self._wanted], self._held[self._wanted :]
            self._wanted = self._steps.send(piece)
        if not self._wanted:
            self._held = b""
        records, self._records = self._records, []
        return iter(records)

    def _parse(self) -> Generator[int, bytes, None]:
        """Yields how many bytes it needs next; 0 at the end, or after a malformed length."""
        size, offset = int.from_bytes((yield 8), "big"), 0
        self._records.append(Start(FILE_ID, None if size == UNKNOWN_SIZE else size, afresh=True))
        while 0 < (length := int.from_bytes((yield 4), "big")) <= MOST_CHUNK:
            content = yield length
            self._records.append(Data(FILE_ID, offset, content))
            offset += length
        if not length:
            sha256 = yield 32
            self._records.append(End(FILE_ID, offset, sha256, b""))
        yield 0


class Sending:
    """One try at a file, from its start. It answers to the same calls as version 2's."""

    resumed = changes = 0

    def __init__(self, source: Source) -> None:
        self._source = source
        self._digest = hashlib.sha256()
        self._begun = False
        self.position = 0
        self.sha256: Optional[bytes] = None
        self.confirmed = False

    def wait(self) -> None:
        self._source.wait(for_data=self.sha256 is None)

    def next_bytes(self) -> bytes:
        if not self._begun:
            self._begun, size = True, self._source.size
            return MAGIC + (UNKNOWN_SIZE if size is None else size).to_bytes(8, "big")
        if self.sha256 or (chunk := self._source.read(self.position, MOST_CHUNK)) is None:
            return b""
        self._digest.update(chunk)
        self.position += len(chunk)
        if not chunk:
            if not self._source.still_is(self.position, self._digest.digest()):
                raise RuntimeError(f"{self._source.path} changed while it was being sent")
            self.sha256 = chunk = self._digest.digest()
            return bytes(4) + chunk
        return len(chunk).to_bytes(4, "big") + chunk

    def hear(self, message: bytes) -> None:
        self.confirmed |= message == self.sha256
