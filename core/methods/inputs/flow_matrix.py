"""Observed flows in a matrix: a row for each origin, and a column for each destination."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.parsing.labels import join_keys, to_labels
from ...base.parsing.numbers import parse_numbers
from ...tables.table import Table

MAX_CELLS = 4_000_000
# What a program calls the columns of a sheet whose header it took for data.
UNNAMED = re.compile(r"(field_?|v)?[0-9]+", re.IGNORECASE)
# A word before a numeric id, as R and shapefiles need one: X101, zone_101.
PREFIX = re.compile(r"^\D+(?=[0-9]+$)")
NAMES_SHOWN = 5


class FlowMatrix(NamedTuple):
    """Where the zones are in a table. A row or a column that is no zone's has −1."""

    table: Table
    label_field: str
    """The column that names the rows, if there is one."""
    row_names: Array
    rows: Array
    column_names: Array
    columns: Array
    has_header_row: bool

    @classmethod
    def find(cls, table: Table, ids: Array, label_field: str) -> FlowMatrix | None:
        """``None`` unless most columns are named after zones, and no zone has two rows."""
        fields = table.field_names
        names = to_labels(fields)
        columns = _zones_named(names, ids)
        are_unnamed = sum(not UNNAMED.fullmatch(field) for field in fields) <= 1
        has_header_row = are_unnamed and not fields[-1].isdigit() and len(fields) > 3
        has_header_row = has_header_row and (_is_no_header(columns) or columns[0] >= 0)
        if has_header_row:
            names = to_labels([table.values(field)[0] for field in fields])
            columns = _zones_named(names, ids)
        if _is_no_header(columns):
            return None
        if len(table) * len(fields) > 1.01 * MAX_CELLS:
            raise NetKrigError(
                tr(
                    'Layer "{layer}" is a matrix of more than {limit:,} cells. Give the flows as '
                    "rows of origin, destination and flow, without the zeros.",
                    layer=table.name,
                    limit=MAX_CELLS,
                )
            )
        spare = [field for field, zone in zip(fields, columns) if zone < 0 and field != "fid"]
        for field in [label_field] if label_field else [*spare, ""]:
            labels = table.labels(field) if field else _unwritten_names(table, names, columns, ids)
            rows = _zones_named(labels, ids)
            rows[: int(has_header_row)] = -1
            if _are_distinct(rows) and (field in spare[:1] or not _is_no_header(rows)):
                return cls(table, field, labels, rows, names, columns, has_header_row)
        return None

    def cells(self) -> Array:
        """(rows, columns) with NaN for blanks, and in the columns that are no zone's."""
        table = self.table
        cells = np.full((len(self.rows), len(self.columns)), np.nan)
        for column in np.flatnonzero(self.columns >= 0):
            field = table.field_names[column]
            values = [v if zone >= 0 else None for v, zone in zip(table.values(field), self.rows)]
            with table.blame(field):
                cells[:, column] = parse_numbers(values, table.workspace.warn, counted="events")
        return cells

    def say_what_was_left_out(self) -> None:
        """Such as totals, and zones outside the study."""
        fields = np.array(self.table.field_names)
        is_spare = (self.columns < 0) & ~np.isin(fields, [self.label_field, "fid"])
        rows = np.flatnonzero(self.rows < 0)
        names = [*self.row_names[rows[rows >= self.has_header_row]], *self.column_names[is_spare]]
        if shown := list(dict.fromkeys(filter(None, names))):
            self.table.workspace.warn(
                tr(
                    'Layer "{layer}": rows and columns that name no zone were left out: {names}.',
                    layer=self.table.name,
                    names=", ".join(shown[:NAMES_SHOWN] + ["…"] * (len(shown) > NAMES_SHOWN)),
                )
            )


def _zones_named(labels: Array, ids: Array) -> Array:
    """The zone of each label, by the spelling that finds most of them."""
    found = []
    for spelling in (_as_written, _without_marks, _without_prefix):
        zones = {key: zone for zone, key in enumerate(_keys(ids, spelling))}
        if len(zones) == len(ids):
            found.append([zones.get(key, -1) for key in _keys(labels, spelling)])
    return np.array(max(found, key=lambda zones: sum(zone >= 0 for zone in zones)))


def _keys(labels: Sequence[Any] | Array, spelling: Any) -> Array:
    return join_keys(np.array([label and spelling(label) for label in labels], dtype=object))


def _as_written(label: str) -> str:
    return label


def _without_marks(label: str) -> str:
    """R writes New.York, and our own matrix has an apostrophe before a formula."""
    return re.sub(r"[\W_]", "", label).casefold()


def _without_prefix(label: str) -> str:
    return PREFIX.sub("", label)


def _are_distinct(zones: Array) -> bool:
    found = zones[zones >= 0]
    return 0 < len(found) == len(set(found.tolist()))


def _is_no_header(zones: Array) -> bool:
    count = int((zones >= 0).sum())
    return count < 2 or not _are_distinct(zones) or (count < 4 and 2 * count <= len(zones))


def _unwritten_names(table: Table, names: Array, columns: Array, ids: Array) -> Array:
    """Those of a DataFrame's index, or else of the columns if the matrix is square."""
    index = to_labels(getattr(table, "row_names", range(len(table))))
    is_counting = index.tolist() == [str(row) for row in range(len(table))]
    is_of_zones = hasattr(table, "row_names") and (_zones_named(index, ids) >= 0).all()
    if is_of_zones or not is_counting:
        return index
    is_square = len(table) == len(names) and (columns >= 0).all()
    return names if is_square else np.full(len(table), None)
