# SPDX-License-Identifier: GPL-3.0-or-later
"""What a recording is, whatever holds it, and how bare samples are laid out in bytes."""

import dataclasses
import io
import os
import select
import stat
import sys
from typing import Any, BinaryIO, Callable, Iterator, NamedTuple, Optional

from ..kite_python import _internal

MOST_CHANNELS = 64
LEAST_RATE, MOST_RATE, MOST_FREQUENCY = 1, 1e12, 1e12
PACKED_24 = "<i3"
WRAP = 2**32  # of a header's 32-bit fields


class Layout(NamedTuple):
    """One of the two parts of a sample."""

    dtype: str  # NumPy's name, or PACKED_24
    scale: float = 1
    zero: float = 0
    is_real: bool = False  # sound, which has only the first

    @property
    def sample_bytes(self) -> int:
        return (1 if self.is_real else 2) * int(self.dtype.lstrip("<>")[1:])

    def for_blocks(self) -> Any:
        return _internal.radio.layout(*self)


def _layouts() -> Iterator[tuple[str, Layout]]:
    yield "ci8", Layout("i1", 127)
    yield "cu8", Layout("u1", 127.5, 127.5)
    for suffix, order in (("le", "<"), ("be", ">")):
        for bits in (32, 64):
            yield f"cf{bits}_{suffix}", Layout(f"{order}f{bits // 8}")
        for bits in (16, 32):
            half = 2 ** (bits - 1)
            yield f"ci{bits}_{suffix}", Layout(f"{order}i{bits // 8}", half - 1)
            yield f"cu{bits}_{suffix}", Layout(f"{order}u{bits // 8}", half - 0.5, half - 0.5)


LAYOUTS = dict(_layouts())  # by SigMF's names


class _SharedFile(io.FileIO):
    """Stays open for as long as any block can read it, which no `with` could know."""

    def __del__(self) -> None:
        self.close()


def open_bytes(path: str) -> BinaryIO:
    try:
        return _SharedFile(os.dup(0) if path == "-" else path)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None


def size_of(file: BinaryIO) -> Optional[int]:
    """None for a pipe or a device."""
    status = os.fstat(file.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None


class Extent(NamedTuple):
    """Bytes of an open file. A pipe has no size, and is read from wherever it is."""

    file: BinaryIO
    start: int
    size: Optional[int]

    @classmethod
    def whole(cls, file: BinaryIO) -> "Extent":
        return cls(file, 0, size_of(file))

    def read(self, offset: int, most: int) -> Optional[bytes]:
        """Empty at the end; None if a pipe has nothing yet."""
        if self.size is not None:
            return os.pread(self.file.fileno(), min(most, self.size - offset), self.start + offset)
        ready = select.select([self.file], [], [], 0.1)[0]
        return os.read(self.file.fileno(), most) if ready else None

    def after(self, count: int) -> "Extent":
        """A pipe must have been read that far."""
        size = None if self.size is None else self.size - count
        return Extent(self.file, self.start + count, size)


def read_head(extent: Extent, offset: int, count: int) -> bytes:
    """Fewer bytes only at the end. It waits for a pipe, which must be read in order."""
    data = b""
    while len(data) < count and (more := extent.read(offset + len(data), count - len(data))) != b"":
        data += more or b""
    return data


class Capture(NamedTuple):
    """A stretch of a recording at one tuning."""

    extents: tuple[Extent, ...]  # end to end; a sample may lie across two
    layout: Layout
    frequency: Optional[float] = None
    gap: int = 0  # samples that were lost before it

    def for_blocks(self, cycles_per_sample: float) -> Any:
        """Its files must stay open."""
        parts = _internal.radio
        extents = [parts.extent(one.file.fileno(), one.start, one.size) for one in self.extents]
        gap = min(self.gap, sys.maxsize)
        return parts.capture(extents, self.layout.for_blocks(), gap, cycles_per_sample)


@dataclasses.dataclass
class Recording:
    name: str
    datatype: str
    captures: list[Capture]
    sample_rate: Optional[float] = None
    channels: int = 1
    description: str = ""
    is_bare: bool = False  # nothing but samples
    paths: list[str] = dataclasses.field(default_factory=list)  # the files of its parts
    warnings: list[str] = dataclasses.field(default_factory=list)
    # Other readings of a name or a header that leaves room for doubt.
    other_rates: tuple[float, ...] = ()
    other_frequencies: tuple[float, ...] = ()
    frequency_wraps: bool = False  # it is known only modulo WRAP
    # What the header of one part tells of the others.
    next_name: str = ""
    first_name: str = ""

    @property
    def can_rewind(self) -> bool:
        return all(one.size is not None for capture in self.captures for one in capture.extents)

    def tune(self, frequency: Optional[float]) -> None:
        self.captures = [capture._replace(frequency=frequency) for capture in self.captures]
        self.other_frequencies, self.frequency_wraps = (), False

    def unwrap(self, near: float, within: float) -> None:
        """Restores the high bits of its frequencies, where that brings them so near."""
        for index, capture in enumerate(self.captures if self.frequency_wraps else ()):
            if capture.frequency is not None:
                whole = capture.frequency + WRAP * max(0, round((near - capture.frequency) / WRAP))
                if abs(whole - near) <= within:
                    self.captures[index] = capture._replace(frequency=whole)

    def set_rate(self, rate: float) -> None:
        self.sample_rate, self.other_rates = rate, ()

    def is_in(self, path: str) -> bool:
        """Whether this file holds some of it, under whatever name."""
        if not os.path.isfile(path):
            return False
        files = {one.file for capture in self.captures for one in capture.extents}
        held = [os.fstat(file.fileno()) for file in files]
        held += [os.stat(one) for one in self.paths if os.path.isfile(one)]
        return any(os.path.samestat(os.stat(path), one) for one in held)


class Container(NamedTuple):
    """The bytes around the samples in a file, given the number of bytes of samples."""

    layout: Layout
    head: Callable[[int], bytes] = lambda size: b""  # of the same length for any number
    tail: Callable[[int], bytes] = lambda size: b""
    states_size: bool = False  # so it cannot go to a pipe
