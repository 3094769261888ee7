# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as the PDUs of a loop, which a receiver can use in any order."""

import collections
import hashlib

from ..kite_python import _internal, link_config
from . import envelope
from .sending import ONE_WAY_RECORD_BYTES
from .source import BLOCK_BYTES, Source

MOST_END_BYTES = 512  # the end has a header, a hash and a name


def _read_all(source: Source, most: int) -> bytes:
    """Stops a little past `most`."""
    content = bytearray()
    while len(content) <= most and (block := source.read(len(content), BLOCK_BYTES)) != b"":
        if block is None:
            source.wait(for_data=True)
        else:
            content += block
    return bytes(content)


class Loop:
    """Reads the file once, so that every pass is of the same bytes."""

    def __init__(self, source: Source, link: link_config) -> None:
        frame_bytes, most_frames = _internal.loop_limits(link)
        frames = -(-ONE_WAY_RECORD_BYTES // frame_bytes)  # which each record fills
        step = frames * frame_bytes - envelope.HEADER_BYTES
        most = (most_frames - -(-MOST_END_BYTES // frame_bytes)) // frames * step
        too_long = (source.size or 0) > most
        if too_long or len(content := _read_all(source, most)) > most:
            raise ValueError(f"{source.path} is too long to loop; the limit is {most:,} bytes")
        self.size, self.sha256 = len(content), hashlib.sha256(content).digest()
        if not source.still_is(self.size, self.sha256):
            raise RuntimeError(f"{source.path} changed while it was being read")
        file_id = hashlib.sha256(self.sha256 + source.name).digest()[: envelope.ID_BYTES]
        end = envelope.End(file_id, self.size, self.sha256, source.name)
        self.payloads = collections.deque([envelope.pack(end)])
        self.payloads.extend(
            envelope.pack(envelope.Data(file_id, at, content[at : at + step]))
            for at in range(0, self.size, step)
        )
