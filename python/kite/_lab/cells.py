# SPDX-License-Identifier: GPL-3.0-or-later
"""The cells of a result row, as a spreadsheet of any country saves them."""

import math
import re
import unicodedata
from typing import Any, Optional, Sequence

from .points import BER_COUNTS, COST_COUNTS, HARQ_COUNTS, SETTINGS, Row

KEYWORDS = ("command", "code", "fingerprint", "decoder", "mod", "channel", "scheme")
FRACTIONS = (
    "esn0_db",
    "ebn0_db",
    "decoder_seconds",
    "efficiency_sum",
    "efficiency_squared_sum",
    *COST_COUNTS,
)
WHOLE = {"format", *SETTINGS, *BER_COUNTS, *HARQ_COUNTS} - {"crc", *KEYWORDS, *FRACTIONS}
NEEDED = {
    "ber": [name for name in SETTINGS if name not in ("scheme", "crc")] + list(BER_COUNTS),
    "harq": [*SETTINGS, *HARQ_COUNTS],
}
TRUTHS = {
    **dict.fromkeys(("true", "1", "yes", "wahr", "vrai", "verdadero", "vero"), True),
    **dict.fromkeys(("false", "0", "no", "falsch", "faux", "falso"), False),
}


def _plain(cell: Any) -> str:
    return unicodedata.normalize("NFKC", str(cell)).replace("\N{MINUS SIGN}", "-").strip().lower()


def _decimal_mark(row: Row) -> str:
    """Told by the cells that cannot be a whole number with its thousands grouped."""
    marks = [
        found[1]
        for cell in row.values()
        if isinstance(cell, str)
        and (found := re.fullmatch(r"-?\d+([.,])\d+(e[-+]?\d+)?", _plain(cell)))
        and not re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", _plain(cell))
    ]
    return max(".,", key=marks.count)


def _number(cell: Any, mark: str) -> float:
    """NaN if it is none."""
    if isinstance(cell, str):
        cell = _plain(cell)
        groups = f"[ '{'.' if mark == ',' else ','}]"
        if re.match(rf"-?[1-9]\d{{0,2}}({groups}\d{{3}})+(\{mark}|$)", cell):
            cell = re.sub(groups, "", cell)
        cell = cell.replace(mark, ".")
    try:
        return float(cell)
    except (ValueError, TypeError, OverflowError):
        return math.nan


def _value(name: str, cell: Any, mark: str) -> Any:
    if name in KEYWORDS:
        if not re.fullmatch("[a-z0-9_-]+", _plain(cell)):
            raise ValueError(f"{name} is {ascii(cell)[:40]}; it must be one plain word")
        return _plain(cell)
    if name == "crc":
        if _plain(cell) not in TRUTHS:
            raise ValueError(f"crc is {ascii(cell)[:40]}; it must be true or false")
        return TRUTHS[_plain(cell)]
    number = _number(cell, mark)
    if name in WHOLE:
        if not (number >= 0 and number.is_integer()):
            raise ValueError(f"{name} is {ascii(cell)[:40]}; it must be a whole number")
        return int(cell) if str(cell).isdecimal() else int(number)
    if name in FRACTIONS:
        if not math.isfinite(number):
            raise ValueError(f"{name} is {ascii(cell)[:40]}; it must be a number")
        return number
    # The rest is only written back, beside new rows that have decimal points.
    return number if mark == "," and math.isfinite(number) else cell


def figures(cells: Row, numbers: Sequence[str], truths: Sequence[str]) -> Optional[Row]:
    """These cells of a row that typed() left alone; None if one is missing or damaged."""
    mark = _decimal_mark(cells)
    found: Row = {name: _number(cells.get(name), mark) for name in numbers}
    found.update({name: TRUTHS.get(_plain(cells.get(name)), math.nan) for name in truths})
    return found if all(map(math.isfinite, found.values())) else None


def typed(cells: Row) -> Row:
    """A row that can be resumed from, or an error that names the cell that cannot."""
    mark = _decimal_mark(cells)
    command = re.search("|".join(NEEDED), _plain(cells.get("command", "ber")))
    if not command:
        return {**cells, "format": int(_number(cells["format"], mark))}  # another command's
    row = {name: _value(name, cell, mark) for name, cell in cells.items()}
    for name in NEEDED[command[0]]:
        if name not in row:
            raise ValueError(f"{name} is missing")
    if not re.fullmatch("0x[0-9a-f]{16}", row["fingerprint"]):
        raise ValueError("fingerprint must be 0x and 16 hexadecimal digits")
    if row["frame_errors"] > row["frames"]:
        raise ValueError("frame_errors is larger than frames")
    if row.get("decoder_seconds", 1) <= 0:
        raise ValueError("decoder_seconds must be above 0; save the file with all its digits")
    return row
