# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving end of a transfer: from the byte stream to whole, checked files."""

import collections
import errno
import itertools
from typing import Callable, NamedTuple, Optional, Union

from . import envelope, envelope_1
from .envelope import Busy, Data, End, Holding, Receipt, Record, Refusal, Start
from .outputs import Output, safe_name
from .parts import Part, StoredPart

FILES_REMEMBERED = 1024  # so that a loop is not even written again
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)  # for this file; another may fit


class Stored(NamedTuple):
    path: str
    size: int
    sha256: bytes
    resumed: int  # bytes that were there from before
    is_new: bool = True  # or else the folder had it


class Receiving:
    """Reads both versions of the envelope. Without `reply` the link is one-way."""

    def __init__(self, output: Output, reply: Optional[Callable[[bytes], None]]) -> None:
        self._output, self._reply = output, reply
        self._parser: Union[envelope.Parser, envelope_1.Parser, None] = None
        self._opening = b""  # the first bytes of a sender, which give the version
        self._after_gap = self._new_sender = True
        self._file_id = b""
        self._start: Optional[Start] = None  # of the file under way, if it was heard
        self._resumed = 0
        self._refusal: Optional[Refusal] = None
        self._done: "collections.deque[tuple[bytes, bytes]]" = collections.deque(
            maxlen=FILES_REMEMBERED
        )
        self._left: set[bytes] = set()  # ids of files that were left, and may yet be whole
        self.part: Optional[Part] = None  # the file under way
        self.size: Optional[int] = None
        self.trouble = ""  # why no file is whole yet, where that is known
        self.senders = 0  # of whom any record has come
        self.unfinished = 0  # files that were left, besides the one under way
        # For the caller to take: whole files, and a line on each that a folder did not get.
        self.stored: "collections.deque[Stored]" = collections.deque()
        self.losses: "collections.deque[str]" = collections.deque(maxlen=FILES_REMEMBERED)

    def gap(self, restart: bool) -> None:
        """The stream breaks here: bytes were lost, or a sender has started."""
        self._parser, self._opening = None if restart else envelope.Parser(), b""
        self._after_gap = True
        if restart:
            self._new_sender, self._refusal = True, None
        else:
            self.trouble = "part of the file was missed"

    def feed(self, data: bytes) -> None:
        """Raises RuntimeError or OSError if nothing more can be stored, and tells the sender."""
        if self._parser is None:
            data = self._choose_parser(data)
        for record in self._parser.feed(data) if self._parser else ():
            self.senders, self._new_sender = self.senders + self._new_sender, False
            try:
                self._take(record)
            except OSError as error:
                self._refuse(record.file_id, error.strerror or str(error))
                if error.errno not in NO_ROOM:
                    error.filename = error.filename or self._output.path
                    raise
                self._run_out_of_room(error)
            except RuntimeError:
                self._refuse(record.file_id, "its output has failed")
                raise

    def kept(self) -> str:
        """What another run would find of the file under way, if anything."""
        if isinstance(self.part, StoredPart) and self.part.count and self._can_resume():
            return f"{self.part.count:,} bytes are kept in {self.part.path}"
        return ""

    def say_busy(self) -> None:
        """May be called while feed() is held up, to keep the sender waiting for its receipt."""
        if self._reply and self._file_id != envelope_1.FILE_ID:
            self._reply(envelope.pack_reply(Busy(self._file_id)))

    def close(self) -> None:
        """Leaves the file under way for another time."""
        if self.part and self._can_resume():
            self.part.close()
        elif self.part:
            self.part.discard()
        self.part = None

    def _can_resume(self) -> bool:
        return isinstance(self.part, StoredPart) and self._file_id != envelope_1.FILE_ID

    def _choose_parser(self, data: bytes) -> bytes:
        """Once a sender's first bytes have come. Returns what the parser has to read."""
        opening = self._opening = self._opening + data
        if opening.startswith(envelope_1.MAGIC):
            self._parser = envelope_1.Parser()
            return opening[len(envelope_1.MAGIC) :]
        if len(opening) >= len(envelope.MARKER):
            self._parser = envelope.Parser()
            if not opening.startswith(envelope.MARKER):
                self.trouble = "what arrives is not the start of a file from gr_kite tx"
        return opening

    def _take(self, record: Record) -> None:
        if self._is_refused(record) or self._is_over(record):
            return
        if isinstance(record, Start) and record.afresh:
            if self.part and record.file_id == self._file_id == envelope_1.FILE_ID:
                self._leave()  # all files of version 1 have the one id
            self._open(record.file_id).discard()
            self.part = None
        part = self._open(record.file_id)
        after_gap, self._after_gap = self._after_gap, False
        if isinstance(record, Start):
            self._start, self._resumed = record, part.count
            self._expect(part, record.size)
            if self._reply:
                part.set_end(None)  # the file may have changed, and its end will come again
            sender_waits = not record.afresh and (record.size or 0) > envelope.SMALL_FILE_BYTES
            if part.count or sender_waits:
                self._say_holding(part, 0)
        elif isinstance(record, Data):
            part.add(record.offset, record.content)
            if after_gap:
                self._say_holding(part, record.offset)
        else:
            # A sender that began the file with this receiver, and hears it, wants a new copy.
            is_wanted = self._reply and self._start
            if not is_wanted and (path := self._output.find(record)):
                return self._finish(part, record, path)
            self._expect(part, record.size)
            part.set_end(record)
            if part.hashed < record.size:
                self._say_holding(part, record.size)
        if part.end and part.hashed >= part.end.size:
            self._finish(part, part.end)

    def _expect(self, part: Part, size: Optional[int]) -> None:
        self.size = size
        if size and (more := part.shortfall(size)):
            cause = f"the disk is too full: its {size:,} bytes need {more:,} more of free space"
            raise OSError(errno.ENOSPC, cause)

    def _refuse(self, file_id: bytes, cause: str) -> None:
        self._refusal = Refusal(file_id, cause)
        if self._reply and file_id != envelope_1.FILE_ID:
            self._reply(envelope.pack_reply(self._refusal))

    def _is_refused(self, record: Record) -> bool:
        if isinstance(record, Start):
            self._refusal = None
        return self._refusal is not None and self._refusal.file_id == record.file_id

    def _run_out_of_room(self, error: OSError) -> None:
        if self.part and self._start and self._start.size is None:
            self.part.discard()  # of a pipe, which no one can send again
            self.part = None
        what = self._name() if self._output.takes_many else "the file"
        line = f"{self._output.path}: cannot store {what}: {error.strerror}"
        line = "; ".join(filter(None, [line, self.kept()]))
        self.close()
        if not self._output.takes_many:
            raise RuntimeError(line) from None
        self._count_loss(line)

    def _is_over(self, record: Record) -> bool:
        """Whether the record is of a file that is stored, or comes after the only one."""
        if not self._done or (self.part and record.file_id == self._file_id):
            return False
        if isinstance(record, End) and (record.file_id, record.sha256) in self._done:
            self._say_receipt(record)
        if not self._output.takes_many:
            return True
        if isinstance(record, Start) and (self._reply or record.afresh):
            return False  # sent again on purpose, or another file under the same id
        return any(file_id == record.file_id for file_id, _ in reversed(self._done))

    def _open(self, file_id: bytes) -> Part:
        if self.part is None or file_id != self._file_id:
            if self.part:
                self._leave()
            self._file_id, self._start, self.size = file_id, None, None
            self.part = self._output.open(file_id)
            self._resumed = self.part.count
        return self.part

    def _name(self) -> str:
        """The name comes with the end."""
        if self.part and self.part.end and self.part.end.name:
            return safe_name(self.part.end.name)
        return "a file" if self.size is None else f"a file of {self.size:,} bytes"

    def _leave(self) -> None:
        """Another file has begun before this one was whole."""
        line = f"{self._name()} did not arrive whole"
        self._count_loss("; ".join(filter(None, [line, self.kept()])))
        self.close()

    def _count_loss(self, line: str) -> None:
        if self._output.takes_many:
            self.losses.append(line)
        self.unfinished += self._file_id not in self._left
        if self._file_id != envelope_1.FILE_ID and len(self._left) < FILES_REMEMBERED:
            self._left.add(self._file_id)

    def _finish(self, part: Part, end: End, found: Optional[str] = None) -> None:
        if not found and part.digest.digest() != end.sha256:
            self.trouble = "the file's checksum is wrong"
            if not self._reply:
                self._count_loss(f"{self._name()} arrived with a wrong checksum, and was dropped")
            self.part = None
            part.discard()
            if self._reply:
                self._say_holding(self._open(end.file_id), end.size)
            return
        repeated = not self._reply and (end.file_id, end.sha256) in self._done
        if not repeated:
            path = found or self._output.commit(part, end.name)
            self._done.append((end.file_id, end.sha256))
            self._say_receipt(end)
            self.stored.append(Stored(path, end.size, end.sha256, self._resumed, not found))
        self.unfinished -= end.file_id in self._left
        self._left.discard(end.file_id)
        self.part, self.trouble = None, ""
        part.discard()

    def _say_holding(self, part: Part, reached: int) -> None:
        if self._reply and self._file_id != envelope_1.FILE_ID:
            spans = list(itertools.islice(part.held, envelope.MOST_SPANS))
            if len(spans) < len(part.held):
                reached = min(reached, spans[-1][1])
            holding = Holding(self._file_id, reached, part.digest.digest(), spans)
            self._reply(envelope.pack_reply(holding))

    def _say_receipt(self, end: End) -> None:
        if self._reply and end.file_id == envelope_1.FILE_ID:
            self._reply(end.sha256)
        elif self._reply:
            self._reply(envelope.pack_reply(Receipt(end.file_id, end.sha256)))
