# SPDX-License-Identifier: GPL-3.0-or-later
"""Frequencies and ranges, as people write them."""

import contextlib
import re
from typing import Any, NamedTuple, Sequence

EXPONENTS = {"": "", "k": "e3", "K": "e3", "M": "e6", "G": "e9", "g": "e9"}


class Span(NamedTuple):
    low: float
    high: float


def within(value: float, spans: Sequence[Span]) -> bool:
    """A driver that gives no range is taken to allow anything."""
    return not spans or any(low <= value <= high for low, high in spans)


def without_prefix(text: str) -> str:
    """433.9M, 500k or 2.4GHz as float() takes it. Other text stays as it is."""
    match = re.fullmatch(r"([-+]?[\d.]+) ?([kKMGg]?)(?:[Hh][Zz])?", text.strip())
    return match[1] + EXPONENTS[match[2]] if match else text


def number_in(value: Any, span: Span, name: str) -> float:
    """A number, or text that may have a prefix."""
    with contextlib.suppress(ValueError):
        if within(number := float(without_prefix(str(value))), [span]):
            return number
    raise ValueError(
        f"{name} is {value!a}; it must be a number from {span.low:.12g} to {span.high:.12g}"
    )


def si(value: float, unit: str = "Hz") -> str:
    for scale, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= scale:
            return f"{value / scale:.9g} {prefix}{unit}"
    return f"{value:.9g} {unit}"


def spans_text(spans: Sequence[Span], unit: str = "Hz") -> str:
    if len(spans) > 4:
        return f"{si(spans[0].low, unit)} to {si(spans[-1].high, unit)}, in {len(spans)} steps"
    texts = [
        si(low, unit) if low == high else f"{si(low, unit)} to {si(high, unit)}"
        for low, high in spans
    ]
    return ", ".join(texts) or "not stated"


def merged(spans: Sequence[Span]) -> list[Span]:
    """In order, with those that touch joined."""
    result: list[Span] = []
    for span in sorted(spans):
        if result and span.low <= result[-1].high:
            span = Span(result[-1].low, max(span.high, result.pop().high))
        result.append(span)
    return result
