"""Reading GeoDataFrames and networkx graphs into arrays in metres, for the scripting API."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import geopandas
import numpy as np
import pyproj
from shapely.geometry import LineString

from .core.base.arrays import Array
from .core.base.errors import NetKrigError
from .core.base.ground import SCALE_TOLERANCE, local_projection, looks_like_degrees
from .core.base.language import tr
from .core.base.parsing.labels import is_missing, to_labels
from .core.base.parsing.numbers import holds_numbers, parse_numbers
from .core.base.parsing.times import Times, parse_times
from .core.base.progress import Progress


@dataclass(frozen=True)
class GeoFrames:
    wkt: str
    """The metric CRS of the arrays; empty for data without a CRS."""

    @classmethod
    def around(cls, frame: Any) -> GeoFrames:
        """The frame's own CRS if it is true to scale there, else a local projection."""
        corners = frame.geometry.bounds.to_numpy()[:, :2]
        if frame.crs is None:
            if looks_like_degrees(corners):
                raise NetKrigError(tr("The frame has no CRS and looks like degrees. Use set_crs."))
            return cls("")
        to_degrees = pyproj.Transformer.from_crs(frame.crs, 4326, always_xy=True)
        x, y = np.nanmedian(corners, axis=0)
        if frame.crs.is_projected:
            east, north = to_degrees.transform([x, x + 100, x], [y, y, y + 100])
            metres = pyproj.Geod(ellps="WGS84").inv(
                east[:1] * 2, north[:1] * 2, east[1:], north[1:]
            )[2]
            if np.abs(np.array(metres) / 100 - 1).max() <= SCALE_TOLERANCE:
                return cls(frame.crs.to_wkt())
        return cls(
            pyproj.CRS(local_projection(np.column_stack(to_degrees.transform(*corners.T)))).to_wkt()
        )

    def shapes(self, frame: Any) -> list[Any]:
        geometry = frame.geometry.to_crs(self.wkt) if self.wkt and frame.crs else frame.geometry
        return [None if shape is None or shape.is_empty else shape for shape in geometry]

    def points(self, frame: Any) -> Array:
        return np.reshape(
            [(np.nan,) * 2 if s is None else s.centroid.coords[0][:2] for s in self.shapes(frame)],
            (-1, 2),
        )

    def ends(self, frame: Any) -> tuple[Array, Array]:
        parts = [_parts(shape) or [np.full((1, 2), np.nan)] for shape in self.shapes(frame)]
        return np.array([each[0][0] for each in parts]), np.array([each[-1][-1] for each in parts])

    def lines(self, source: Any, usual_crs: Any) -> list[Array]:
        if hasattr(source, "edges"):
            places = {node: (data["x"], data["y"]) for node, data in source.nodes(data=True)}
            shapes = [
                data.get("geometry", LineString([places[a], places[b]]))
                for a, b, data in source.edges(data=True)
            ]
            source = geopandas.GeoSeries(shapes, crs=source.graph.get("crs", usual_crs))
        return [part for shape in self.shapes(source) for part in _parts(shape)]

    def numbers(self, frame: Any, name: str) -> Array:
        return parse_numbers(_values(frame, name))

    def times(self, frame: Any, name: str) -> Times:
        return parse_times(_values(frame, name))

    def covariates(self, frame: Any, typical: Mapping[str, Any]) -> dict[str, Array]:
        """A typical value tells numbers from categories; with ``None`` the column itself does."""
        columns = {}
        for name, usual in typical.items():
            values = _values(frame, name)
            is_numeric = holds_numbers(values) if usual is None else not isinstance(usual, str)
            columns[name] = parse_numbers(values) if is_numeric else to_labels(values)
        return columns

    def complete(self, columns: Sequence[Array], progress: Progress) -> Array:
        missing = np.column_stack([is_missing(column) for column in columns]).any(axis=1)
        if missing.any():
            progress.warn(
                tr(
                    "{count:,} incomplete or implausible rows were skipped.",
                    count=int(missing.sum()),
                )
            )
        return np.flatnonzero(~missing)


def _values(frame: Any, name: str) -> list[Any]:
    if name not in frame.columns:
        raise NetKrigError(tr('The frame has no column "{name}".', name=name))
    return [
        None if gone else value for value, gone in zip(frame[name].tolist(), frame[name].isna())
    ]


def _parts(shape: Any) -> list[Array]:
    return (
        []
        if shape is None
        else [np.asarray(part.coords)[:, :2] for part in getattr(shape, "geoms", [shape])]
    )
