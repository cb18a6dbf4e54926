"""A table whose places are in two of its columns."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from shapely.geometry import Point, Polygon

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.parsing.axes import Axes, as_degrees
from ..base.parsing.numbers import parse_numbers
from .frame import Crs, Frame, looks_like_degrees
from .table import POINTS, Table

# Degrees in columns x and y lie at least so many times their own spread from zero.
REMOTENESS = 3
OLD_DATUM = re.compile("日本測地系(?!.?20)|旧|tokyo|ed50|nad27|osgb", re.IGNORECASE)


class Remedies(NamedTuple):
    """The parameters that messages point to."""

    fields: str = "X_FIELD, Y_FIELD"
    crs: str = "XY_CRS"


OF_POINTS = Remedies()


class PlacedTable(Table):
    """Points from columns. These are read and judged only if a method asks for places."""

    def __init__(
        self,
        plain: Table,
        axes: Axes,
        stated: Crs | None,
        offered: Crs | None,
        *,
        is_chosen: bool,
        remedies: Remedies = OF_POINTS,
    ) -> None:
        """The ``stated`` CRS is taken at its word, the ``offered`` one if it suits the numbers."""
        super().__init__(plain.name, plain.crs, plain.field_names, plain.workspace)
        del self.crs  # It depends on the numbers, so the property below gives it.
        self.plain = plain
        self.axes = axes
        self.xy: Array | None = None
        """(n, 2) in the table's CRS, once they were read."""
        self._stated = stated
        self._offered = offered
        self._is_chosen = is_chosen
        self._remedies = remedies

    @cached_property
    def crs(self) -> Crs:  # type: ignore[override]
        return self._placed[1]

    @property
    def dimension(self) -> int:
        return POINTS

    @property
    def is_vague(self) -> bool:
        """Whether nothing but names like x and y suggests that the columns are coordinates."""
        return self.axes.kind != "degrees" and self._stated is None and not self._is_chosen

    def position_of(self, field: str) -> int:
        return self.plain.position_of(field)

    def _announced_count(self) -> int:
        return self.plain._announced_count()

    def _read_count(self) -> int:
        return self.plain._read_count()

    def _read_values(self, position: int) -> list[Any]:
        return self.plain._read_values(position)

    def _read_anchors(self) -> Array:
        return self._placed[0]

    def _read_centroids(self, frame: Frame) -> Array:
        return frame.project(self._anchors, self.crs)

    def _read_lines(self, frame: Frame) -> Iterator[tuple[int, Array]]:
        return iter(())

    def _read_shapes(self, frame: Frame, rows: Array) -> list[Any]:
        places = self._read_centroids(frame)[rows]
        return [Point(*xy) if np.isfinite(xy).all() else Polygon() for xy in places]

    @cached_property
    def _placed(self) -> tuple[Array, Crs]:
        xy = np.column_stack([self._column(self.axes.x), self._column(self.axes.y)])
        finite = xy[np.isfinite(xy).all(axis=1)]
        if not len(finite):
            return xy, self.plain.crs
        if self._stated is None and not self._is_chosen and _are_turned_degrees(self.axes, finite):
            self.axes = Axes(self.axes.y, self.axes.x, self.axes.kind)
            xy = xy[:, ::-1]
            finite = finite[:, ::-1]
        crs = self._stated or self._likely_crs(finite)
        if crs.is_geographic and not _is_middle_in_degrees(finite):
            raise NetKrigError(
                tr(
                    'Layer "{layer}": "{x}" and "{y}" do not hold longitude and latitude. If they '
                    "are swapped, choose them the other way round ({fields}). If they are "
                    "projected, give their CRS ({crs}). These are advanced parameters.",
                    **self._naming,
                )
            )
        self._say(crs)
        self.xy = xy
        return xy, crs

    def _column(self, field: str) -> Array:
        values = self.values(field)
        is_angle = self.axes.kind != "plain" if self._stated is None else self._stated.is_geographic
        if not is_angle:
            return self.numbers(field)
        with self.blame(field):
            return parse_numbers([as_degrees(value) for value in values])

    def _likely_crs(self, xy: Array) -> Crs:
        is_named = self.axes.kind != "plain"
        offered = self._offered
        if offered is not None:
            if offered.is_geographic:
                suits = _is_middle_in_degrees(xy)
            else:
                suits = not (_is_middle_in_degrees(xy) if is_named else _are_surely_degrees(xy))
            if suits:
                return offered
        if is_named or _are_surely_degrees(xy):
            return self.workspace.no_crs.named("EPSG:4326")
        if looks_like_degrees(xy):
            raise NetKrigError(
                tr(
                    'Layer "{layer}" has no CRS, and "{x}" and "{y}" may be degrees or not. Give '
                    "their CRS among the advanced parameters ({crs}): EPSG:4326 for degrees, or "
                    "one in metres. Columns named lon and lat need none.",
                    **self._naming,
                )
            )
        return self.workspace.no_crs

    def _say(self, crs: Crs) -> None:
        progress = self.workspace.progress
        remedies = self._remedies
        text = tr('Layer "{layer}": east is read from "{x}", and north from "{y}".', **self._naming)
        if crs.is_known and crs is not self._stated and crs is not self._offered:
            is_sure = self.axes.kind == "degrees" and not OLD_DATUM.search(self.axes.x)
            say = progress.info if is_sure else progress.warn
            say(
                tr(
                    "{text} They were taken as degrees on WGS 84. If that is wrong, give their CRS "
                    "({crs}).",
                    text=text,
                    crs=remedies.crs,
                )
            )
        elif "座標" in self.axes.x and not self._is_chosen and not crs.is_geographic:
            progress.warn(
                tr(
                    "{text} In Japanese surveys X runs north: if so, choose the fields the other "
                    "way round ({fields}).",
                    text=text,
                    fields=remedies.fields,
                )
            )
        elif crs.is_known:
            progress.info(text)
        else:
            progress.info(
                tr("{text} Their CRS can be given as {crs}.", text=text, crs=remedies.crs)
            )

    @property
    def _naming(self) -> dict[str, str]:
        return {"layer": self.name, "x": self.axes.x, "y": self.axes.y, **self._remedies._asdict()}


def _is_middle_in_degrees(xy: Array) -> bool:
    return looks_like_degrees(np.median(xy, axis=0, keepdims=True))


def _are_surely_degrees(xy: Array) -> bool:
    """Unlike the metres of a small site, they have many decimals and lie far from zero."""
    has_decimals = np.mean(np.abs(xy - xy.round(2)) > 1e-9) > 0.5
    is_remote = np.hypot(*np.median(xy, axis=0)) > REMOTENESS * np.ptp(xy, axis=0).max()
    is_in_range = looks_like_degrees(xy) and np.abs(xy).max() <= 180
    return bool(is_in_range and has_decimals and is_remote)


def _are_turned_degrees(axes: Axes, xy: Array) -> bool:
    """Whether x is the latitude, as surveyors have it. That shows only beyond 90° of longitude."""
    return axes.kind == "plain" and not looks_like_degrees(xy) and _are_surely_degrees(xy[:, ::-1])
