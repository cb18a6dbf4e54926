"""The outputs of methods as GeoDataFrames, DataFrames and rasters."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

import geopandas
import numpy as np
import pandas
from shapely.geometry import LineString, MultiPolygon

from ..core.base.arrays import Array
from ..core.base.errors import NetKrigError
from ..core.base.language import tr
from ..core.tables.frame import Frame
from ..core.tables.outputs import Annotated, Bundle, Columns, Contours, Features, Map, Matrix
from ..core.tables.table import LINES, POINTS
from .rasters import raster_of
from .reading import frame_of


def converted(output: Any, frame: Frame) -> Any:
    """Any output in the API's terms. A model stays as it is."""
    if isinstance(output, Annotated):
        return _annotated(output)
    if isinstance(output, Features):
        return _features(output, frame)
    if isinstance(output, Contours):
        return _features(_traced(output), frame)
    if isinstance(output, Map):
        return raster_of(output, frame)
    if isinstance(output, Matrix):
        return pandas.DataFrame(output.values, index=output.names, columns=output.names)
    if isinstance(output, Bundle):
        return {name: _features(features, frame) for name, features in output.layers.items()}
    return output


def _annotated(output: Annotated) -> Any:
    """A column of the same name is replaced in the copy, as ``assign`` does."""
    whole = frame_of(output.table)
    rows = whole if output.rows is None else whole.iloc[output.rows]
    return rows.assign(**_columns(output.columns))


def _features(output: Features, frame: Frame) -> Any:
    table = pandas.DataFrame(_columns(output.columns))
    if output.dimension is None:
        return table
    if output.dimension == POINTS:
        geometry = geopandas.points_from_xy(*np.transpose(output.shapes))
        geometry[~np.isfinite(output.shapes).all(axis=1)] = None
    elif output.dimension == LINES:
        geometry = [None if line is None else LineString(line) for line in output.shapes]
    else:
        geometry = list(map(_polygons, output.shapes))
    features = geopandas.GeoDataFrame(table, geometry=geometry, crs=frame.crs.native)
    return features.to_crs(frame.input_crs.native) if frame.is_reprojected else features


def _polygons(shape: Any) -> Any:
    """Without any lines or points that clipping left."""
    if shape.geom_type != "GeometryCollection":
        return shape
    return MultiPolygon([part for part in shape.geoms if part.geom_type == "Polygon"])


def _columns(columns: Columns) -> dict[str, Any]:
    return {name: _column(np.ma.asarray(values)) for name, values in columns.items()}


def _column(values: Any) -> Array:
    """NULL becomes NaN among numbers, and ``None`` among text."""
    if values.dtype.kind == "f":
        return np.ma.masked_invalid(values).filled(np.nan)
    if not np.ma.is_masked(values):
        return np.asarray(values)
    if values.dtype.kind in "iu":
        return values.astype(float).filled(np.nan)
    return np.array(values.tolist(), dtype=object)


def _traced(contours: Contours) -> Features:
    grid = contours.grid
    x = grid.left + (np.arange(grid.columns) + 0.5) * grid.pixel
    y = grid.top - (np.arange(grid.rows) + 0.5) * grid.pixel
    trace = _tracer(x, y, np.ma.masked_invalid(contours.values))
    found = [(level, line) for level in sorted(contours.levels) for line in trace(level)]
    levels = np.array([level for level, _ in found], dtype=float)
    return Features({contours.field: levels}, LINES, [line for _, line in found])


def _tracer(x: Array, y: Array, values: Array) -> Callable[[float], list[Array]]:
    """What gives the lines at a level. Some installations of QGIS lack contourpy."""
    try:
        from contourpy import contour_generator
    except ImportError:
        from ..reports import plots

        if not plots.CAN_PLOT:
            raise NetKrigError(
                tr(
                    "In a script, isochrones need the Python package contourpy or matplotlib. "
                    "The tool in the toolbox needs neither."
                )
            ) from None
        return partial(plots.contour_lines, x, y, values)
    return contour_generator(x, y, values, line_type="Separate").lines
