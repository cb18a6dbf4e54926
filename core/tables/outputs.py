"""What methods give back. The toolbox makes layers of these, and the API GeoDataFrames."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..base.arrays import Array
from ..base.grid import Grid, Tile
from .table import Table

Columns = Mapping[str, Any]
"""Arrays or lists by field name. The dtype gives the field's type: float, integer, boolean,
``datetime64[D]`` for dates, a finer ``datetime64`` for date-times, anything else text.
NaN and infinity are NULL, and a masked array gives NULLs in any type."""


@dataclass(frozen=True)
class Features:
    """New rows, with or without geometries."""

    columns: Columns
    dimension: int | None = None
    shapes: Any = None
    """In the frame: (n, 2) for points, (k, 2) vertices for each line, or shapely polygons."""


@dataclass(frozen=True)
class Annotated:
    """The features of an input, with more columns."""

    table: Table
    columns: Columns
    rows: Array | None = None
    """The feature of each row of the columns, which may repeat. ``None``: all, in order."""


class Piece(NamedTuple):
    """Some bands of one tile, each with its pixels row by row."""

    tile: Tile
    bands: Sequence[Array] | Array
    first_band: int = 0


@dataclass(frozen=True)
class Map:
    """A raster in the frame. It may be far larger than memory, so it comes in pieces."""

    grid: Grid
    bands: Sequence[str]
    pieces: Iterable[Piece]
    """They may be computed as they are taken, so take them once, while the method is running."""


@dataclass(frozen=True)
class Contours:
    """Lines of equal value, still to be traced. Each gets its level in a field of this name."""

    grid: Grid
    values: Array
    """(rows, columns), with NaN for no data."""
    levels: Sequence[float]
    field: str


@dataclass(frozen=True)
class Matrix:
    """A value from each named place, in rows, to each."""

    names: Array
    values: Array


@dataclass(frozen=True)
class Bundle:
    """Several sets of features by name, as in one GeoPackage."""

    layers: Mapping[str, Features]
