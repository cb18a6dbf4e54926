"""Extents, and the grids of square pixels that cover them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .errors import NetKrigError
from .language import tr

MAX_PIXELS = 100_000_000
DEFAULT_PIXELS = 60_000
TILE_SIDE = 64


class Bounds(NamedTuple):
    """A rectangle along the axes, in metres."""

    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def of(cls, xy: Array) -> Bounds:
        """The least bounds that hold the points, (n, 2). NaN is ignored."""
        left, bottom = np.nanmin(xy, axis=0).tolist()
        right, top = np.nanmax(xy, axis=0).tolist()
        return cls(left, bottom, right, top)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    def padded(self, share: float, least: float = 1.0) -> Bounds:
        """Wider on every side by a share of the longer side, and by so many metres at least."""
        margin = max(share * max(self.width, self.height), least)
        return Bounds(
            self.left - margin, self.bottom - margin, self.right + margin, self.top + margin
        )


class Tile(NamedTuple):
    """A block of a grid's pixels: its top left one, and its size."""

    row: int
    column: int
    rows: int
    columns: int

    @property
    def window(self) -> tuple[slice, slice]:
        """The tile's place in an array of the whole grid, (rows, columns)."""
        rows = slice(self.row, self.row + self.rows)
        columns = slice(self.column, self.column + self.columns)
        return rows, columns


@dataclass(frozen=True)
class Grid:
    """Rows of square pixels from a top left corner. The corner and the pixel are in metres."""

    left: float
    top: float
    pixel: float
    rows: int
    columns: int

    @classmethod
    def covering(cls, bounds: Bounds, pixel: float | None = None) -> Grid:
        """The grid from the top left corner, by default with a round pixel size."""
        if not (bounds.width > 0 and bounds.height > 0):
            raise NetKrigError(tr("The extent has no area. Draw a larger one or leave it empty."))
        pixel = pixel or round_size(math.sqrt(bounds.width * bounds.height / DEFAULT_PIXELS))
        in_pixels = np.array([bounds.height, bounds.width]) / pixel
        # Rounding error in the corners must not add a row.
        rows, columns = np.maximum(np.ceil(in_pixels - 1e-6), 1).tolist()
        if rows * columns > MAX_PIXELS:
            raise NetKrigError(
                tr(
                    "A pixel size of {pixel:g} m gives {count:,.0f} pixels, and the limit is "
                    "{limit:,}. Use at least {least:g} m, or a smaller extent. The pixel size is "
                    "in metres whatever the CRS.",
                    pixel=pixel,
                    count=rows * columns,
                    limit=MAX_PIXELS,
                    least=round_size(2 * math.sqrt(bounds.width * bounds.height / MAX_PIXELS)),
                )
            )
        return cls(bounds.left, bounds.top, pixel, int(rows), int(columns))

    @property
    def bounds(self) -> Bounds:
        right = self.left + self.columns * self.pixel
        bottom = self.top - self.rows * self.pixel
        return Bounds(self.left, bottom, right, self.top)

    @property
    def geotransform(self) -> tuple[float, ...]:
        """The six numbers by which GDAL places a raster."""
        return self.left, self.pixel, 0, self.top, 0, -self.pixel

    def tiles(self, side: int) -> list[Tile]:
        """Tiles of up to ``side`` pixels each way that cover the grid, row by row."""
        return [
            Tile(row, column, min(side, self.rows - row), min(side, self.columns - column))
            for row in range(0, self.rows, side)
            for column in range(0, self.columns, side)
        ]

    def centres(self, tile: Tile) -> Array:
        """The centres of a tile's pixels, row by row from the top: (pixels, 2), metres."""
        x = self.left + (tile.column + np.arange(tile.columns) + 0.5) * self.pixel
        y = self.top - (tile.row + np.arange(tile.rows) + 0.5) * self.pixel
        return np.column_stack([np.tile(x, tile.rows), np.repeat(y, tile.columns)])


def round_size(size: float) -> float:
    """The nearest size, by ratio, that is 1, 2, 2.5 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(size))
    steps = (1, 2, 2.5, 5, 10)
    return min((step * power for step in steps), key=lambda each: abs(math.log(each / size)))
