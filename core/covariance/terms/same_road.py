"""What places on one road share: traffic mostly goes straight on.

It is the resistance term on the network cut into strokes, and so is valid.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.language import Phrase
from ...base.storage import saved
from ...network.strokes import Strokes
from ..kernel import Kernel, Slopes, Values
from ..on_edges import EdgeKernel, EdgeTerm, sill_and_range
from ..sites import Pairs


@saved("same_road_kernel")
@dataclass(frozen=True)
class SameRoadKernel(EdgeKernel):
    """exp(−d/r) along a stroke, with d(P − d)/P for d on a ring of length P; 0 between strokes."""

    strokes: Strokes
    range: str

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        where, distances = pairs.lag(self.strokes, self._measure)

        def spread(few: Array) -> Array:
            every = np.zeros(pairs.shape)
            every[where] = few
            return every

        value, slopes = self.decaying(distances, values, wanted)
        return spread(value), {name: spread(slope) for name, slope in slopes.items()}

    def _measure(self, pairs: Pairs) -> tuple[tuple[Array, ...], Array]:
        """The few pairs that share a stroke, and their distances."""
        strokes = self.strokes
        edges = pairs.column("edge")
        is_same = strokes.numbers[edges[0]] == strokes.numbers[edges[1]]
        where = np.unravel_index(np.flatnonzero(is_same), pairs.shape)
        first, second, first_along, second_along = (
            np.broadcast_to(side, pairs.shape)[where] for side in (*edges, *pairs.column("along"))
        )
        gaps = np.abs(
            strokes.positions(first, first_along) - strokes.positions(second, second_along)
        )
        return where, gaps * (1 - gaps / strokes.rings[first])


class SameRoad(EdgeTerm):
    """Alone it leaves a road without an observation at the trend, so it belongs in a sum."""

    key = "same_road"
    label = Phrase("Same road")
    fixable = sill_and_range(key, label)

    def correlation(self, reach: str) -> Kernel:
        return SameRoadKernel(self.network.strokes, reach)
