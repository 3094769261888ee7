# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata: the fields that say how to read the samples."""

import json
import os
import re
from typing import Any, Callable, Iterator, Optional

from .. import _text
from .samples import (
    LAYOUTS,
    LEAST_RATE,
    MOST_CHANNELS,
    MOST_FREQUENCY,
    MOST_RATE,
    Capture,
    Extent,
    Recording,
)

MOST_META_BYTES = 16 << 20
MOST_CAPTURES = 100_000
MOST_COUNT = 2**63 - 1


def _shown(value: Any) -> str:
    return "not a single value" if isinstance(value, (list, dict)) else json.dumps(value)[:40]


def _number(fields: dict[str, Any], key: str, low: float, high: float) -> Any:
    """None if it is absent. Some writers put numbers in quotes."""
    value = given = fields.get(f"core:{key}")
    if isinstance(value, str) and re.fullmatch(r"\s*-?\d+(\.\d*)?([eE][-+]?\d+)?\s*", value):
        value = float(value)
    if value is not None and not (type(value) in (int, float) and low <= value <= high):
        raise ValueError(
            f"core:{key} is {_shown(given)}; it must be a number from {low:.12g} to {high:.12g}"
        )
    return value


def _count(fields: dict[str, Any], key: str, low: int = 0, high: int = MOST_COUNT) -> int:
    value = _number(fields, key, low, high)
    if value is not None and value != int(value):
        raise ValueError(f"core:{key} is {value}; it must be a whole number")
    return low if value is None else int(value)


def _parse(meta: Extent) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The global object and the captures."""
    if meta.size is None or meta.size > MOST_META_BYTES:
        raise ValueError(f"metadata must be a file of at most {MOST_META_BYTES >> 20} MiB")
    text = _text.decode(meta.read(0, meta.size) or b"")
    try:
        top = json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        hint = "; save it as UTF-8" if re.search("[\udc80-\udcff]", text) else ""
        raise ValueError(f"line {error.lineno}: not JSON: {error.msg}{hint}") from None
    except (RecursionError, ValueError):
        raise ValueError("the JSON is nested too deeply, or a number is too long") from None
    if not isinstance(top, dict) or not isinstance(top.get("global"), dict):
        raise ValueError("there is no global object with a core:datatype")
    captures = top.get("captures") or [{}]
    if not isinstance(captures, list) or not all(isinstance(one, dict) for one in captures):
        raise ValueError("captures must be a list of objects")
    if len(captures) > MOST_CAPTURES:
        raise ValueError(f"there are {len(captures)} captures; the limit is {MOST_CAPTURES}")
    return top["global"], captures


def _datatype(fields: dict[str, Any]) -> tuple[str, int]:
    """With the number of complex channels."""
    if "core:datatype" not in fields:
        raise ValueError("there is no global core:datatype")
    datatype = fields["core:datatype"]
    channels = _count(fields, "num_channels", 1, MOST_CHANNELS)
    name = datatype.strip().lower() if isinstance(datatype, str) else ""
    name = re.sub("(?<=8)_[lb]e$", "", name)
    if name.startswith("r") and channels == 2:  # I and Q, converted from a WAV file
        name, channels = "c" + name[1:], 1
    name = name if name in LAYOUTS else name + "_le"
    if name not in LAYOUTS:
        raise ValueError(
            f"core:datatype is {_shown(datatype)}; it must be complex: {', '.join(LAYOUTS)}"
        )
    return name, channels


def _dataset_name(fields: dict[str, Any]) -> Optional[str]:
    name = fields.get("core:dataset")
    if name is None and fields.get("core:metadata_only") is True:
        raise ValueError("core:metadata_only is set, so there are no samples")
    if name is not None and not (isinstance(name, str) and re.fullmatch(r"[^/\\\0]{1,255}", name)):
        raise ValueError(f"core:dataset is {_shown(name)}; it must be a file name with no folder")
    return name


def _starts(fields: dict[str, Any], captures: list[dict[str, Any]]) -> list[int]:
    """Writers differ on whether core:sample_start counts from core:offset or from 0."""
    starts = [_count(capture, "sample_start") for capture in captures]
    if starts != sorted(starts):
        raise ValueError("captures must be in the order of their core:sample_start")
    offset = _count(fields, "offset")
    return [start - offset for start in starts] if starts[0] >= offset else starts


def _extents(
    fields: dict[str, Any], captures: list[dict[str, Any]], data: Extent, sample_bytes: int
) -> Iterator[Extent]:
    """The samples of each capture."""
    starts = _starts(fields, captures)
    headers = [_count(capture, "header_bytes") for capture in captures]
    trailing = _count(fields, "trailing_bytes")
    if data.size is None:
        if len(captures) > 1 or headers[0] or trailing:
            raise ValueError("samples from a pipe cannot have several captures, or other bytes")
        yield data
        return
    if sum(headers) + trailing > data.size:
        raise ValueError(
            f"core:header_bytes and core:trailing_bytes come to {sum(headers) + trailing}, "
            f"but the data has only {data.size} bytes"
        )
    # Samples before the first capture belong to it, unless its header lies between.
    starts[0] = starts[0] if headers[0] else 0
    end, passed = data.size - trailing, 0
    for start, following, header in zip(starts, [*starts[1:], MOST_COUNT], headers):
        passed += header
        first, last = (min(end, passed + index * sample_bytes) for index in (start, following))
        yield Extent(data.file, data.start + first, last - first)


def _gaps(fields: dict[str, Any], captures: list[dict[str, Any]]) -> list[int]:
    lost: list[int] = []
    for capture, start in zip(captures, _starts(fields, captures)):
        stated = "core:global_index" in capture
        lost.append(_count(capture, "global_index") - start if stated else (lost or [0])[-1])
    return [0] + [max(0, after - before) for before, after in zip(lost, lost[1:])]


def _frequencies(captures: list[dict[str, Any]]) -> Iterator[Optional[float]]:
    """A capture that states none, such as one that only marks a gap, was not retuned."""
    frequency = None
    for capture in captures:
        stated = _number(capture, "frequency", -MOST_FREQUENCY, MOST_FREQUENCY)
        frequency = frequency if stated is None else stated
        yield frequency


def read(name: str, meta: Extent, open_data: Callable[[Optional[str]], Extent]) -> Recording:
    """open_data is given the name in core:dataset, if there is one."""
    try:
        fields, captures = _parse(meta)
        datatype, channels = _datatype(fields)
        layout = LAYOUTS[datatype]
        rate = _number(fields, "sample_rate", LEAST_RATE, MOST_RATE)
        data = open_data(_dataset_name(fields))
        parts = [
            Capture((extent,), layout, frequency, gap)
            for extent, frequency, gap in zip(
                _extents(fields, captures, data, layout.sample_bytes * channels),
                _frequencies(captures),
                _gaps(fields, captures),
            )
        ]
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    description = fields.get("core:description")
    description = description if isinstance(description, str) else ""
    return Recording(name, datatype, parts, rate, channels, description)


def pair_names(stem: str, ending: str) -> tuple[str, str]:
    """The metadata's and the data's, in the letter case of the one that was named."""
    endings = (".sigmf-meta", ".sigmf-data")
    meta, data = (stem + (one.upper() if ending.isupper() else one) for one in endings)
    return meta, data


def dataset_path(meta_path: str, dataset: str) -> str:
    """Only a plain file beside the metadata: a stranger's recording may name anything."""
    path = os.path.join(os.path.dirname(meta_path), dataset)
    if os.path.islink(path) or not os.path.isfile(path):
        raise ValueError(f"core:dataset is {_shown(dataset)}, which is no plain file beside it")
    return path


def dumps(
    datatype: str, rate: float, frequency: Optional[float], description: str, recorder: str
) -> bytes:
    capture: dict[str, float] = {"core:sample_start": 0}
    if frequency:
        capture["core:frequency"] = frequency
    top = {
        "global": {
            "core:datatype": datatype,
            "core:version": "1.0.0",
            "core:sample_rate": rate,
            "core:description": description,
            "core:recorder": recorder,
        },
        "captures": [capture],
        "annotations": [],
    }
    return json.dumps(top, indent=2).encode() + b"\n"
