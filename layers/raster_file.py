"""A GeoTIFF with named bands, written tile by tile."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..core.base.grid import Grid
from ..core.tables.outputs import Map, Piece
from .gdal_errors import raising_errors

NO_DATA = float(np.finfo(np.float32).min)
OPTIONS = ["TILED=YES", "BLOCKXSIZE=128", "BLOCKYSIZE=128", "INTERLEAVE=BAND", "BIGTIFF=IF_SAFER"]
# Floats hardly shrink further at a slower level.
COMPRESSION = ["COMPRESS=DEFLATE", "PREDICTOR=3", "ZLEVEL=1"]


class _RasterFile:
    def __init__(self, path: Path, grid: Grid, bands: Sequence[str], wkt: str) -> None:
        options = [*OPTIONS, *COMPRESSION]
        with raising_errors():
            self._dataset = gdal.GetDriverByName("GTiff").Create(
                str(path), grid.columns, grid.rows, len(bands), gdal.GDT_Float32, options
            )
        self._dataset.SetGeoTransform(grid.geotransform)
        if wkt:
            self._dataset.SetProjection(wkt)
        for number, name in enumerate(bands, start=1):
            self._dataset.GetRasterBand(number).SetDescription(name)
            self._dataset.GetRasterBand(number).SetNoDataValue(NO_DATA)

    def write(self, piece: Piece) -> None:
        """NaN becomes no data."""
        tile = piece.tile
        for number, values in enumerate(piece.bands, start=piece.first_band + 1):
            pixels = np.where(np.abs(values) < -NO_DATA, values, NO_DATA).astype(np.float32)
            with raising_errors():
                self._dataset.GetRasterBand(number).WriteRaster(
                    tile.column, tile.row, tile.columns, tile.rows, pixels.tobytes()
                )

    def finish(self) -> None:
        with raising_errors():
            self._dataset.FlushCache()
            self._dataset = None

    def close(self) -> None:
        self._dataset = None


def write_map(path: Path, raster: Map, wkt: str) -> None:
    """Take the map's pieces, and write each as it comes."""
    file = _RasterFile(path, raster.grid, raster.bands, wkt)
    try:
        for piece in raster.pieces:
            file.write(piece)
        file.finish()
    finally:
        file.close()
