"""Where observations support a map: a last band, by which the map's layers fade out."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..core.base.arrays import Array
from ..core.base.grid import Bounds
from ..core.engine.variogram import sample_rows
from ..core.tables.inspection import without_strays
from ..core.tables.outputs import Map, Piece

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
    is_masked: bool = False

    def added_to(self, raster: Map) -> Map:
        """The same bands, and then the opacity from 0 to 255."""
        return Map(raster.grid, [*raster.bands, BAND], self._pieces(raster))

    def _pieces(self, raster: Map) -> Iterator[Piece]:
        sites = cKDTree(np.unique(self.xy, axis=0), balanced_tree=False)
        reach = max(_reach(sites), LEAST_PIXELS * raster.grid.pixel)
        faintest = FAINTEST_IN_A_MASK if self.is_masked else 0.0
        for piece in raster.pieces:
            yield piece
            if piece.first_band == 0:
                gaps = sites.query(raster.grid.centres(piece.tile), distance_upper_bound=2 * reach)
                opacity = np.clip(2 - gaps[0] / reach, faintest, 1)
                yield Piece(piece.tile, [np.round(OPAQUE * opacity)], len(raster.bands))


def _reach(sites: Any) -> float:
    """The spacing of the sparser sites, and at least that of as many sites spread evenly."""
    sample = sites.data[sample_rows(sites.n, SAMPLE)]
    spacings = sites.query(sample, [min(NEIGHBOUR + 1, sites.n)])[0]
    bounds = Bounds.of(without_strays(sites.data))
    even = math.sqrt(bounds.width * bounds.height / sites.n)
    return max(float(np.quantile(spacings, SHARE_OF_SITES)), even)


def opacity_band(layer: Any) -> int | None:
    """The number of that band in a raster layer, if it has one."""
    last = layer.bandCount()
    return last if layer.bandName(last).endswith(f": {BAND}") else None
