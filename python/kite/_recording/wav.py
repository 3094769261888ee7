# SPDX-License-Identifier: GPL-3.0-or-later
"""IQ in WAV and RF64 files: I on the left and Q on the right. One channel is sound.

Audio libraries trust the sizes in the header, which recorders of IQ often leave wrong.
"""

import html
import ntpath
import re
import struct
from typing import BinaryIO, Optional

from .samples import (
    LAYOUTS,
    MOST_CHANNELS,
    PACKED_24,
    WRAP,
    Capture,
    Container,
    Extent,
    Layout,
    Recording,
    read_head,
)

MOST_CHUNKS = 64
MOST_CHUNK_BYTES = 1 << 16  # that are looked at, in any chunk but the samples'
MOST_STRAY_BYTES = 4096  # after the last chunk, where taggers append their own
MOST_WRAPS = 4096  # 16 TiB
PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
BY_CODING = {  # and by the bytes of each number; fewer valid bits lie at the top
    (PCM, 1): Layout("u1", 128, 128),
    (PCM, 2): Layout("<i2", 2**15),
    (PCM, 3): Layout(PACKED_24, 2**23),
    (PCM, 4): Layout("<i4", 2**31),
    (FLOAT, 4): LAYOUTS["cf32_le"],
    (FLOAT, 8): LAYOUTS["cf64_le"],
}
CHUNK_NAME = re.compile(rb"[\w ]{4}")
Chunks = dict[bytes, bytes]


def _is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:] == b"WAVE"


def is_wav(whole: Extent) -> bool:
    return bool(whole.size) and _is_wav(read_head(whole, 0, 12))


def _walk(whole: Extent, at: int, chunks: Chunks) -> tuple[int, Optional[int]]:
    """Adds the chunks from here on. Gives where they end, and a data chunk's size if it is next."""
    padded = False
    for _ in range(MOST_CHUNKS):
        head = read_head(whole, at, 8)
        if padded and head[:1] and not CHUNK_NAME.match(head):  # some writers leave the pad out
            at += 1
            head = head[1:] + read_head(whole, at + 7, 1)
        if len(head) < 8 or not CHUNK_NAME.match(head):
            break
        kind, size = struct.unpack("<4sI", head)
        if kind == b"data":
            return at + 8, size
        if size > (MOST_CHUNK_BYTES if whole.size is None else whole.size - at - 8):
            break
        body = read_head(whole, at + 8, min(size, MOST_CHUNK_BYTES))
        chunks.setdefault(kind + body[:4] if kind == b"LIST" else kind, body)
        at, padded = at + 8 + size, bool(size % 2)
    return at, None


def _data_size(data: Extent, stated: int, chunks: Chunks) -> int:
    """A stated size holds only if chunks follow it, which are added. It may have wrapped."""
    written = data.size or 0
    for size in range(stated, written + 1, WRAP)[:MOST_WRAPS]:
        following: Chunks = {}
        end, _ = _walk(data, size, following)
        if written - end <= (MOST_STRAY_BYTES if following else 1):
            chunks.update({**following, **chunks})
            return size
    return written


def _format(name: str, fmt: bytes) -> tuple[Layout, int, int]:
    """With the number of complex channels, and the rate. The bytes per second often overflow."""
    coding, count, rate, align, bits = struct.unpack_from("<HHI4xHH", fmt)
    if coding == EXTENSIBLE:
        coding = int.from_bytes(fmt[24:26], "little")
    if count != 1 and (count % 2 or not 0 < count <= 2 * MOST_CHANNELS):
        raise ValueError(f"{name} has {count} channels; IQ needs pairs, at most {MOST_CHANNELS}")
    width = 4 if (bits, align) == (24, 4 * count) else (bits + 7) // 8
    if (coding, width) not in BY_CODING:
        raise ValueError(
            f"{name} has {bits}-bit samples in WAV coding {coding}; "
            "they must be integers of 8 to 32 bits, or floats"
        )
    return BY_CODING[coding, width]._replace(is_real=count == 1), max(1, count // 2), rate


def _comment(info: bytes) -> str:
    at = info.find(b"ICMT")
    size = int.from_bytes(info[at + 4 : at + 8], "little") if at >= 0 else 0
    return info[at + 8 : at + 8 + size].partition(b"\0")[0].decode(errors="replace")


def _read_auxi(auxi: bytes, recording: Recording) -> None:
    """SDR Console writes XML. The others write two times, nine numbers and the next file's name."""
    if b"<" in auxi[:4] and b'="' in auxi.replace(b"\0", b""):
        text = auxi.decode("utf-16-le" if b"<\0" in auxi[:4] else "utf-8", errors="replace")
        fields = dict(re.findall(r'\b(\w{1,32})="([^"]{0,999})"', text))
        if re.fullmatch(r"\d{1,12}(\.\d*)?", hertz := fields.get("RadioCenterFreq", "")):
            recording.tune(float(hertz) or None)
        recording.first_name = ntpath.basename(html.unescape(fields.get("FirstFile", "")))
    elif len(auxi) >= 36:
        year, frequency = struct.unpack_from("<H30xI", auxi)
        if year and not 1970 <= year < 2200:
            return
        if frequency not in (0, WRAP // 2 - 1, WRAP // 2, WRAP - 1):  # what overflows leave
            recording.tune(float(frequency))
            recording.frequency_wraps = True
        following = auxi[68:].partition(b"\0")[0]
        try:
            recording.next_name = ntpath.basename(following.decode())
        except UnicodeDecodeError:
            recording.next_name = ntpath.basename(following.decode("cp1252", errors="replace"))


def read(name: str, file: BinaryIO) -> Recording:
    whole = Extent.whole(file)
    if not _is_wav(read_head(whole, 0, 12)):
        raise ValueError(f"{name} is not a WAV file: it does not start with RIFF or RF64")
    chunks: Chunks = {}
    start, stated = _walk(whole, 12, chunks)
    if stated is None or len(chunks.get(b"fmt ", b"")) < 16:
        missing = "data" if b"fmt " in chunks and stated is None else "fmt"
        raise ValueError(f"{name} is not a usable WAV file: it has no sound {missing} chunk")
    layout, channels, rate = _format(name, chunks[b"fmt "])
    if len(chunks.get(b"ds64", b"")) >= 16:
        stated = int.from_bytes(chunks[b"ds64"][8:16], "little")
    data = whole.after(start)
    if data.size is not None:
        data = data._replace(size=_data_size(data, stated, chunks))
    comment = _comment(chunks.get(b"LISTINFO", b""))
    recording = Recording(name, "WAV", [Capture((data,), layout)], rate or None, channels, comment)
    _read_auxi(chunks.get(b"auxi", b""), recording)
    return recording


def _chunk(kind: bytes, body: bytes) -> bytes:
    return kind + struct.pack("<I", len(body)) + body


def container(
    rate: int, description: str, is_rf64: bool, grows: bool, is_sound: bool = False
) -> Container:
    """One that grows is whole at any size: its comment comes first, and it turns into RF64.

    Otherwise the samples start at byte 44, where the simplest readers expect them.
    """
    layout = LAYOUTS["ci16_le"]._replace(is_real=is_sound)
    step = layout.sample_bytes
    fields = PCM, step // 2, rate, step * rate % WRAP, step, 16
    fmt = _chunk(b"fmt ", struct.pack("<HHIIHH", *fields))
    text = description.encode()
    info = _chunk(b"LIST", b"INFO" + _chunk(b"ICMT", text + bytes(4 - len(text) % 4)))
    sizes = struct.Struct("<QQQ4x")
    spare = _chunk(b"JUNK", bytes(sizes.size)) if is_rf64 or grows else b""

    def head(size: int) -> bytes:
        total = len(b"WAVE" + spare + fmt + info) + 8 + size
        if is_rf64 or total >= WRAP:
            if not spare:
                raise ValueError("a WAV file holds at most 4 GiB; name it .rf64")
            kind, first = b"RF64", _chunk(b"ds64", sizes.pack(total, size, size // step))
            total = size = WRAP - 1
        else:
            kind, first = b"RIFF", spare
        chunks = b"WAVE" + first + fmt + (info if grows else b"") + b"data"
        return kind + struct.pack("<I", total) + chunks + struct.pack("<I", size)

    return Container(layout, head, lambda size: b"" if grows else info, True)
