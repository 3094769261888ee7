# SPDX-License-Identifier: GPL-3.0-or-later
"""Result files: a row a point, as CSV or as JSON lines, by the file's extension."""

import csv
import io
import json
import os
from typing import Any, Sequence

from .points import Row

FORMAT = 1
MOST_BYTES = 64 << 20


def _is_csv(path: str) -> bool:
    extension = os.path.splitext(path)[1].lower()
    if extension not in (".csv", ".json", ".jsonl"):
        raise ValueError(f"{path}: a result file must end in .csv, .json or .jsonl")
    return extension == ".csv"


def _typed(name: str, cell: str) -> Any:
    if name == "version":
        return cell
    try:
        return json.loads(cell.lower())
    except ValueError:
        return cell


def _parse(path: str, text: str) -> list[Any]:
    lines = [line for line in text.splitlines() if line.strip(" \t,;")]
    if not _is_csv(path):
        return [json.loads(line) for line in lines]
    delimiter = max(",;\t", key=lines[0].count) if lines else ","
    rows: list[Any] = [
        {name.strip(): _typed(name.strip(), cell.strip()) for name, cell in row.items() if cell}
        for row in csv.DictReader(lines, delimiter=delimiter, skipinitialspace=True)
    ]
    return rows or [None] * len(lines)


def load(path: str) -> list[Row]:
    """The rows so far; none if there is no file yet."""
    _is_csv(path)
    if not os.path.isfile(path):
        return []
    with open(path, "rb") as file:
        data = file.read(MOST_BYTES + 1)
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        rows = _parse(path, data.decode(encoding)) if len(data) <= MOST_BYTES else [None]
    except (ValueError, AttributeError, csv.Error):
        rows = [None]
    for number, row in enumerate(rows, 1):
        if not isinstance(row, dict) or row.get("format") != FORMAT:
            raise ValueError(
                f"{path}, row {number}: not a gr_kite result of format {FORMAT}; "
                "it is left alone, so choose another name"
            )
    return rows


def dumps(path: str, rows: Sequence[Row]) -> bytes:
    rows = [{"format": FORMAT, **row} for row in rows]
    if not _is_csv(path):
        return "".join(json.dumps(row) + "\n" for row in rows).encode()
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list(dict.fromkeys(name for row in rows for name in row)), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()
