"""GeoDataFrames, plain DataFrames and networkx graphs as the tables that methods read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import geopandas
import networkx
import numpy as np
import pandas
from shapely.geometry import LineString, Polygon

from ..core.base.arrays import Array
from ..core.base.errors import NetKrigError
from ..core.base.language import tr
from ..core.base.shapes import parts, repaired
from ..core.tables.coordinates import PlacedTable
from ..core.tables.frame import Frame
from ..core.tables.table import LINES, POINTS, POLYGONS, Table
from ..core.tables.workspace import Workspace
from .crs import ProjCrs

AS_DRAWN = "netkrig_direction"
DIMENSIONS = {"Point": POINTS, "LineString": LINES, "LinearRing": LINES, "Polygon": POLYGONS}


def as_frame(value: Any, usual_crs: Any) -> Any:
    """A DataFrame of the value, or ``None`` if it is no table.

    A graph without a CRS of its own gets the usual one.
    """
    if isinstance(value, networkx.Graph):
        return _edges(value, value.graph.get("crs", usual_crs))
    if isinstance(value, geopandas.GeoSeries):
        return geopandas.GeoDataFrame(geometry=value)
    return value if isinstance(value, pandas.DataFrame) else None


def with_direction(keywords: Mapping[str, Any], usual_crs: Any) -> Mapping[str, Any]:
    """A tool's keywords. A directed graph's edges go one way, unless a field says otherwise."""
    graph = keywords.get("network")
    if not isinstance(graph, networkx.DiGraph) or keywords.get("direction_field"):
        return keywords
    lines = as_frame(graph, usual_crs).assign(**{AS_DRAWN: 1})
    return {**keywords, "network": lines, "direction_field": AS_DRAWN}


def _edges(graph: Any, crs: Any) -> Any:
    """A row for each edge, with its attributes."""
    rows = []
    lines = []
    for tail, head, attributes in graph.edges(data=True):
        rows.append({name: value for name, value in attributes.items() if name != "geometry"})
        line = attributes.get("geometry")
        lines.append(
            LineString([_place(graph, tail), _place(graph, head)]) if line is None else line
        )
    return geopandas.GeoDataFrame(pandas.DataFrame(rows), geometry=lines, crs=crs)


def _place(graph: Any, node: Any) -> tuple[float, float]:
    attributes = graph.nodes[node]
    if "x" not in attributes or "y" not in attributes:
        raise NetKrigError(
            tr("The node {node} of the graph lacks x or y. Give every node both.", node=node)
        )
    return attributes["x"], attributes["y"]


class FrameTable(Table):
    """The rows of a frame. Messages call it by ``frame.attrs["name"]``, or else by this name."""

    def __init__(self, frame: Any, name: str, workspace: Workspace) -> None:
        self.frame = frame
        # Anything but a GeoDataFrame with an active geometry column is a plain table.
        geometry = getattr(frame, "geometry", None)
        self._geometry = geometry if isinstance(geometry, geopandas.GeoSeries) else None
        shapes = None if self._geometry is None else self._geometry.name
        self._columns = [n for n, column in enumerate(frame.columns) if column != shapes]
        self._own_crs = ProjCrs.of(None if self._geometry is None else self._geometry.crs)
        names = [str(frame.columns[position]) for position in self._columns]
        super().__init__(str(frame.attrs.get("name", name)), self._own_crs, names, workspace)

    @cached_property
    def dimension(self) -> int | None:
        pieces = (part for shape in self._shapes for part in parts(shape))
        usual = None if self._geometry is None else POINTS
        return max((DIMENSIONS[part.geom_type] for part in pieces), default=usual)

    @property
    def row_names(self) -> list[Any]:
        """The index, which names the origins of a matrix of flows."""
        return [_plain(name) for name in self.frame.index]

    def _announced_count(self) -> int:
        return len(self.frame)

    def _read_count(self) -> int:
        return len(self.frame)

    def _read_values(self, position: int) -> list[Any]:
        column = self.frame.iloc[:, self._columns[position]]
        pairs = zip(column.tolist(), column.isna())
        return [None if is_missing else _plain(value) for value, is_missing in pairs]

    def _read_anchors(self) -> Array:
        anchors = np.full((len(self), 2), np.nan)
        for row, shape in enumerate(self._shapes):
            if pieces := parts(shape):
                anchors[row] = getattr(pieces[0], "exterior", pieces[0]).coords[0][:2]
        return anchors

    def _read_centroids(self, frame: Frame) -> Array:
        if all(shape is None or shape.geom_type == "Point" for shape in self._shapes):
            return frame.project(self._anchors, self.crs)
        places = np.full((len(self), 2), np.nan)
        for row, shape in enumerate(self._projected(frame)):
            if shape is not None:
                places[row] = shape.centroid.coords[0][:2]
        return places

    def _read_lines(self, frame: Frame) -> Iterator[tuple[int, Array]]:
        for row, shape in enumerate(self._projected(frame)):
            for part in parts(shape):
                if DIMENSIONS[part.geom_type] == LINES:
                    yield row, np.asarray(part.coords)[:, :2]

    def _read_shapes(self, frame: Frame, rows: Array) -> list[Any]:
        shapes = self._projected(frame)
        return [_valid(shapes[row]) for row in rows]

    @cached_property
    def _shapes(self) -> list[Any]:
        return [] if self._geometry is None else _present(self._geometry)

    def _projected(self, frame: Frame) -> list[Any]:
        if self._geometry is None or not self._own_crs.differs_from(frame.crs):
            return self._shapes
        return _present(self._own_crs.moved_series(self._geometry, frame.crs))


def frame_of(table: Any) -> Any:
    """The frame behind a table, with points if its places were read from columns."""
    if not isinstance(table, PlacedTable):
        return table.frame
    frame = frame_of(table.plain)
    if table.xy is None:
        return frame
    points = geopandas.points_from_xy(*table.xy.T, crs=table.crs.native)
    points[~np.isfinite(table.xy).all(axis=1)] = None
    return geopandas.GeoDataFrame(pandas.DataFrame(frame).assign(geometry=points))


def _plain(value: Any) -> Any:
    if isinstance(value, pandas.Period) and value.freqstr[0] in "WQ":
        # Their texts name a range of days, or a quarter of a fiscal year as if of the calendar's.
        return value.start_time.date() if value.freqstr != "Q-DEC" else str(value)
    if isinstance(value, pandas.Timestamp):
        return value.to_pydatetime()
    return value.item() if isinstance(value, np.generic) else value


def _present(geometry: Any) -> list[Any]:
    """The shapes, with ``None`` for those that are empty or have no finite place."""
    is_placed = np.isfinite(geometry.bounds.to_numpy()).all(axis=1)
    return [shape if placed else None for shape, placed in zip(geometry, is_placed)]


def _valid(shape: Any) -> Any:
    if shape is None:
        return Polygon()
    return shape if shape.is_valid else repaired(shape)
