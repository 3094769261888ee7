# SPDX-License-Identifier: GPL-3.0-or-later
"""One recording in several files: which they are, and how they join."""

import dataclasses
import fnmatch
import os
import re
import shlex
from typing import Any, Callable, Iterator, Optional

from .samples import Capture, Recording

MOST_PARTS = 500  # each stays open, and a process may usually open 1024 files
CUT_NAME_LEAST = 8  # characters of a name that its header field had no room for


def _in_order(name: str) -> list[Any]:
    """take_9 comes before take_10, and take before both."""
    words = re.split("([0-9]+)", os.path.splitext(name)[0])
    return [[int(word) if index % 2 else word for index, word in enumerate(words)], name]


def _beside(path: str, wanted: Callable[[str], Any]) -> list[str]:
    """Only plain files in the same folder: a stranger's header may name anything."""
    folder = os.path.dirname(path)
    try:
        names = sorted(filter(wanted, os.listdir(folder or ".")), key=_in_order)
    except OSError:
        return []
    paths = (os.path.join(folder, name) for name in names if not name.startswith("._"))
    return list(filter(os.path.isfile, paths))


def matching(pattern: str) -> list[str]:
    """The files that a name with * or ? stands for."""
    last = os.path.basename(pattern).replace("[", "[[]")
    if os.path.lexists(pattern) or not re.search("[*?]", last):
        return [pattern]
    if paths := _beside(pattern, lambda name: fnmatch.fnmatchcase(name, last)):
        return paths
    raise ValueError(f"no file matches {pattern}")


def _named_next(part: Recording) -> Optional[str]:
    """Windows ignores letter case, and a long path loses its end in the header."""
    wanted = part.next_name.lower()
    is_whole = wanted.endswith((".wav", ".rf64"))
    if not is_whole and len(wanted) < CUT_NAME_LEAST:
        return None
    found = _beside(part.name, lambda name: name.lower().startswith(wanted))
    if is_whole:
        found = [path for path in found if len(os.path.basename(path)) == len(wanted)]
        found.sort(key=lambda path: os.path.basename(path) != part.next_name)
    else:
        found = [path for path in found if _in_order(path) > _in_order(part.name)]
        found = [path for path in found if path.lower().endswith((".wav", ".rf64"))]
    if is_whole and not found:
        part.warnings.append(f"{part.name} goes on in {part.next_name!a}, which is not beside it")
    return found[0] if found else None


def _candidates(part: Recording) -> list[str]:
    if not part.first_name:
        return list(filter(None, [_named_next(part)]))
    # SDR Console names the first part in each.
    is_first = os.path.basename(part.name) == part.first_name
    return [
        path
        for path in _beside(part.name, lambda name: name.lower().endswith((".wav", ".rf64")))
        if is_first or _in_order(path) > _in_order(part.name)
        if os.path.basename(path) != part.first_name
    ]


def following(first: Recording, read: Callable[[str], Recording]) -> Iterator[Recording]:
    """The parts that the headers lead to."""
    last, seen = first, {os.path.realpath(first.name)}
    paths = _candidates(first)
    while paths:
        if (real := os.path.realpath(path := paths.pop(0))) in seen:
            continue
        seen.add(real)
        try:
            part = read(path)
            if part.first_name != first.first_name:
                continue
            _require_alike(first, part)
        except ValueError as error:
            if not first.first_name:
                first.warnings.append(f"the recording stops after {last.name}: {error}")
            continue
        yield (last := part)
        paths = paths if first.first_name else _candidates(part)


def _require_alike(first: Recording, part: Recording) -> None:
    for what, one, other in (
        ("sample rate", first.sample_rate, part.sample_rate or first.sample_rate),
        ("number of channels", first.channels, part.channels),
    ):
        if one != other:
            raise ValueError(
                f"{part.name} cannot follow {first.name}: "
                f"its {what} is {other:.9g}, not {f'{one:.9g}' if one else 'unstated'}"
            )


def joined(parts: list[Recording]) -> Recording:
    if len(parts) > MOST_PARTS:
        raise ValueError(f"{parts[0].name} has more than {MOST_PARTS} parts")
    captures: list[Capture] = list(parts[0].captures)
    for before, part in zip(parts, parts[1:]):
        _require_alike(parts[0], part)
        last, first = captures[-1], part.captures[0]
        if first.frequency is None:
            part.tune(last.frequency)
            first = part.captures[0]
        # Only bare samples are ever cut in the middle of one.
        if before.is_bare and (last.layout, last.frequency) == (first.layout, first.frequency):
            captures[-1] = last._replace(extents=last.extents + first.extents)
        else:
            captures.append(first)
        captures += part.captures[1:]
    return dataclasses.replace(
        parts[0],
        captures=captures,
        paths=[path for part in parts for path in part.paths],
        warnings=[warning for part in parts for warning in part.warnings],
    )


def ending(recording: Recording) -> str:
    """For a transfer that the recording cuts short. A name alone is no proof of a next part."""
    last = recording.paths[-1]
    stem, extension = os.path.splitext(os.path.basename(last))
    shape = re.escape(re.sub("[0-9]+", "0", stem))

    def is_like(name: str) -> bool:
        other = re.sub("[0-9]+", "0", os.path.splitext(name)[0])
        return name.endswith(extension) and bool(re.fullmatch(shape + r"[\W_]*0?\W?", other))

    later = [path for path in _beside(last, is_like) if _in_order(path) > _in_order(last)]
    if not (recording.can_rewind and later):
        return "the recording ends there"
    start = os.path.commonprefix([recording.name, later[0]]).rstrip("0123456789")
    pattern = shlex.quote(f"{start}*{extension}")
    return f"the recording ends there; if it goes on in {later[0]}, give --radio {pattern}"
