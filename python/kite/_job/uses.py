# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that a radio and a link use, which no output may land on."""

from typing import Any, Optional

from .. import _recording
from .._files import Use
from .._recording import names


def _files_of(name: str, what: str) -> list[Use]:
    return [(path, what) for path in _recording.paths(name)]


def of_radio(spec: Optional[str]) -> list[Use]:
    return _files_of(spec, "the recording in --radio") if spec else []


def of_record(name: Optional[str]) -> list[Use]:
    if not name:
        return []
    return _files_of(name if names.format_of(name) else name + ".sigmf-meta", "the --record file")


def of_node(node: Any) -> tuple[list[Use], list[Use]]:
    """What a whole end writes, and what it reads."""
    written: list[Use] = []
    read = [(node.link.key_file, "the key file")]
    if radio := node.radio:
        (written if "tx" in radio.ways else read).extend(of_radio(radio.spec))
        written += of_record(radio.record)
    return written, read
