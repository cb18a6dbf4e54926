"""CSV files as spreadsheets save them: any usual separator, a title above, empty rows."""

from __future__ import annotations

import csv
import io
from collections import Counter

from ..errors import NetKrigError
from ..language import tr

SEPARATORS = "\t;,|"
SAMPLE_CHARACTERS = 100_000


def parse_table(text: str) -> tuple[list[str], list[list[str]]]:
    """The header and the rows, trimmed, all of one width."""
    sample = text[:SAMPLE_CHARACTERS]
    separator = max(SEPARATORS, key=lambda each: _evenness(_rows(sample, each)))
    # Excel may name the separator on a line of its own.
    rows = [
        (line, cells)
        for line, cells in _rows(text, separator)
        if not cells[0].lower().startswith("sep=")
    ]
    if not rows:
        raise NetKrigError(tr("The file is empty."))
    first = _header_position(rows)
    _, header = rows[first]
    # Files that were pasted together repeat the header.
    body = [(line, cells) for line, cells in rows[first + 1 :] if cells != header]
    for line, cells in body:
        if len(cells) > len(header):
            raise NetKrigError(
                tr(
                    "Line {line} has more values than the header has names. Check the separator, "
                    "and quote values that hold it.",
                    line=line,
                )
            )
    names = [name or f"field_{number}" for number, name in enumerate(header, start=1)]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise NetKrigError(tr('Two columns are called "{name}". Rename one.', name=repeated[0]))
    return names, [cells + [""] * (len(names) - len(cells)) for _, cells in body]


def _header_position(rows: list[tuple[int, list[str]]]) -> int:
    """A title fills one cell, so the header is the first row that fills more, if any does."""
    for position, (_, cells) in enumerate(rows):
        if sum(1 for cell in cells if cell) > 1:
            return position
    return 0


def _rows(text: str, separator: str) -> list[tuple[int, list[str]]]:
    """The rows that hold anything, with their line numbers and without empty cells at the end."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows = []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((reader.line_num, cells))
    except csv.Error:
        raise NetKrigError(
            tr("Line {line} cannot be read. Check its quotes.", line=reader.line_num)
        ) from None
    return rows


def _evenness(rows: list[tuple[int, list[str]]]) -> tuple[bool, int, int]:
    """How well a separator splits the rows, as a key that is larger for a better one.

    First, whether most rows are split and none is wider than the first of them; then how many are
    split; then the width of that first one.
    """
    widths = [len(cells) for _, cells in rows if len(cells) > 1]
    if not widths:
        return False, 0, 0
    most_are_split = 2 * len(widths) > len(rows)
    first_is_widest = max(widths) == widths[0]
    return most_are_split and first_is_widest, len(widths), widths[0]
