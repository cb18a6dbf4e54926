"""Reading a covariate from a raster."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from .frame import Crs
from .workspace import Workspace


class Surface:
    """One band of a raster, read at the pixel under each place. A subclass gives the pixels."""

    def __init__(
        self,
        name: str,
        crs: Crs,
        geotransform: Sequence[float],
        size: tuple[int, int],
        workspace: Workspace,
    ) -> None:
        """The geotransform is GDAL's six numbers, and the size is in columns and rows."""
        self.name = name
        self.workspace = workspace
        self._crs = crs
        self._size = size
        affine = np.reshape(geotransform, (2, 3))
        self._corner = affine[:, 0]
        self._to_pixels = np.linalg.inv(affine[:, 1:])

    def sample(self, xy: Array) -> Array:
        """The value at each of (n, 2) places in metres; NaN outside and where there is no data."""
        own = self.workspace.frame.unproject(xy, self._crs)
        pixels = np.floor((own - self._corner) @ self._to_pixels.T)
        inside = np.flatnonzero(((pixels >= 0) & (pixels < self._size)).all(axis=1))
        values = np.full(len(xy), np.nan)
        if len(inside):
            values[inside] = self._read(pixels[inside].astype(np.int64))
        return values

    def _read(self, pixels: Array) -> Array:
        """The values at (n, 2) columns and rows."""
        raise NotImplementedError
