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
    separator = max(SEPARATORS, key=lambda each: _evenness(_rows(text[:SAMPLE_CHARACTERS], each)))
    rows = [row for row in _rows(text, separator) if not row[1][0].lower().startswith("sep=")]
    if not rows:
        raise NetKrigError(tr("The file is empty."))
    # A title fills one cell. The header is the first row that fills more.
    first = next((n for n, (_, cells) in enumerate(rows) if sum(map(bool, cells)) > 1), 0)
    header = rows[first][1]
    body = [row for row in rows[first + 1 :] if row[1] != rows[first][1]]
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


def _rows(text: str, separator: str) -> list[tuple[int, list[str]]]:
    """The rows that hold anything, with their line numbers and without empty cells at the end."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows = []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            rows += [(reader.line_num, cells)] if cells else []
    except csv.Error:
        raise NetKrigError(
            tr("Line {line} cannot be read. Check its quotes.", line=reader.line_num)
        ) from None
    return rows


def _evenness(rows: list[tuple[int, list[str]]]) -> tuple[bool, int, int]:
    """Whether no row is wider than the first that is split, how many are, and that one's width."""
    widths = [len(cells) for _, cells in rows if len(cells) > 1]
    if not widths:
        return False, 0, 0
    return 2 * len(widths) > len(rows) and max(widths) == widths[0], len(widths), widths[0]
