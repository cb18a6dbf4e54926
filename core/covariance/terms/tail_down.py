"""Tail-down: all places on one river are correlated, also those on different branches.

Source: Ver Hoef and Peterson, "A moving average approach for spatial statistical models of stream
networks".
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.storage import saved
from ...network.edges import EdgeGraph
from ...network.rivers import is_braided, to_outlet
from ..kernel import Kernel, Slopes, Values
from ..on_edges import EdgeKernel, EdgeTerm, sill_and_range
from ..sites import Pairs
from .resistance import Resistance, resistance_distance


@saved("spherical_tail_down_kernel")
@dataclass(frozen=True)
class SphericalKernel(EdgeKernel):
    """(1 − 1.5a/r + 0.5b/r)·(1 − b/r)² for b < r, with a ≤ b the ways to the common junction."""

    graph: EdgeGraph
    range: str

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        reach = values[self.range]
        a, b = (np.minimum(way / reach, 1) for way in pairs.lag(self, self._to_junction))
        factor = 1 - 1.5 * a + 0.5 * b
        value = factor * (1 - b) ** 2
        if self.range not in wanted:
            return value, {}
        slope = (1 - factor) * (1 - b) ** 2 + 2 * factor * b * (1 - b)
        return value, {self.range: slope / reach}

    def _to_junction(self, pairs: Pairs) -> tuple[Array, Array]:
        first, second = (
            self._above_outlet[edge] - along
            for edge, along in zip(pairs.column("edge"), pairs.column("along"))
        )
        both = resistance_distance(self.graph, pairs)
        difference = np.abs(first - second)
        return (both - difference) / 2, (both + difference) / 2

    @cached_property
    def _above_outlet(self) -> Array:
        """The metres from each edge's tail."""
        return to_outlet(self.graph)[self.graph.tails]


class TailDown(Resistance):
    """For what can move upstream, such as fish. Its exponential is the resistance term."""

    key = "tail_down"
    label = Phrase("Tail-down")
    fixable = sill_and_range(key, label)


class SphericalTailDown(EdgeTerm):
    """It ends at its range, and tells flow-connected pairs from the others."""

    key = "tail_down_spherical"
    label = Phrase("Tail-down, spherical")
    fixable = sill_and_range(key, label)
    label_tables = 1
    needs_river = True

    def correlation(self, reach: str) -> Kernel:
        if self.network.graph.loops or is_braided(self.network.graph):
            raise NetKrigError(
                tr(
                    "The spherical tail-down term is valid only on a river that never divides. "
                    "Choose the plain tail-down term."
                )
            )
        return SphericalKernel(self.network.graph, reach)
