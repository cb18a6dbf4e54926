"""Rasters in memory: the maps that methods give, and covariates for them to read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.base.memory import KEPT, Budget
from ..core.tables.frame import Frame
from ..core.tables.outputs import Map
from ..core.tables.surface import Surface
from ..core.tables.workspace import Workspace
from .crs import ProjCrs


@dataclass(frozen=True)
class Raster:
    """Bands of pixels with their place on the map.

    Args:
        bands: by name, each of shape (rows, columns), with NaN for no data. As a covariate, the
            first is read.
        geotransform: GDAL's six numbers: left, pixel width, 0, top, 0, −pixel height.
        crs: anything that pyproj reads.

    >>> height = api.Raster({"metres": numpy.ones((2, 3))}, (0, 500, 0, 1000, 0, -500), 6677)
    >>> height["metres"].shape
    (2, 3)
    """

    bands: Mapping[str, Array]
    geotransform: Sequence[float]
    crs: Any = None

    def __getitem__(self, band: str) -> Array:
        return self.bands[band]


def raster_of(output: Map, frame: Frame) -> Raster:
    """Take the map's pieces, into bands of 32-bit floats as the toolbox writes them."""
    grid = output.grid
    advice = tr(
        "Most is for a map of {pixels:,} pixels and {bands:,} bands. Use larger pixels or fewer "
        "times, or run the tool in QGIS, which writes a map of any size to a file.",
        pixels=grid.rows * grid.columns,
        bands=len(output.bands),
    )
    Budget().claim(KEPT, "map", 4 * len(output.bands) * grid.rows * grid.columns, advice)
    pixels = np.full((len(output.bands), grid.rows, grid.columns), np.nan, dtype=np.float32)
    for tile, bands, first_band in output.pieces:
        for number, values in enumerate(bands, start=first_band):
            window = pixels[number][tile.window]
            with np.errstate(over="ignore"):
                window[:] = np.reshape(values, window.shape)
            window[np.isinf(window)] = np.nan
    return Raster(dict(zip(output.bands, pixels)), grid.geotransform, frame.crs.native)


class RasterSurface(Surface):
    """The first band of a ``Raster``."""

    def __init__(self, raster: Raster, name: str, workspace: Workspace) -> None:
        band = np.ma.asarray(next(iter(raster.bands.values())), dtype=float)
        self._pixels = band.filled(np.nan)
        rows, columns = self._pixels.shape
        super().__init__(
            name, ProjCrs.of(raster.crs), raster.geotransform, (columns, rows), workspace
        )

    def _read(self, pixels: Array) -> Array:
        return self._pixels[pixels[:, 1], pixels[:, 0]]
