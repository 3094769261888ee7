# SPDX-License-Identifier: GPL-3.0-or-later
"""What a file's name tells: its format, and where and how fast it was sampled."""

import os
import re
from typing import Optional

from .samples import LAYOUTS

WAV, RF64, SIGMF, SDRIQ = "wav", "rf64", "sigmf", "sdriq"

_SPELLINGS = {
    "cf32_le": "cf32 fc32 f32 cfile complex raw",
    "cf64_le": "cf64 fc64",
    "ci32_le": "cs32 ci32 sc32",
    "ci16_le": "cs16 ci16 sc16 s16 c16 complex32s",
    "cu16_le": "cu16 complex32u",
    "ci8": "cs8 sc8 s8 c8 complex16s",
    "cu8": "u8 complex16u",
    WAV: "wav",
    RF64: "rf64",
    SDRIQ: "sdriq",
}
FORMATS = {  # extensions, and the values of the format flag
    **{name: name for name in LAYOUTS},
    **{word: name for name, words in _SPELLINGS.items() for word in words.split()},
}
_SIGMF_NAME = re.compile(r"(.*)\.sigmf(-meta|-data|\.gz|\.xz|\.zip|)", re.I | re.S)
_SCALES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_DECIMAL = r"\d+(?:[.,p]\d+)?"
_URH = re.compile(r"(?:^|-)(\d+(?:_\d+)?)([kmg]?)hz-(\d+(?:_\d+)?)([kmg]?)sps(?![a-z0-9])")
_DATE_OR_TIME = re.compile(r"\d\d[-_.:]\d\d[-_.:]$")  # but for its last field
Readings = tuple[float, ...]  # of one number, the likeliest first


def sigmf_parts(name: str) -> Optional[tuple[str, str]]:
    """The stem, and what follows .sigmf."""
    found = _SIGMF_NAME.fullmatch(name)
    return (found[1], found[2]) if found else None


def archive_member(name: str) -> Optional[tuple[str, str]]:
    """The two parts of ARCHIVE.sigmf/RECORDING."""
    found = re.fullmatch(r"(.*\.sigmf)/(.+)", name, re.I | re.S)
    return (found[1], found[2]) if found and os.path.isfile(found[1]) else None


def format_of(name: str) -> Optional[str]:
    if sigmf_parts(name) or archive_member(name):
        return SIGMF
    if by_extension := FORMATS.get(os.path.splitext(name)[1][1:].lower()):
        return by_extension
    is_pipe = os.path.exists(name) and not (os.path.isfile(name) or os.path.isdir(name))
    return "cf32_le" if name == "-" or is_pipe else None


def _value(digits: str, prefix: str) -> float:
    return round(float(re.sub("[_,p]", ".", digits)) * _SCALES[prefix], 6)


def _readings(unit: str, name: str) -> Readings:
    """In take_2_4MSps, an underscore may be a decimal point or may end the number of the take."""
    grouped = r"[1-9]\d{0,2}(?:[_,.]\d{3}){2,}"
    number = rf"(?<![^_ (\[@=-])(?:({grouped})|({_DECIMAL}) ?([kmg]?)){unit}(?![a-z0-9])"
    found = list(re.finditer(number, name))
    if len(found) != 1:
        return ()
    thousands, digits, prefix = found[0].groups()
    if thousands:
        return (float(re.sub(r"\D", "", thousands)),)
    plain, before = _value(digits, prefix), name[: found[0].start()]
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):  # a comma may also part the thousands
        return (plain, 1000 * plain) if prefix else (1000 * plain,)
    whole = re.search(r"(?<![a-z0-9])(0|[1-9]\d{0,3})_$", before)
    if not (whole and prefix and digits.isdigit()):
        return (plain,)
    decimal = _value(f"{whole[1]}.{digits}", prefix)
    return (plain, decimal) if _DATE_OR_TIME.search(before[: whole.start()]) else (decimal, plain)


def rates_and_frequencies(path: str) -> tuple[Readings, Readings]:
    name = os.path.basename(path).lower()
    if gqrx := re.search(r"_\d{8}_\d{6}_(\d+)_(\d+)_fc(?![a-z0-9])", name):
        return (float(gqrx[2]),), (float(gqrx[1]),)
    if rtl_433 := re.search(rf"(?<![^_-])({_DECIMAL})m_({_DECIMAL})k(?![a-z0-9])", name):
        return (_value(rtl_433[2], "k"),), (_value(rtl_433[1], "m"),)
    if urh := _URH.search(name):  # a bandwidth may follow, also in Hz
        return (_value(urh[3], urh[4]),), (_value(urh[1], urh[2]),)
    return _readings("sps", name), _readings("hz", name)
