# SPDX-License-Identifier: GPL-3.0-or-later
"""The link settings that travel in a recording's description, written as the command's flags."""

import contextlib
import json
import math
import re
from typing import Any, Callable, Collection, Optional

from .._settings import SETTINGS
from .._units import Span, number_in
from ..kite_python import code, link_config

MOST_DESCRIPTION = 10_000  # characters that are searched
FLAG_AND_VALUE = re.compile(r'(?<!\S)(--?[a-z-]+)\s+("(?:[^"\\]|\\.){0,999}"|[\w.,+-]*\w)')
LONGEST_RATE = 0.05  # a lower one lengthens the original code

Parse = Callable[[str], Any]


def _number(low: float, high: float, kind: type = float) -> Parse:
    def parse(text: str) -> Any:
        number = number_in(text, Span(low, high), "it")
        if kind(number) != number:
            raise ValueError(f"'{text}' is not a whole number")
        return kind(number)

    return parse


def _choice(*names: str) -> Parse:
    def parse(text: str) -> str:
        if text.lower() not in names:
            raise ValueError(f"'{text}' is not one of {', '.join(names)}")
        return text.lower()

    return parse


def _q(text: str) -> str:
    if text not in ("formula", "table") and not re.fullmatch(r"[\d.e+-]+(,[\d.e+-]+){18}", text):
        raise ValueError("it must be formula, table or 19 values")
    return text


# What a receiver must share with the sender. Never a key, nor the path of any file.
FLAGS: dict[str, Parse] = {
    "--code": _choice("lifted", "short", "improved", "original"),
    "-k": _number(64, 131072, int),
    "--seed": _number(0, 2**32 - 1, int),
    "--q": _q,
    "--rate": _number(0.01, 1),
    "--sample-rate": _number(1e3, 1e9),
    "--samples-per-symbol": _number(2, 32, int),
    "--window": _number(0, 65535, int),
    "--air-format": _number(1, (SETTINGS["air_format"].range or (1, 2))[1], int),
    "--waveform": _choice(*SETTINGS["waveform"].choices),
    "--link": str,
}
OF_LINK = {one.dest: one.name for one in SETTINGS.values() if one.flag in FLAGS}


def _name(flag: str) -> str:
    return flag.lstrip("-").replace("-", "_")


def _values(link: link_config) -> dict[str, Any]:
    q = ",".join(map(repr, link.code._recipe()[0])) or "formula"
    of_code = {"code": link.code.family, "k": link.code.k, "seed": link.code.seed, "q": q}
    return {**of_code, **{dest: getattr(link, name) for dest, name in OF_LINK.items()}}


def describe(link: Optional[link_config], sample_rate: float, samples_per_symbol: int) -> str:
    """Without a link, the samples may be anything."""
    if link is None:
        return ""
    values = {**_values(link), "sample_rate": sample_rate, "samples_per_symbol": samples_per_symbol}
    words = [f"gr-kite air format {link.air_format};"]
    for flag, parse in FLAGS.items():
        value = values[_name(flag)]
        text = f"{value:.12g}" if isinstance(value, float) else str(value)
        if (flag, text) not in (("--link", ""), ("--q", "formula")):
            with contextlib.suppress(ValueError):  # a 0 that stands for the default
                parse(text)
                words += [flag, json.dumps(text) if flag == "--link" else text]
    return " ".join(words)


class Notes:
    """Those of one recording. Each is checked only if it is used."""

    def __init__(self, name: str = "", description: str = "") -> None:
        text = description[:MOST_DESCRIPTION].replace("\N{NO-BREAK SPACE}", " ")
        found = FLAG_AND_VALUE.findall(text.partition("gr-kite air format")[2])
        self._name, self._texts = name, {flag: text for flag, text in found if flag in FLAGS}

    def take(self, names: Collection[str], given: Collection[str]) -> dict[str, Any]:
        """Those of these names, unless they are given. No later call returns any of them."""
        settings = {}
        for flag in [flag for flag in self._texts if _name(flag) in names]:
            text = self._texts.pop(flag)
            try:
                if _name(flag) not in given:
                    value = json.loads(text) if text.startswith('"') else text
                    settings[_name(flag)] = FLAGS[flag](value)
            except ValueError as error:
                raise ValueError(
                    f"{self._name}: the {flag} in its description: {ascii(str(error))[1:-1]}"
                ) from None
        return settings

    def take_all(self, given: Collection[str]) -> dict[str, Any]:
        return self.take([*map(_name, FLAGS)], given)

    def changes_to(self, link: link_config) -> dict[str, Any]:
        """As link_config's arguments. What the link has at other than its default stays."""
        if not self._texts:
            return {}
        now, usual = _values(link), _values(link_config())
        noted = self.take_all([name for name, value in now.items() if value != usual[name]])
        changes = {OF_LINK[name]: value for name, value in noted.items() if name in OF_LINK}
        if len(changes) < len(noted) and not link.code._recipe()[1]:
            changes["code"] = _code({**now, **noted})
        return changes


def _code(values: dict[str, Any]) -> code:
    family, k, rate, q = (values[name] for name in ("code", "k", "rate", "q"))
    is_long = family == "original" and 0 < rate < LONGEST_RATE
    return code(
        family,
        k,
        values["seed"],
        q=[*map(float, q.split(","))] if "," in q else q,
        max_length=min(100 * k, math.ceil(k / rate)) if is_long else 0,
    )
