"""Observed flows in a matrix: a row for each origin, and a column for each destination."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.parsing.ends import DESTINATION, ORIGIN, end_named, is_flow_name, is_row_number
from ...base.parsing.labels import join_keys, to_labels
from ...base.parsing.numbers import parse_numbers
from ...tables.table import Table

MAX_CELLS = 4_000_000
# What a program calls the columns of a sheet whose header it took for data.
UNNAMED = re.compile(r"(field_?|v)[0-9]+", re.IGNORECASE)
# A word before a numeric id, as R and shapefiles need one: X101, zone_101.
PREFIXED = re.compile(r"(?!field|unnamed)(\D+)[0-9]+", re.IGNORECASE)
NAMES_SHOWN = 5
# So many zones among the names make a matrix, however many other names there are.
LEAST_NAMED = 4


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
        are_unnamed = all(map(UNNAMED.fullmatch, fields))
        has_header_row = are_unnamed and _is_no_header(columns) and len(fields) > 3
        if has_header_row:
            names = to_labels([table.values(field)[0] for field in fields])
            columns = _zones_named(names, ids)
        spare = [field for field, zone in zip(fields, columns) if zone < 0 and field != "fid"]
        if _is_no_header(columns) or {ORIGIN, DESTINATION} <= set(map(end_named, spare)):
            return None
        found = []
        for field in [label_field] if label_field else [*spare, ""]:
            labels = table.labels(field) if field else _unwritten_names(table, names, columns, ids)
            rows = _zones_named(labels, ids)
            rows[: int(has_header_row)] = -1
            count = int((rows >= 0).sum())
            is_likely = 2 * count > len(rows) or (count >= LEAST_NAMED and not is_flow_name(field))
            if _are_distinct(rows) and is_likely:
                # Row numbers can pass for ids, so they lose a tie.
                merit = count, not is_row_number(labels.tolist()), bool(field)
                found.append(
                    (merit, cls(table, field, labels, rows, names, columns, has_header_row))
                )
        return max(found, key=lambda each: each[0])[1] if found else None

    def cells(self) -> Array:
        """(rows, columns) with NaN for blanks, and outside the zones' rows and columns."""
        table = self.table
        if (self.rows >= 0).sum() * (self.columns >= 0).sum() > MAX_CELLS:
            raise NetKrigError(
                tr(
                    'Layer "{layer}" is a matrix of more than {limit:,} cells. Give the flows as '
                    "rows of origin, destination and flow, without the zeros.",
                    layer=table.name,
                    limit=MAX_CELLS,
                )
            )
        cells = np.full((len(self.rows), len(self.columns)), np.nan)
        rows = np.flatnonzero(self.rows >= 0)
        columns = np.flatnonzero(self.columns >= 0)
        values = []
        for column in columns:
            whole = table.values(table.field_names[column])
            values += [whole[row] for row in rows.tolist()]
        # All cells together settle the decimal mark.
        with table.blame(self.label_field):
            numbers = parse_numbers(values, table.workspace.warn, counted="events")
        cells[np.ix_(rows, columns)] = numbers.reshape(len(columns), -1).T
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
    """The zone of each label: as it is written, or by a looser spelling that finds most zones."""
    best = _positions(labels, ids)
    prefixes = Counter(match[1] for each in labels if (match := PREFIXED.fullmatch(each or "")))
    prefix = max(prefixes, key=prefixes.__getitem__, default="")
    bare = to_labels([label and label.removeprefix(prefix) for label in labels])
    for found in (_positions(_unmarked(labels), _unmarked(ids)), _positions(bare, ids)):
        count = (found >= 0).sum()
        if count > (best >= 0).sum() and 2 * count > min(len(labels), len(ids)):
            best = found
    return best


def _positions(labels: Array, ids: Array) -> Array:
    """Ids that are spelt alike match nothing."""
    keys = join_keys(ids)
    counts = Counter(keys)
    zones = {key: zone for zone, key in enumerate(keys) if key and counts[key] == 1}
    return np.array([zones.get(key, -1) for key in join_keys(labels)])


def _unmarked(labels: Array) -> Array:
    """R writes New.York, and our own matrix has an apostrophe before a formula."""
    return to_labels([label and re.sub(r"[\W_]", "", label).casefold() for label in labels])


def _are_distinct(zones: Array) -> bool:
    found = zones[zones >= 0]
    return 0 < len(found) == len(set(found.tolist()))


def _is_no_header(zones: Array) -> bool:
    count = int((zones >= 0).sum())
    return (
        count < 2 or not _are_distinct(zones) or (count < LEAST_NAMED and 2 * count <= len(zones))
    )


def _unwritten_names(table: Table, names: Array, columns: Array, ids: Array) -> Array:
    """Those of a DataFrame's index, or else of the columns if the matrix is square."""
    index = to_labels(getattr(table, "row_names", range(len(table))))
    is_of_zones = hasattr(table, "row_names") and (_zones_named(index, ids) >= 0).all()
    if is_of_zones or index.tolist() != [str(row) for row in range(len(table))]:
        return index
    is_square = len(table) == len(names) and (columns >= 0).all()
    return names if is_square else np.full(len(table), None)
