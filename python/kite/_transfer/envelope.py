# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 2 of the file envelope: records on the byte stream, and the receiver's replies.

Each record says which file and which bytes it holds, and can be found again after a gap.
So a receiver can use whatever reaches it, whenever it began to listen.
"""

import re
import struct
import zlib
from typing import Iterator, NamedTuple, Optional, Sequence, Union

from .ranges import Span

MARKER = b"KITE\x02"  # the last byte is the version
ID_BYTES = 8
MOST_BYTES = 1 << 40  # of a file; any common file system takes a position this large
SMALL_FILE_BYTES = 65536  # is sent unasked: waiting would cost more than it could save
MOST_NAME_BYTES = 255
MOST_CAUSE_BYTES = 200
MOST_SPANS = 56  # in a reply, which then fits one frame of the default code

_FIELDS = struct.Struct(">5sc8sQH")  # marker, kind, file id, position, length of the body
HEADER_BYTES = _FIELDS.size + 4
_UNKNOWN_SIZE = 2**64 - 1
_REPLY = struct.Struct(">5sc8s")
_HOLDING = struct.Struct(">Q32s")
_SPAN = struct.Struct(">QQ")


class Start(NamedTuple):
    file_id: bytes
    size: Optional[int]
    afresh: bool = False  # what the receiver holds under this id is of another file


class Data(NamedTuple):
    file_id: bytes
    offset: int
    content: bytes


class End(NamedTuple):
    file_id: bytes
    size: int
    sha256: bytes
    name: bytes


class Holding(NamedTuple):
    """What the receiver has. Whatever else lies before `reached` was lost on the way."""

    file_id: bytes
    reached: int
    prefix_sha256: bytes  # of the span that starts at 0
    spans: Sequence[Span]


class Receipt(NamedTuple):
    file_id: bytes
    sha256: bytes


class Busy(NamedTuple):
    """The receiver is alive, but waits for its disk or its reader."""

    file_id: bytes


class Refusal(NamedTuple):
    """The receiver cannot store the file."""

    file_id: bytes
    cause: str


Record = Union[Start, Data, End]
Reply = Union[Holding, Receipt, Busy, Refusal]


def _record(kind: bytes, file_id: bytes, position: int, body: bytes = b"") -> bytes:
    fields = _FIELDS.pack(MARKER, kind, file_id, position, len(body))
    return fields + zlib.crc32(fields).to_bytes(4, "big") + body


def _is_header(data: bytes, at: int) -> bool:
    end = at + _FIELDS.size
    return zlib.crc32(data[at:end]).to_bytes(4, "big") == data[end : end + 4]


def _find_header(data: bytes, at: int) -> int:
    while (at := data.find(MARKER, at)) >= 0 and not _is_header(data, at):
        at += 1
    return at


def pack(record: Record) -> bytes:
    if isinstance(record, Start):
        size = _UNKNOWN_SIZE if record.size is None else record.size
        return _record(b"A" if record.afresh else b"S", record.file_id, size)
    if isinstance(record, End):
        return _record(b"E", record.file_id, record.size, record.sha256 + record.name)
    # A header inside the file is cut in two, or a receiver could take it for one of ours.
    # The cut is after the marker, which is too long for our own header's CRC to complete.
    file_id, offset, content = record
    parts, start = [], 0
    while start < len(content):
        found = _find_header(content, start)
        stop = found + len(MARKER) if found >= 0 else len(content)
        parts.append(_record(b"D", file_id, offset + start, content[start:stop]))
        start = stop
    return b"".join(parts)


class Parser:
    """Finds the records in an unbroken run of the stream. Data comes out as it arrives."""

    def __init__(self) -> None:
        self._held = b""  # the start of a header, or of a record other than data
        self._file_id, self._offset, self._left = b"", 0, 0  # the data record under way

    def feed(self, more: bytes) -> Iterator[Record]:
        data, self._held, at = self._held + more, b"", 0
        while at < len(data):
            if self._left:
                content = data[at : at + self._left]
                yield Data(self._file_id, self._offset, content)
                at += len(content)
                self._offset += len(content)
                self._left -= len(content)
                continue
            if (found := _find_header(data, at)) < 0:
                self._held = data[max(at, len(data) - HEADER_BYTES + 1) :]
                return
            _, kind, file_id, position, length = _FIELDS.unpack_from(data, found)
            at = found + HEADER_BYTES
            if kind == b"D" and position + length <= MOST_BYTES:
                self._file_id, self._offset, self._left = file_id, position, length
                continue
            if at + length > len(data):
                self._held = data[found:]
                return
            body, at = data[at : at + length], at + length
            if kind in b"SA":
                yield Start(file_id, position if position <= MOST_BYTES else None, kind == b"A")
            elif kind == b"E" and position <= MOST_BYTES and length >= 32:
                yield End(file_id, position, body[:32], body[32 : 32 + MOST_NAME_BYTES])


def pack_reply(reply: Reply) -> bytes:
    if isinstance(reply, Holding):
        kind, body = b"H", _HOLDING.pack(reply.reached, reply.prefix_sha256)
        body += b"".join(_SPAN.pack(*span) for span in reply.spans)
    elif isinstance(reply, Refusal):
        kind, body = b"N", reply.cause.encode("ascii", "replace")[:MOST_CAUSE_BYTES]
    else:
        kind, body = (b"R", reply.sha256) if isinstance(reply, Receipt) else (b"B", b"")
    return _REPLY.pack(MARKER, kind, reply.file_id) + body


def parse_reply(message: bytes) -> Optional[Reply]:
    """None if it is malformed, or of a kind that this version does not know."""
    if len(message) < _REPLY.size or not message.startswith(MARKER):
        return None
    (_, kind, file_id), body = _REPLY.unpack_from(message), message[_REPLY.size :]
    if kind == b"R" and len(body) == 32:
        return Receipt(file_id, body)
    if kind == b"B":
        return Busy(file_id)
    if kind == b"N":  # the cause is printed, so it keeps nothing that a terminal acts on
        return Refusal(file_id, re.sub(rb"[^ -~]", b"?", body[:MOST_CAUSE_BYTES]).decode())
    if kind == b"H" and len(body) >= _HOLDING.size and not (len(body) - _HOLDING.size) % _SPAN.size:
        reached, prefix_sha256 = _HOLDING.unpack_from(body)
        spans = [(start, stop) for start, stop in _SPAN.iter_unpack(body[_HOLDING.size :])]
        return Holding(file_id, reached, prefix_sha256, spans)
    return None
