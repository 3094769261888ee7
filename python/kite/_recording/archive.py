# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF archives: tar files, which are read in place and never unpacked."""

import io
import posixpath
import tarfile
import time
from typing import BinaryIO, Optional

from . import sigmf
from .samples import Container, Extent, Layout, Recording, size_of

MOST_MEMBERS = 256
MOST_HEADER_BYTES = 4096  # of one long name or set of attributes: Linux's longest path
COMPRESSED = {
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ": "xz",
    b"BZh9": "bzip2",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"PK\x03\x04": "zip",
}


class _Headers(io.FileIO):
    """Holds tarfile, which believes any size that a header states, to a few small reads."""

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file.fileno(), closefd=False)
        self._reads_left = 8 * MOST_MEMBERS

    def read(self, size: Optional[int] = -1) -> bytes:
        self._reads_left -= 1
        if size is None or not 0 <= size <= MOST_HEADER_BYTES or self._reads_left < 0:
            raise tarfile.TarError("its headers are too long")
        return super().read(size)


def _members(path: str, file: BinaryIO) -> dict[str, Extent]:
    size = size_of(file)
    if size is None:
        raise ValueError(f"{path}: an archive must be a file, not a pipe")
    head = Extent.whole(file).read(0, 8) or b""
    for magic, program in COMPRESSED.items():
        if head.startswith(magic):
            raise ValueError(f"{path} is compressed with {program}; unpack it first")
    members = {}
    try:
        for count, member in enumerate(tarfile.TarFile(fileobj=_Headers(file)), 1):
            name = posixpath.normpath(member.name)
            if count > MOST_MEMBERS:
                raise tarfile.TarError(f"it has more than {MOST_MEMBERS} members")
            if name.split("/")[0] in ("", ".."):
                raise tarfile.TarError(f"{ascii(name)[:60]} lies outside it")
            if member.issparse() or not (member.isreg() or member.isdir()):
                raise tarfile.TarError(f"{ascii(name)[:60]} is not a plain file")
            if not 0 <= member.size <= size - member.offset_data:
                raise tarfile.TarError(f"it ends within {ascii(name)[:60]}")
            if member.isreg() and not posixpath.basename(name).startswith("._"):  # macOS's own
                members[name] = Extent(file, member.offset_data, member.size)
    except (tarfile.TarError, ValueError, LookupError, OverflowError, RecursionError) as error:
        raise ValueError(f"{path} is not a usable SigMF archive: {error}") from None
    return members


def read(path: str, file: BinaryIO, wanted: Optional[str]) -> Recording:
    members = _members(path, file)
    stems = [name[: -len(".sigmf-meta")] for name in members if name.endswith(".sigmf-meta")]
    chosen = [stem for stem in stems if wanted in (None, stem, posixpath.basename(stem))]
    if not stems:
        raise ValueError(f"{path} holds no .sigmf-meta file")
    if len(chosen) != 1:
        listed = ", ".join(ascii(stem)[:60] for stem in stems[:8])
        raise ValueError(f"{path} holds {listed}; choose one, as {path}/NAME")
    (stem,) = chosen

    def open_data(dataset: Optional[str]) -> Extent:
        name = posixpath.join(posixpath.dirname(stem), dataset) if dataset else stem + ".sigmf-data"
        if name not in members and name.endswith(".sigmf-data"):  # the pair was renamed
            name = stem + ".sigmf-data"
        if name not in members:
            raise ValueError(f"the archive has no {ascii(name)[:60]}")
        return members[name]

    return sigmf.read(path, members[stem + ".sigmf-meta"], open_data)


def _header(name: str, size: int) -> bytes:
    """Of the same length for any size."""
    member = tarfile.TarInfo(name)
    member.size, member.mtime, member.pax_headers = size, int(time.time()), {"size": f"{size:020}"}
    return member.tobuf(tarfile.PAX_FORMAT)


def container(layout: Layout, stem: str, meta: bytes) -> Container:
    name = f"{stem}/{stem}.sigmf"
    first = _header(name + "-meta", len(meta)) + meta + bytes(-len(meta) % tarfile.BLOCKSIZE)
    return Container(
        layout,
        lambda size: first + _header(name + "-data", size),
        lambda size: bytes(-size % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE),
        states_size=True,
    )
