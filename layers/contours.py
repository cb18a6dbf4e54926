"""Contour lines of an array on a grid, by GDAL."""

from __future__ import annotations

import numpy as np
from osgeo import gdal, ogr

from ..core.tables.outputs import Contours, Features
from ..core.tables.table import LINES
from .raster_file import NO_DATA


def traced(contours: Contours) -> Features:
    """The lines, each with its level."""
    grid = contours.grid
    raster = gdal.GetDriverByName("MEM").Create("", grid.columns, grid.rows, 1, gdal.GDT_Float32)
    raster.SetGeoTransform(grid.geotransform)
    pixels = np.nan_to_num(contours.values, nan=NO_DATA).astype(np.float32)
    raster.GetRasterBand(1).WriteRaster(0, 0, grid.columns, grid.rows, pixels.tobytes())
    # GDAL 3.11 merged the two drivers that work in memory.
    name = "MEM" if int(gdal.VersionInfo()) >= 3110000 else "Memory"
    store = ogr.GetDriverByName(name).CreateDataSource("")
    layer = store.CreateLayer("lines", geom_type=ogr.wkbLineString)
    layer.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
    levels = sorted(contours.levels)
    gdal.ContourGenerate(raster.GetRasterBand(1), 0, 0, levels, 1, NO_DATA, layer, -1, 0)
    found = list(layer)
    lines = [np.array(line.GetGeometryRef().GetPoints())[:, :2] for line in found]
    return Features({contours.field: np.array([line.GetField(0) for line in found])}, LINES, lines)
