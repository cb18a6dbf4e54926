"""Contour lines of an array on a grid, by GDAL."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from osgeo import gdal, ogr

from ..core.base.arrays import Array
from ..core.base.grid import Grid
from .raster_file import NO_DATA


def contour_lines(values: Array, grid: Grid, levels: Sequence[float]) -> tuple[list[Array], Array]:
    """The lines' vertices and their levels. NaN is no data."""
    raster = gdal.GetDriverByName("MEM").Create("", grid.columns, grid.rows, 1, gdal.GDT_Float32)
    raster.SetGeoTransform(grid.geotransform)
    pixels = np.nan_to_num(values, nan=NO_DATA).astype(np.float32)
    raster.GetRasterBand(1).WriteRaster(0, 0, grid.columns, grid.rows, pixels.tobytes())
    # GDAL 3.11 merged the two drivers that work in memory.
    name = "MEM" if int(gdal.VersionInfo()) >= 3110000 else "Memory"
    store = ogr.GetDriverByName(name).CreateDataSource("")
    layer = store.CreateLayer("lines", geom_type=ogr.wkbLineString)
    layer.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
    gdal.ContourGenerate(raster.GetRasterBand(1), 0, 0, sorted(levels), 1, NO_DATA, layer, -1, 0)
    found = [
        (np.array(line.GetGeometryRef().GetPoints())[:, :2], line.GetField(0)) for line in layer
    ]
    return [line for line, _ in found], np.array([level for _, level in found])
