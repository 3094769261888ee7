# SPDX-License-Identifier: GPL-3.0-or-later
"""Carrying IP packets between a TUN device and a node."""

import math
from typing import Any

from .. import _status
from .job import Job, Progress, Result
from .tun import Tun

# TCP fills any queue, and every other packet then waits behind it. It needs about a round
# trip of queue to keep the air full, and a round trip over USB radios is 0.1 s or so.
QUEUE_S = 0.12

_IPV6_FRAGMENT = 44
_IPV6_BEFORE_FRAGMENT = (0, 43, 60)  # hop-by-hop, routing and destination options


def is_later_fragment(packet: bytes) -> bool:
    """Whether it is a fragment of an IP datagram, other than the first."""
    if len(packet) >= 20 and packet[0] >> 4 == 4:
        return bool(int.from_bytes(packet[6:8], "big") & 0x1FFF)
    if len(packet) < 48 or packet[0] >> 4 != 6:
        return False
    kind, at = packet[6], 40
    while kind in _IPV6_BEFORE_FRAGMENT and at + 2 <= len(packet):
        kind, at = packet[at], at + 8 + 8 * packet[at + 1]
    return kind == _IPV6_FRAGMENT and bool(int.from_bytes(packet[at + 2 : at + 4], "big") >> 3)


def metadata_of(packet: bytes) -> dict[str, Any]:
    """How the link is to queue a packet. A datagram is of use only with all its fragments."""
    return {"kite_follows": True} if is_later_fragment(packet) else {}


class TunnelJob(Job):
    """It never ends by itself, so it says as it goes what a transfer would say at its end."""

    def __init__(self, node: Any, address: str, device: str, mtu: int) -> None:
        super().__init__(node)
        if self.one_way:
            raise ValueError("a tunnel needs a two-way link, so no recording and no --one-way")
        self.device = Tun(device, address, mtu)
        self._cautions = list(self.device.cautions)
        if not self.link.key_file:
            self._cautions.append(
                "without --key the link is neither encrypted nor authenticated, "
                f"so anyone in range can read it and send packets into {device}"
            )
        if not self.link.queue_s:
            self._cautions.append(
                f"the link has no queue_s, so TCP delays packets by seconds: set it to {QUEUE_S}"
            )
        self._acked, self._acked_at, self._given_up = 0.0, math.inf, 0.0
        self._is_down = False

    def caution(self) -> None:
        while self._cautions:
            self.say(f"warning: {self._cautions.pop(0)}")

    def forward(self, wait_s: float) -> None:
        """Sends the device's next packet, if one comes in time."""
        if packet := self.device.read(wait_s):
            self.send(packet, **metadata_of(packet))

    def hear(self, message: bytes) -> None:
        if cause := self.device.write(message):
            self.warn(f"packets from the other end are dropped: {cause}")

    def result(self) -> Result:
        raise RuntimeError("the radio stopped")

    def _tend(self) -> None:
        self.caution()
        sent, heard = self.stats["encoder.bytes_acked"], self.stats["decoder.bytes_delivered"]
        line = f"{sent:,.0f} B out, {heard:,.0f} B in, {self.air.line()}"
        self.progress = Progress(sent + heard, None, line)
        if cause := self.air.recent_refusal():
            self.warn(cause)
        self._follow_peer()
        if self.stats["encoder.pdus_refused"]:
            self.warn(
                "packets come faster than the link carries them, so those that would wait "
                f"longer than --queue ({self.link.queue_s:g} s) are dropped",
                repeat_s=math.inf,
            )

    def _follow_peer(self) -> None:
        stats = self.stats
        acked, given_up = stats["encoder.frames_acked"], stats["encoder.frames_given_up"]
        if acked > self._acked and self._is_down:
            self._is_down = False
            self.say("the other end answers")
        if acked > self._acked or acked + given_up >= stats["encoder.frames_sent"]:
            self._acked, self._acked_at = acked, math.inf
        else:
            self._acked_at = min(self._acked_at, self.now)
        is_silent = min(self.now - self._acked_at, self.air.since_burst_s()) > _status.RECENT_S
        if (is_silent or given_up > self._given_up) and not self._is_down:
            self._is_down = True
            self.say(f"packets are not getting through; {self.diagnosis()}")
        self._given_up = given_up
