# SPDX-License-Identifier: GPL-3.0-or-later
"""Carrying IP packets between a TUN device and a node."""

import math
import time
from typing import Any, Optional

from .. import _status
from .flows import Flows
from .job import Job, Progress, Result
from .tun import Tun

# TCP fills any queue, and every other packet then waits behind it. It needs about a round
# trip of queue to keep the air full, and a round trip over USB radios is 0.1 s or so.
QUEUE_S = 0.12


class TunnelJob(Job):
    """It never ends by itself, so it says as it goes what a transfer would say at its end."""

    def __init__(
        self, node: Any, address: str, device: str, mtu: int, deadline_s: Optional[float] = None
    ) -> None:
        super().__init__(node)
        if self.one_way:
            raise ValueError("a tunnel needs a two-way link, so no recording and no --one-way")
        sample_rate = self.radio.sample_rate if self.radio else 0
        self._flows = Flows(mtu, self.link.queue_s, sample_rate, deadline_s)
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
            self.send(packet, **self._flows.metadata_of(packet, time.monotonic()))

    def hear(self, message: bytes) -> None:
        if cause := self.device.write(message):
            self.warn(f"packets from the other end are dropped: {cause}")

    def result(self) -> Result:
        raise RuntimeError("the radio stopped")

    def _tend(self) -> None:
        self.caution()
        rate, round_trip_s = self.stats["encoder.bit_rate"], self.stats["encoder.round_trip_s"]
        self._flows.follow_link(rate, round_trip_s, time.monotonic())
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
        if self.stats["encoder.pdus_expired"] and self.stats["encoder.frames_acked"]:
            self.warn(
                "packets older than --deadline are dropped; unless given, it follows the link",
                repeat_s=math.inf,
            )

    def _follow_peer(self) -> None:
        stats = self.stats
        acked, given_up = stats["encoder.frames_acked"], stats["encoder.frames_given_up"]
        if acked > self._acked and self._is_down:
            self._is_down = False
            self.say("the other end answers")
        # A frame that has expired is settled too, but only a report shows that anyone is there.
        is_answered = stats["encoder.bit_rate"] > 0 and stats["encoder.pdus_expired"] > 0
        if acked > self._acked or acked + given_up >= stats["encoder.frames_sent"] or is_answered:
            self._acked, self._acked_at = acked, math.inf
        else:
            self._acked_at = min(self._acked_at, self.now)
        is_silent = min(self.now - self._acked_at, self.air.since_burst_s()) > _status.RECENT_S
        if (is_silent or given_up > self._given_up) and not self._is_down:
            self._is_down = True
            self.say(f"packets are not getting through; {self.diagnosis()}")
        self._given_up = given_up
