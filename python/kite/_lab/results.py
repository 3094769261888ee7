# SPDX-License-Identifier: GPL-3.0-or-later
"""Result files: a row per point, as CSV or as JSON lines, by the file's extension."""

import csv
import io
import json
import math
import os
import re
from typing import Any, Iterator, NamedTuple, Sequence

from .. import _text
from . import cells
from .points import Row

FORMAT = 1
MOST_BYTES = 64 << 20
MOST_TITLE_LINES = 100


class Table(NamedTuple):
    rows: list[Row]
    title: Sequence[str] = ()  # the user's own lines above a CSV's column names


def _is_csv(path: str) -> bool:
    extension = os.path.splitext(path)[1].lower()
    if extension not in (".csv", ".json", ".jsonl"):
        raise ValueError(f"{path}: a result file must end in .csv, .json or .jsonl")
    return extension == ".csv"


def _column_name(heading: str) -> str:
    return re.sub(r"[\s-]+", "_", heading.strip().lower())


def _find_header(lines: list[str]) -> tuple[int, str]:
    """The index of the line of column names, and its delimiter."""
    for index, line in enumerate(lines[:MOST_TITLE_LINES]):
        delimiter = max(",;\t|", key=line.count)
        names = {_column_name(cell.strip(' "')) for cell in line.rstrip().split(delimiter)}
        if {"format", "frames"} <= names:
            return index, delimiter
    raise ValueError("no line names the columns 'format' and 'frames' of a gr_kite result")


def _csv_rows(lines: list[str], header: int, delimiter: str) -> Iterator[tuple[int, Row]]:
    reader = csv.reader(lines[header:], delimiter=delimiter, skipinitialspace=True)
    names = [_column_name(cell) or f"column_{i}" for i, cell in enumerate(next(reader), 1)]
    if len(set(names)) < len(names):
        raise ValueError(f"line {header + 1}: two columns have the same name")
    for row in reader:
        line = header + reader.line_num
        if not "".join(row).strip():
            continue
        if len(row) > len(names):
            raise ValueError(
                f"line {line}: there are more cells than column names; "
                "a number with a comma needs quotes, or semicolons between cells"
            )
        yield line, {name: cell.strip() for name, cell in zip(names, row) if cell.strip()}


def _json_rows(text: str) -> Iterator[tuple[int, Any]]:
    """Objects one after another, however they are indented, or in an array."""
    decoder, between = json.JSONDecoder(), re.compile(r"[^\s,\[\]]")
    line, counted, end = 1, 0, 0
    while start := between.search(text, end):
        line, counted = line + text.count("\n", counted, start.start()), start.start()
        try:
            row, end = decoder.raw_decode(text, counted)
        except json.JSONDecodeError as error:
            raise ValueError(f"line {error.lineno}: not JSON: {error.msg}") from None
        if isinstance(row, dict):
            row = {_column_name(name): cell for name, cell in row.items() if cell is not None}
        yield line, row


def _checked(line: int, row: Any) -> Row:
    try:
        if not isinstance(row, dict) or not re.fullmatch(
            rf"{FORMAT}([.,]0*)?(e\+0+)?", str(row.get("format")).lower()
        ):
            raise ValueError(f"not a gr_kite result: its format must be {FORMAT}")
        return cells.typed(row)
    except ValueError as error:
        raise ValueError(f"line {line}: {error}") from None


def _parse(text: str, is_csv: bool) -> Table:
    # A Markdown fence and Excel's sep= line are no part of the table.
    lines = [
        "\n" if line.lower().startswith(("```", "sep=", '"sep=')) else line
        for line in io.StringIO(text, newline=None)
    ]
    if not "".join(lines).strip():
        return Table([])
    if not is_csv:
        return Table([_checked(*row) for row in _json_rows("".join(lines))])
    header, delimiter = _find_header(lines)
    return Table(
        [_checked(*row) for row in _csv_rows(lines, header, delimiter)],
        [line for line in lines[:header] if line.strip()],
    )


def load(path: str) -> Table:
    """The rows so far; none if there is no file yet."""
    is_csv = _is_csv(path)
    if not os.path.isfile(path):
        return Table([])
    with open(path, "rb") as file:
        data = file.read(MOST_BYTES + 1)
    try:
        if len(data) > MOST_BYTES:
            raise ValueError(f"it passes the limit of {MOST_BYTES >> 20} MiB")
        return _parse(_text.decode(data), is_csv)
    except (ValueError, RecursionError, csv.Error) as error:
        raise ValueError(
            f"{path}: {error}. The file is left alone: correct it, or choose another name"
        ) from None


def _known(cell: Any) -> Any:
    return None if isinstance(cell, float) and math.isnan(cell) else cell


def dumps(path: str, table: Table) -> bytes:
    rows = [
        {"format": FORMAT, **{name: _known(cell) for name, cell in row.items()}}
        for row in table.rows
    ]
    if not _is_csv(path):
        return _text.encode("".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows))
    text = io.StringIO()
    text.writelines(table.title)
    writer = csv.DictWriter(
        text, list(dict.fromkeys(name for row in rows for name in row)), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(rows)
    return _text.encode(text.getvalue())
