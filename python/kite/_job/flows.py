# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of the link's streams an IP packet takes, and for how long it is worth sending."""

import dataclasses
import math
import zlib
from typing import Any, Optional

BACKGROUND, BULK, SPARSE, EXPEDITED = range(4)
LONGEST_DEADLINE_S = 2000  # that the link takes

_BY_DSCP = {
    **dict.fromkeys((1, 8), BACKGROUND),  # lower effort, and CS1
    **dict.fromkeys((40, 44, 46, 48, 56), EXPEDITED),  # CS5, voice, EF and network control
}
_HAVE_PORTS = (6, 17, 33, 132, 136)  # TCP, UDP, DCCP, SCTP and UDP-Lite
_IPV6_FRAGMENT = 44
_IPV6_BEFORE_FRAGMENT = (0, 43, 60)  # hop-by-hop, routing and destination options

_BUCKETS = 1024  # flows that hash alike count as one, which bounds the table
_BURST_BYTES = 3000  # two Ethernet packets, which a sparse flow may send at once
_SHORTEST_DEADLINE_S = 0.4
_ROUND_TRIPS = 3  # time for a packet's first try and two more
_PACKETS = 3  # of the largest size: its own, one before it, and a second try
_CONTACT_SAMPLES = 3e5  # a few exchanges of the most robust bursts


@dataclasses.dataclass
class Header:
    dscp: int = 0
    flow: bytes = b""  # addresses, protocol and any ports
    is_later_fragment: bool = False


def read_header(packet: bytes) -> Header:
    """Anything that is not IP is one flow with no mark."""
    if len(packet) >= 20 and packet[0] >> 4 == 4:
        dscp, addresses, kind, at = packet[1] >> 2, packet[12:20], packet[9], 4 * (packet[0] & 15)
        offset = int.from_bytes(packet[6:8], "big") & 0x1FFF
    elif len(packet) >= 40 and packet[0] >> 4 == 6:
        dscp, addresses = int.from_bytes(packet[:2], "big") >> 6 & 63, packet[8:40]
        kind, at, offset = packet[6], 40, 0
        while kind in _IPV6_BEFORE_FRAGMENT and at + 2 <= len(packet):
            kind, at = packet[at], at + 8 + 8 * packet[at + 1]
        if kind == _IPV6_FRAGMENT and at + 8 <= len(packet):
            offset = int.from_bytes(packet[at + 2 : at + 4], "big") >> 3
            kind, at = packet[at], at + 8
    else:
        return Header()
    ports = packet[at : at + 4] if kind in _HAVE_PORTS else b""
    return Header(dscp, addresses + bytes([kind]) + ports, offset != 0)


@dataclasses.dataclass
class _Flow:
    seen_at: float
    excess_bytes: float = 0  # sent beyond its allowance
    is_bulk: bool = False


class Flows:
    """Serves sparse flows first, as FQ-CoDel does, with no mark needed.

    A flow is sparse while it keeps under half of an equal share of the link. Once it is bulk it
    stays so until its packets must have arrived, lest later ones overtake them.
    """

    def __init__(
        self, mtu: int, queue_s: float, sample_rate: float, deadline_s: Optional[float]
    ) -> None:
        """With no deadline_s, it follows the link. With 0 there is none."""
        if deadline_s is not None and not 0 <= deadline_s <= LONGEST_DEADLINE_S:
            raise ValueError(
                f"deadline_s is {deadline_s:g}; it must be from 0 to {LONGEST_DEADLINE_S}"
            )
        self._mtu, self._queue_s, self._given_s = mtu, queue_s, deadline_s
        contact_s = _CONTACT_SAMPLES / sample_rate if sample_rate else 10
        self._usual_s = _SHORTEST_DEADLINE_S + contact_s
        self._bytes_per_s = self._allowance = 0.0
        self._hold_s = 1.0
        self._flows: dict[int, _Flow] = {}
        self._datagram = BULK, _Flow(-math.inf), 0  # the last: its stream, flow and bytes so far

    @property
    def deadline_s(self) -> float:
        return min(self._usual_s, LONGEST_DEADLINE_S) if self._given_s is None else self._given_s

    def follow_link(self, bit_rate: float, round_trip_s: float, now: float) -> None:
        """While the link has no rate, as in a fade, the last one stands."""
        if bit_rate > 0:
            self._bytes_per_s = bit_rate / 8
            self._hold_s = max(1, self._queue_s + 2 * round_trip_s)
            trips_s = _ROUND_TRIPS * round_trip_s + _PACKETS * self._mtu / self._bytes_per_s
            self._usual_s = self._queue_s + max(_SHORTEST_DEADLINE_S, trips_s)
        active = sum(flow.seen_at > now - self._hold_s for flow in list(self._flows.values()))
        self._allowance = self._bytes_per_s / 2 / max(1, active)

    def metadata_of(self, packet: bytes, now: float) -> dict[str, Any]:
        """A datagram is of use only with all its fragments, so they go as the first does."""
        header = read_header(packet)
        stream, flow, before = self._datagram
        if not header.is_later_fragment:
            flow, before = self._flows.setdefault(zlib.crc32(header.flow) % _BUCKETS, _Flow(now)), 0
        self._charge(flow, len(packet), now)
        if not header.is_later_fragment:
            stream = _BY_DSCP.get(header.dscp, BULK if flow.is_bulk else SPARSE)
        self._datagram = stream, flow, before + len(packet)
        seconds = self.deadline_s
        if self._given_s is None and self._bytes_per_s:
            seconds = min(seconds + before / self._bytes_per_s, LONGEST_DEADLINE_S)
        follows = {"kite_follows": True} if header.is_later_fragment else {}
        return {"kite_stream": stream, "kite_deadline_s": seconds, **follows}

    def _charge(self, flow: _Flow, size: int, now: float) -> None:
        left = flow.excess_bytes - self._allowance * (now - flow.seen_at)
        if left <= 0 or now > flow.seen_at + self._hold_s:
            left, flow.is_bulk = 0, False
        flow.is_bulk |= left >= _BURST_BYTES
        most = _BURST_BYTES + self._allowance * self._hold_s
        flow.excess_bytes, flow.seen_at = min(left + size, most), now
