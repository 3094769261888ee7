# SPDX-License-Identifier: GPL-3.0-or-later
"""What two TNCs say to each other: one message in each PDU."""

import enum
import re
import struct
from typing import NamedTuple

VERSION = 1
MOST_BYTES = 4096  # of a packet, or of one message's data
COUNT_MODULUS = 1 << 32
CALLSIGN = r"[A-Z0-9/]{1,12}(?:-[A-Z0-9]{1,2})?"

_SESSION = struct.Struct(">HI")


class Kind(enum.IntEnum):
    PACKET = 0
    CALL = 1
    ACCEPT = 2
    DATA = 3
    CREDIT = 4
    CLOSE = 5
    RESET = 6


class Reason(enum.IntEnum):
    ABORTED = 0
    NOT_LISTENING = 1
    BUSY = 2
    UNKNOWN_SESSION = 3
    DATA_LOST = 4


class Message(NamedTuple):
    kind: Kind
    session: int = 0
    number: int = 0  # a count of bytes, or a Reason
    body: bytes = b""

    def pack(self) -> bytes:
        first = bytes([VERSION << 4 | self.kind])
        if self.kind == Kind.PACKET:
            return first + self.body
        return first + _SESSION.pack(self.session, self.number % COUNT_MODULUS) + self.body


def parse(pdu: bytes) -> Message:
    """Raises ValueError, with what the PDU is instead."""
    if not pdu or pdu[0] >> 4 != VERSION:
        raise ValueError("the other end is no TNC, or speaks another version of the protocol")
    kind, start = pdu[0] & 15, 1 + _SESSION.size
    if kind == Kind.PACKET and 1 < len(pdu) <= 1 + MOST_BYTES:
        return Message(Kind.PACKET, body=pdu[1:])
    if Kind.PACKET < kind <= max(Kind) and start <= len(pdu) <= start + MOST_BYTES:
        session, number = _SESSION.unpack_from(pdu, 1)
        if kind != Kind.CALL or re.fullmatch(f"{CALLSIGN} {CALLSIGN}".encode(), pdu[start:]):
            return Message(Kind(kind), session, number, pdu[start:])
    raise ValueError("they are malformed")
