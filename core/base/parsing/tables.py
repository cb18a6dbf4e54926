"""CSV files as spreadsheets save them: any usual separator, titles, totals, notes, empty rows."""

from __future__ import annotations

import csv
import re
from contextlib import suppress
from typing import Callable

from ..errors import NetKrigError
from ..language import tr
from ..memory import KEPT, Budget
from .margins import Row, header_position, is_units, number_columns, total_rows, without_notes

SEPARATORS = "\t;,|"
SAMPLE_CHARACTERS = 100_000
SAMPLE_ROWS = 100
# Excel may name the separator on a line of its own.
SEPARATOR_LINE = re.compile(r'\s*"?sep=([^\w"\r\n])', re.IGNORECASE)
# A polygon as text is far longer than the csv module allows a cell to be.
MAX_CELL_CHARACTERS = 100_000_000
LINE = re.compile(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")
# Bytes in Python: of a row, of a cell, and of a text besides its characters.
ROW_BYTES = 200
CELL_BYTES = 8
TEXT_BYTES = 56

LeaveOut = Callable[[str, list[Row]], None]
"""Is told of rows that are no data, and whether they are ``titles``, ``notes`` or ``totals``."""


def parse_table(
    text: str, leave_out: LeaveOut = lambda kind, rows: None
) -> tuple[list[str], list[list[str]]]:
    """The header and the rows, trimmed, all of one width."""
    named = SEPARATOR_LINE.match(text)
    separator = named[1] if named else _separator(text[:SAMPLE_CHARACTERS])
    _claim_memory(text, separator)
    rows = _rows(text, separator)[1 if named else 0 :]
    if not rows:
        raise NetKrigError(tr("The file is empty."))
    _refuse_open_quote(rows[-1], text, separator)
    numeric = number_columns(rows)
    position = header_position(rows, numeric)
    if position is None:
        header = Row(0, [], max(row.width for row in rows))
        below = rows
    else:
        header = rows[position]
        below = rows[position + 1 :]
        leave_out("titles", rows[:position])
    # Files that were pasted together repeat the header.
    body = without_notes([row for row in below if row.cells != header.cells], numeric, header.width)
    if len(body) > 1 and is_units(body[0], numeric):
        body = body[1:]
    leave_out("notes", _others(below, body))
    totals = total_rows(body, numeric)
    leave_out("totals", totals)
    body = _others(body, totals)
    names = _names(header, body, numeric)
    return names, [row.cells + [""] * (len(names) - len(row.cells)) for row in body]


def bytes_of_rows(rows: list[list[str]]) -> int:
    """Python keeps one copy of each text of one character."""
    texts = sum(TEXT_BYTES + len(cell) for row in rows for cell in row if len(cell) > 1)
    return texts + sum(ROW_BYTES + CELL_BYTES * len(row) for row in rows)


def _claim_memory(text: str, separator: str) -> None:
    """The features that are made of the rows take as much again."""
    sample = text[:SAMPLE_CHARACTERS]
    rows = [row.cells for row in _rows(sample, separator)]
    size = 2 * bytes_of_rows(rows) * len(text) / max(len(sample), 1)
    advice = tr("Most is for the cells of this file. Convert it to a GeoPackage, or split it.")
    Budget().claim(KEPT, "cells", size, advice)


def _others(rows: list[Row], some: list[Row]) -> list[Row]:
    lines = {row.line for row in some}
    return [row for row in rows if row.line not in lines]


def _names(header: Row, body: list[Row], numeric: list[int]) -> list[str]:
    """A name for each column that holds anything. Remarks under a repeated name are numbered."""
    for row in body:
        if row.width > header.width and len(row.cells) > len(header.cells):
            raise NetKrigError(
                tr(
                    "Line {line} has more values than the header has names. Check the separator, "
                    "and quote values that hold it.",
                    line=row.line,
                )
            )
    names: list[str] = []
    for column in range(max(len(row.cells) for row in (header, *body))):
        name = header.cell(column) or f"field_{column + 1}"
        if name in names and column in numeric:
            raise NetKrigError(tr('Two columns are called "{name}". Rename one.', name=name))
        names.append(f"{name}_{column + 1}" if name in names else name)
    return names


def _rows(text: str, separator: str) -> list[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL_CHARACTERS))
    # A StringIO would copy the text, at four bytes a character.
    lines = (line[0] for line in LINE.finditer(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = []
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(reader.line_num, cells, len(raw)))
    except csv.Error:
        raise _bad_quotes(reader.line_num) from None
    return rows


def _refuse_open_quote(last: Row, text: str, separator: str) -> None:
    """A quote that is never closed swallows the rows after it into one cell."""
    swallowed = last.cells[-1].splitlines()[1:]
    if any(separator in line for line in swallowed) and text.count('"') % 2:
        raise _bad_quotes(last.line - len(swallowed))


def _bad_quotes(line: int) -> NetKrigError:
    return NetKrigError(tr("Line {line} cannot be read. Check its quotes.", line=line))


def _separator(sample: str) -> str:
    """The one that splits most rows evenly; a space if none does, and spaces part numbers."""
    best = max(SEPARATORS, key=lambda each: _evenness(sample, each))
    if not _evenness(sample, best)[0] and _has_spaced_numbers(sample):
        return " "
    return best


def _has_spaced_numbers(sample: str) -> bool:
    with suppress(NetKrigError):
        return len(number_columns(_rows(sample, " ")[:SAMPLE_ROWS])) > 1
    return False


def _evenness(sample: str, separator: str) -> tuple[int, int, int]:
    """How many rows are split and fit under the header, how many match it, and its width."""
    rows = _rows(sample, separator)[:SAMPLE_ROWS] if separator in sample else []
    if not rows:
        return 0, 0, 0
    position = header_position(rows, number_columns(rows)) or 0
    width = rows[position].width
    widths = [row.width for row in rows[position:] if row.width > 1]
    if 2 * len(widths) <= len(rows) - position and width == 1:
        return 0, 0, 0
    # A row that is too wide still speaks for its separator, though less.
    return sum(2 if each <= width else 1 for each in widths), widths.count(width), width
