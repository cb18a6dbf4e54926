"""What surrounds the data in a sheet: titles above the header, and units, totals and notes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from statistics import median_high
from typing import NamedTuple

import numpy as np

from ..errors import NetKrigError
from .axes import find_axes
from .numbers import MISSING, is_number, parse_numbers, tidy

MAX_TITLE_ROWS = 60
SAMPLE_ROWS = 300
MAX_TOTAL_ROWS = 3
YEAR = re.compile("(19|20)[0-9]{2}")
NOTE = re.compile(r"[#*※©`]|\(?(注|出典|出所|資料|備考|notes?\b|sources?\b|quelle\b|fuente\b)")
TOTAL = re.compile(
    "(grand )?totals?|totale|totaal|sum|summe|suma|somme|gesamt|insgesamt|razem|итого|всего|all"
    "|average|mean|合計|総計|総数|計|全国|全体|平均|合计|总计|總計|합계|총계|계"
)
TOTAL_TOLERANCE = 0.005


class Row(NamedTuple):
    """A row that holds anything."""

    line: int
    cells: list[str]
    """Trimmed, and without empty ones at the end."""
    width: int
    """The number of cells with those empty ones."""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


def number_columns(rows: Sequence[Row]) -> list[int]:
    """The columns that hold mostly numbers, in the rows that are as wide as usual."""
    sample = rows[:SAMPLE_ROWS]
    width = _usual_width(sample)
    wide = [row for row in sample if len(row.cells) >= width][-SAMPLE_ROWS // 10 :]
    columns = []
    for column in range(width):
        cells = [row.cell(column) for row in wide if tidy(row.cell(column)) not in MISSING]
        if cells and 2 * sum(map(is_number, cells)) >= len(cells):
            columns.append(column)
    return columns


def header_position(rows: Sequence[Row], numeric: Sequence[int]) -> int | None:
    """The first row that spans the table and names its numbers. ``None`` if data come first."""
    width = _usual_width(rows[:SAMPLE_ROWS])
    spanning = {
        position: row
        for position, row in enumerate(rows[:MAX_TITLE_ROWS])
        if row.width >= width and _is_full(row, width)
    }
    most = max((len(_names(row, numeric)) for row in spanning.values()), default=0)
    for position, row in spanning.items():
        cells = [row.cell(column) for column in numeric]
        # The corner may be empty, above row names or numbers.
        corner = 0 in numeric and not row.cells[0]
        if len(set(filter(None, cells))) + corner < most:
            continue
        if cells and all(map(is_number, cells)) and not all(map(str.isdigit, cells)):
            # Rows wider than their header, or no header at all.
            return position - 1 if position and len(rows[position - 1].filled) > 1 else None
        below = spanning.get(position + 1)
        is_above_names = below and find_axes(below.cells) and not find_axes(row.cells)
        return position + 1 if is_above_names else position
    return 0


def without_notes(body: list[Row], numeric: Sequence[int], width: int) -> list[Row]:
    """Without marked comments anywhere, and without the remarks that follow the data."""

    def is_wordy(row: Row) -> bool:
        return not any(is_number(row.cell(column)) for column in numeric)

    def is_comment(row: Row) -> bool:
        is_short = len(row.filled) < width or len(numeric) > 1
        return is_short and bool(NOTE.match(row.cells[0].lower())) and is_wordy(row)

    end = len(body)
    while end and is_wordy(body[end - 1]) and 2 * len(body[end - 1].filled) <= width:
        end -= 1
    # A row with nothing but a name is data, unless it is set apart or stands among numbers.
    is_apart = 0 < end < len(body) and body[end].line > body[end - 1].line + 1
    if not (end and len(numeric) > 1 and (is_apart or 0 in numeric)):
        end = len(body)
    return [row for row in body[:end] if not is_comment(row)]


def is_units(row: Row, numeric: Sequence[int]) -> bool:
    """Whether the row below the header has words above the numbers, and no data of its own."""
    words = [row.cell(column) for column in numeric if tidy(row.cell(column)) not in MISSING]
    others = [cell for column, cell in enumerate(row.cells) if column not in numeric]
    has_data = any(map(is_number, words)) or any(re.search("[0-9]", cell) for cell in others)
    return len(words) > 1 and not has_data and not any(word[0].isdigit() for word in words[:2])


def total_rows(body: list[Row], numeric: Sequence[int]) -> list[Row]:
    """Those of the first and last rows that are called totals, and do sum up the others."""
    ends = {row.line: row for row in body[:1] + body[-MAX_TOTAL_ROWS:]}
    called = [row for row in ends.values() if _is_called_total(row, numeric, body)]
    lines = {row.line for row in called}
    others = [row for row in body if row.line not in lines] if called else []
    if len(others) < 2:
        return []
    return [row for row in called if any(_sums_up(row, others, column) for column in numeric)]


def _usual_width(rows: Sequence[Row]) -> int:
    """Of the later rows that are split, as a long preamble may outnumber a short table."""
    widths = [len(row.cells) for row in rows if len(row.cells) > 1 and not _is_caption(row)]
    return median_high(widths[len(widths) // 3 :]) if widths else 1


def _is_caption(row: Row) -> bool:
    return len(row.filled) <= 2 and row.cells[0].endswith((":", "："))


def _is_full(row: Row, width: int) -> bool:
    count = len(row.filled) + (not row.cells[0])
    return 2 * count > width and not _is_caption(row)


def _names(row: Row, numeric: Sequence[int]) -> set[str]:
    cells = {row.cell(column) for column in numeric}
    return {
        cell
        for cell in cells
        if YEAR.fullmatch(cell) or not (is_number(cell) or tidy(cell) in MISSING)
    }


def _is_called_total(row: Row, numeric: Sequence[int], body: list[Row]) -> bool:
    words = [cell for cell in row.filled if not is_number(cell) and tidy(cell) not in MISSING]
    if not words:
        return row is body[-1] and not row.cells[0] and 0 not in numeric
    return any(TOTAL.fullmatch(tidy(word).rstrip(":").replace("合 計", "合計")) for word in words)


def _sums_up(row: Row, others: list[Row], column: int) -> bool:
    """As their sum, or as their mean in a row that is called so."""
    is_mean = any(tidy(cell) in ("average", "mean", "平均") for cell in row.cells)
    with suppress(NetKrigError):
        cells = [each.cell(column) for each in (row, *others)]
        total, *parts = parse_numbers(cells, counted="people")
        whole = np.nansum(parts) / (len(parts) if is_mean else 1)
        return bool(total and abs(whole - total) <= TOTAL_TOLERANCE * abs(total))
    return False
