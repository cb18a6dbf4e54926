"""Where observations support a map. Its layers, its preview and its report fade out by this."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.grid import Bounds
from ...base.rows import distinct_rows
from ...engine.variogram import sample_rows
from ...tables.inspection import without_strays
from ...tables.outputs import Map, Piece
from ..inputs.targets import Targets

BAND = "opacity"
OPAQUE = 255
# Among evenly scattered sites, these leave about one pixel in 500 beyond the reach.
NEIGHBOUR = 3
SHARE_OF_SITES = 0.95
SAMPLE = 5000
LEAST_PIXELS = 2
# A mask says that all of its area is wanted, so nothing in it vanishes.
FAINTEST_IN_A_MASK = 0.3


@dataclass(frozen=True)
class Support:
    """A map is opaque within the reach of a site, and gone at twice that distance."""

    xy: Array
    """(n, 2): the observations, in the frame."""
    is_masked: bool

    @classmethod
    def of(cls, xy: Array, targets: Targets) -> Support:
        return cls(xy, targets.mask is not None)

    def opacity(self, xy: Array, pixel: float) -> Array:
        """From 0 to 1, for pixels of this size with the centres (m, 2)."""
        reach = max(self._reach, LEAST_PIXELS * pixel)
        gaps = self._sites.query(xy, distance_upper_bound=2 * reach)[0]
        return np.clip(2 - gaps / reach, FAINTEST_IN_A_MASK if self.is_masked else 0.0, 1)

    def added_to(self, raster: Map) -> Map:
        """The same bands, and then the opacity from 0 to 255."""
        return Map(raster.grid, [*raster.bands, BAND], self._pieces(raster))

    def _pieces(self, raster: Map) -> Iterator[Piece]:
        for piece in raster.pieces:
            yield piece
            if piece.first_band == 0:
                opacity = self.opacity(raster.grid.centres(piece.tile), raster.grid.pixel)
                yield Piece(piece.tile, [np.round(OPAQUE * opacity)], len(raster.bands))

    @cached_property
    def _sites(self) -> Any:
        return cKDTree(distinct_rows(self.xy)[0], balanced_tree=False)

    @cached_property
    def _reach(self) -> float:
        """The spacing of the sparser sites, and at least that of as many sites spread evenly."""
        sites = self._sites
        sample = sites.data[sample_rows(sites.n, SAMPLE)]
        spacings = sites.query(sample, [min(NEIGHBOUR + 1, sites.n)])[0]
        bounds = Bounds.of(without_strays(sites.data))
        even = math.sqrt(bounds.width * bounds.height / sites.n)
        return max(float(np.quantile(spacings, SHARE_OF_SITES)), even)
