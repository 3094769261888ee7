# SPDX-License-Identifier: GPL-3.0-or-later
"""SDRangel's .sdriq files: a header of 32 bytes, and then the samples."""

import struct
import time
import zlib
from typing import BinaryIO, Optional

from .samples import LAYOUTS, Capture, Container, Extent, Layout, Recording, read_head

FIELDS = struct.Struct("<IQQI4x")  # rate, frequency, start time, bits; their CRC-32 follows
HEADER_BYTES = FIELDS.size + 4
BY_BITS = {16: LAYOUTS["ci16_le"], 24: Layout("<i4", 2**23)}


def _sealed(fields: bytes) -> bytes:
    return fields + struct.pack("<I", zlib.crc32(fields))


def read(name: str, file: BinaryIO) -> Recording:
    whole = Extent.whole(file)
    header = read_head(whole, 0, HEADER_BYTES)
    if len(header) < HEADER_BYTES or header != _sealed(header[: FIELDS.size]):
        raise ValueError(
            f"{name} has no sound .sdriq header; to read the samples without it, give "
            "--recording-rate, and --format cs16 for 16 bits or cs32 for 24"
        )
    rate, frequency, _, bits = FIELDS.unpack_from(header)
    if bits not in BY_BITS:
        raise ValueError(f"{name} states samples of {bits} bits; it must be 16 or 24")
    capture = Capture((whole.after(HEADER_BYTES),), BY_BITS[bits], frequency or None)
    return Recording(name, f"{bits}-bit sdriq", [capture], rate or None)


def container(rate: int, frequency: Optional[float]) -> Container:
    header = _sealed(FIELDS.pack(rate, round(frequency or 0), int(1000 * time.time()), 16))
    return Container(BY_BITS[16], lambda size: header)
