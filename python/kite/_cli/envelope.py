# SPDX-License-Identifier: GPL-3.0-or-later
"""How `tx` wraps a file in the link's byte stream, so that `rx` knows it is whole.

MAGIC, the size in 8 bytes (all ones if unknown), chunks of a 4-byte length and that many
bytes, a length of 0, and the file's SHA-256. Numbers are big-endian. There is no name.
"""

import hashlib
import time
from typing import Any, BinaryIO, Generator, Optional

import pmt

from .streams import FileReader, FileWriter

MAGIC = b"KITE\x01"  # the last byte is the version
UNKNOWN_SIZE = 2**64 - 1
MOST_CHUNK = 65536


class Sealer(FileReader):
    def __init__(self, file: BinaryIO, size: Optional[int], ends: bool) -> None:
        """Unless it ends, it stays open after the file, to keep the node on the air."""
        super().__init__(file)
        self._pending = MAGIC + (UNKNOWN_SIZE if size is None else size).to_bytes(8, "big")
        self._ends = ends
        self._sealed = False
        self._wrapped = len(self._pending)

    def total(self) -> Optional[int]:
        """The length of the whole envelope, once that is known."""
        return self._wrapped if self._sealed else None

    def read(self, most: int) -> Optional[bytes]:
        if not self._pending and not self._sealed:
            chunk = super().read(MOST_CHUNK)
            if chunk is None:
                return None
            self._pending = len(chunk).to_bytes(4, "big") + (chunk or self.digest.digest())
            self._wrapped += len(self._pending)
            self._sealed = not chunk
        data, self._pending = self._pending[:most], self._pending[most:]
        if not data and not self._ends:
            time.sleep(0.02)
            return None
        return data


class Opener(FileWriter):
    """Writes the file out of an envelope. A sender that restarts starts it afresh."""

    def __init__(self, file: BinaryIO, can_rewind: bool) -> None:
        super().__init__(file)
        self._can_rewind = can_rewind
        self.complete = False
        self._begin()

    def _begin(self) -> None:
        self.size: Optional[int] = None
        self.broken = ""  # why this transfer cannot be completed
        self.digest, self.count = hashlib.sha256(), 0
        self._buffer = b""
        self._parser = self._parse()
        self._wanted = next(self._parser)

    def _parse(self) -> Generator[int, bytes, str]:
        """Yields how many bytes it needs next; returns what is wrong, if anything."""
        if (yield len(MAGIC)) != MAGIC:
            return "what arrives is not the start of a file from gr_kite tx"
        size = int.from_bytes((yield 8), "big")
        self.size = None if size == UNKNOWN_SIZE else size
        while length := int.from_bytes((yield 4), "big"):
            if length > MOST_CHUNK:
                return f"a chunk claims {length} bytes; the limit is {MOST_CHUNK}"
            FileWriter.write(self, (yield length))
        return "" if (yield 32) == self.digest.digest() else "the file's checksum is wrong"

    def _restart(self) -> None:
        if self.count and not self._can_rewind:
            self.error = RuntimeError("the sender started again, and a pipe cannot be rewound")
            return
        if self.count:
            self._file.seek(0)
            self._file.truncate()
        self._begin()

    def _feed(self, data: bytes) -> None:
        self._buffer += data
        while len(self._buffer) >= self._wanted and not (
            self.broken or self.complete or self.error
        ):
            piece, self._buffer = self._buffer[: self._wanted], self._buffer[self._wanted :]
            try:
                self._wanted = self._parser.send(piece)
            except StopIteration as end:
                self.broken, self.complete = end.value, not end.value
        if self.broken or self.complete or self.error:
            self._buffer = b""

    def write(self, data: bytes) -> None:
        at = 0
        for tag in self.get_tags_in_window(0, 0, len(data), pmt.intern("kite_gap")):
            place = tag.offset - self.nitems_read(0)
            self._feed(data[at:place])
            at = place
            if not self.complete:
                self._note_gap(tag.value)
        self._feed(data[at:])

    def _note_gap(self, cause: Any) -> None:
        if str(cause) == "restart":
            self._restart()
        else:
            self.broken = "part of the file was missed"
