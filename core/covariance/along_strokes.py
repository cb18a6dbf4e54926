"""Which observations count as near on a network, on the large-data path."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.storage import saved
from ..network.strokes import Strokes
from .kernel import Finder, Kernel, Slopes, Values, nearest_in, plane
from .proposals import NONE, in_turn
from .sites import Pairs, Sites

# In metres: more than twice as long as any stroke.
_BETWEEN_STROKES = 1e8


@saved("along_strokes")
@dataclass(frozen=True)
class AlongStrokes(Kernel):
    """A kernel whose neighbours are the nearest in the plane and the nearest along the same line.

    The most correlated observations all lie close by and say much the same. Those farther along
    one's own road or stream are less correlated, but tell what no others can.
    """

    kernel: Kernel
    strokes: Strokes

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        return self.kernel.evaluate(pairs, values, wanted)

    def finders(self, pool: Sites, values: Values) -> list[Finder]:
        return [_Stencil(self.strokes, pool)]


class _Stencil:
    def __init__(self, strokes: Strokes, pool: Sites) -> None:
        self._strokes = strokes
        self._in_the_plane = nearest_in(plane, pool)
        self._along = cKDTree(self._end_to_end(pool), balanced_tree=False)

    def __call__(self, targets: Sites, count: int) -> Array:
        """Up to ``count`` rows of the pool for each target: one in three along its line."""
        gaps, along = self._along.query(self._end_to_end(targets), max(1, count // 3))
        along = np.where(gaps < _BETWEEN_STROKES / 2, along, NONE).reshape(len(targets), -1)
        near = self._in_the_plane(targets, count)
        turns = np.concatenate([2 * np.arange(along.shape[1]) + 0.5, np.arange(near.shape[1])])
        return in_turn(np.hstack([along, near]), turns, count)

    def _end_to_end(self, sites: Sites) -> Array:
        position = self._strokes.positions(sites["edge"], sites["along"])
        return (position + _BETWEEN_STROKES * self._strokes.numbers[sites["edge"]])[:, None]
