# SPDX-License-Identifier: GPL-3.0-or-later
"""The sending end of a transfer: which bytes of the file go next."""

import hashlib
from typing import Optional

from . import envelope
from .envelope import MOST_BYTES, SMALL_FILE_BYTES, Data, End, Holding, Receipt, Refusal, Start
from .ranges import Ranges
from .source import Source

# After a gap the receiver loses the rest of a record. With replies gaps are rare, and headers
# take 0.09 %. Without, they take 0.7 %, and a lost frame spoils at most four more.
TWO_WAY_RECORD_BYTES = 32768
ONE_WAY_RECORD_BYTES = 4096

# Data flows before the receiver can say what it has. This much of a file may go unasked:
# enough to fill a short round trip at the slow first rate, and little to waste on a restart.
UNASKED_SHARE = 0.002
LEAST_UNASKED_BYTES = 20480

MOST_TRIES = 10


class Sending:
    """Gives the records of one file, and follows the receiver's replies if there are any."""

    def __init__(self, source: Source, one_way: bool) -> None:
        self._source = source
        # With no replies, nothing can check what the receiver holds until the very end.
        self._file_id = source.make_id(dated=one_way)
        self._record_bytes = ONE_WAY_RECORD_BYTES if one_way else TWO_WAY_RECORD_BYTES
        self._unasked: Optional[int] = None
        if source.size and source.size > SMALL_FILE_BYTES and not one_way:
            self._unasked = max(LEAST_UNASKED_BYTES, round(UNASKED_SHARE * source.size))
        self._tries = 0
        self.changes = 0  # times that the file was found changed, and so begun again
        self.confirmed = False
        self._begin(afresh=False)

    def _begin(self, afresh: bool) -> None:
        self._start: Optional[Start] = Start(self._file_id, self._source.size, afresh)
        self._unsent = Ranges([(0, MOST_BYTES + 1)])  # a file's end is where reading ends
        self._digest, self._end_due = hashlib.sha256(), True
        self.position = 0  # the file has been read and hashed up to here
        self.resumed = 0  # of those bytes were not sent, as the receiver had them
        self.sha256: Optional[bytes] = None  # known at the end

    def go_on(self) -> None:
        """The receiver has had time to answer, so it holds nothing of this file."""
        self._unasked = None

    def ask_again(self) -> None:
        """Repeats the end, which a receiver that restarted may have missed."""
        self._end_due = True

    def wait(self) -> None:
        self._source.wait(for_data=bool(self._unsent))

    def next_bytes(self) -> bytes:
        """What goes on the stream next; nothing, if it is time to wait."""
        if start := self._start:
            self._start = None
            return envelope.pack(start)
        if not self._unsent:
            return self._end() if self._end_due else b""
        if (unasked := self._unasked) is not None and self.position >= unasked:
            return b""
        offset, stop = next(iter(self._unsent))
        for block in self._source.blocks(self.position, offset):
            self._hash(block)
            self.resumed += len(block)
        stop = min(stop, offset + self._record_bytes)
        if unasked is not None:
            stop = min(stop, max(offset + 1, unasked))
        content = self._source.read(offset, stop - offset)
        if content is None:
            return b""
        if not content:
            self._unsent.remove(offset, MOST_BYTES + 1)
            return self.next_bytes()
        if offset + len(content) > MOST_BYTES:
            raise ValueError(f"{self._source.path} is over the limit of {MOST_BYTES:,} bytes")
        self._unsent.remove(offset, offset + len(content))
        self._hash(content[self.position - offset :])
        return envelope.pack(Data(self._file_id, offset, content))

    def hear(self, message: bytes) -> None:
        reply = envelope.parse_reply(message)
        if reply is None or reply.file_id != self._file_id:
            return
        if isinstance(reply, Receipt):
            self.confirmed |= reply.sha256 == self.sha256
        elif isinstance(reply, Holding):
            self._follow(reply)
        elif isinstance(reply, Refusal):
            raise RuntimeError(f"the receiver cannot store the file: {reply.cause}")

    def _hash(self, content: bytes) -> None:
        self._digest.update(content)
        self.position += len(content)

    def _end(self) -> bytes:
        if not self._source.still_is(self.position, self._digest.digest()):
            self._count_try("it keeps changing")
            self.changes += 1
            self._begin(afresh=True)
            return self.next_bytes()
        self._end_due, self.sha256 = False, self._digest.digest()
        return envelope.pack(End(self._file_id, self.position, self.sha256, self._source.name))

    def _follow(self, holding: Holding) -> None:
        self.go_on()
        prefix = Ranges(holding.spans).prefix()
        if self._source.rewinds and self._source.sha256(prefix) != holding.prefix_sha256:
            self._count_try("the receiver keeps holding another")
            self._begin(afresh=True)
            return
        if not holding.spans:
            self._count_try("the receiver keeps losing it")
            self.resumed = 0
        self._unsent.add(0, min(holding.reached, self.position))
        for start, stop in holding.spans:
            self._unsent.remove(start, min(stop, self.position if self.sha256 else MOST_BYTES))
        self._end_due |= bool(self._unsent)

    def _count_try(self, cause: str) -> None:
        self._tries += 1
        if self._tries >= MOST_TRIES:
            raise RuntimeError(f"the file had not arrived after {MOST_TRIES} tries: {cause}")
