# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that a radio and a link use, which no output may land on."""

from typing import Any, Optional

from .._files import Use
from .._recording import names, sigmf


def _with_twin(name: str, what: str) -> list[Use]:
    parts = names.sigmf_parts(name)
    pair = sigmf.pair_names(parts[0], name[len(parts[0]) :]) if parts and parts[1] else ()
    return [(path, what) for path in (name, *pair)]


def of_radio(spec: Optional[str]) -> list[Use]:
    return _with_twin(spec, "the recording in --radio") if spec else []


def of_record(name: Optional[str]) -> list[Use]:
    if not name:
        return []
    return _with_twin(name if names.format_of(name) else name + ".sigmf-meta", "the --record file")


def of_node(node: Any) -> tuple[list[Use], list[Use]]:
    """What a whole end writes, and what it reads."""
    written, read = [], [(node.link.key_file, "the key file")]
    if radio := node.radio:
        (written if "tx" in radio.ways else read).extend(of_radio(radio.spec))
    return written, read
