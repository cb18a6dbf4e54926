"""Coordinate reference systems by pyproj."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pyproj

from ..core.base.arrays import Array
from ..core.base.errors import NetKrigError
from ..core.base.language import tr
from ..core.tables.definition import Definition, no_transform
from ..core.tables.frame import Crs


@dataclass(frozen=True, eq=False)
class ProjCrs:
    """A ``Crs``."""

    native: Any = None

    @classmethod
    def of(cls, crs: Any) -> ProjCrs:
        """From anything that pyproj reads; unknown for ``None``."""
        try:
            return cls(pyproj.CRS.from_user_input(crs) if crs else None)
        except pyproj.exceptions.CRSError:
            raise NetKrigError(
                tr('"{crs}" is not a CRS. Give a code such as EPSG:6677.', crs=str(crs)[:60])
            ) from None

    @property
    def is_known(self) -> bool:
        return self.native is not None

    @property
    def is_geographic(self) -> bool:
        return Definition.of(self.wkt).is_angular

    @cached_property
    def wkt(self) -> str:
        return str(self.native.to_wkt()) if self.is_known else ""

    def named(self, text: str) -> ProjCrs:
        return self.of(text)

    def differs_from(self, other: Crs) -> bool:
        """Whether coordinates must be transformed between the two."""
        return self.is_known and other.is_known and self.native != other.native

    def moved(self, xy: Array, target: Crs) -> Array:
        if not self.differs_from(target):
            return np.array(xy, dtype=float)
        transformer = self._transformer(target)
        moved = np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))
        moved[~np.isfinite(moved).all(axis=1)] = np.nan
        return moved

    def degrees(self, xy: Array) -> Array:
        try:
            return self.moved(xy, self.named("EPSG:4326")) if self.is_known else xy * np.nan
        except NetKrigError:
            return np.full(xy.shape, np.nan)

    def moved_series(self, geometries: Any, target: Crs) -> Any:
        """A ``GeoSeries`` of this CRS in the target."""
        self._transformer(target)
        return geometries.to_crs(target.native)

    def _transformer(self, target: Crs) -> Any:
        try:
            return _transformer(self.native, target.native, threading.get_ident())
        except pyproj.exceptions.ProjError:
            raise no_transform(self.wkt, target.wkt) from None


@lru_cache(maxsize=32)
def _transformer(source: Any, target: Any, thread: int) -> Any:
    """Finding one takes longer than most jobs' points do. Before pyproj 3.1, threads share none."""
    return pyproj.Transformer.from_crs(source, target, always_xy=True)
