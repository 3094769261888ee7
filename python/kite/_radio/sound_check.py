# SPDX-License-Identifier: GPL-3.0-or-later
"""The tests of `gr_kite probe` on a sound card. Each returns its figures."""

import math
from typing import Any, Optional

from gnuradio import analog, blocks, gr

from .. import _status
from .._terminal.running import running
from .block import IQ_BYTES
from .block import radio as Radio

SETTLING_S = 0.3  # for sound to come round, and for the level to follow it


def _dbfs(power: float) -> Optional[float]:
    return 10 * math.log10(power) if power else None


def _level(radio: Radio, seconds: float) -> dict[str, Any]:
    card: Any = radio._of_way["rx"]
    health = card.streams["rx"].health
    until = health().samples + seconds * card.cards["rx"].rate
    card.wait_until(lambda: health().samples >= until)
    return {
        "input_dbfs": _dbfs(health().power),
        "peak_dbfs": _dbfs(health().peak ** 2),
        "clipped_share": _status.clipped_share(radio.stats()),
    }


def listen(radio: Radio, seconds: float) -> dict[str, Any]:
    """A level is None if there was only silence."""
    return {"test": "listen", **_level(radio, seconds)}


def send_tone(sender: Radio, listener: Optional[Radio], seconds: float) -> dict[str, Any]:
    """At the middle of the band, and as loud as the link's peaks. It closes the sender."""
    card: Any = sender._of_way["tx"]
    top, count = gr.top_block(), math.ceil(seconds * sender.sample_rate)
    top.connect(
        analog.sig_source_c(0, analog.GR_CONST_WAVE, 0, 0, 1),
        blocks.head(IQ_BYTES, count),
        blocks.stream_to_tagged_stream(IQ_BYTES, 1, count, "packet_len"),
        sender,
    )
    with running(top) as ticks:
        for _ in ticks:
            sender.check()
    sender.close()
    heard = _level(listener, SETTLING_S) if listener else {}
    heard.pop("input_dbfs", None)
    return {"test": "transmit", "tone_hz": card.band.centre, **heard}
