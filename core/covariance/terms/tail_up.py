"""Tail-up: only places of which one lies downstream of the other are correlated.

Source: Ver Hoef and Peterson, "A moving average approach for spatial statistical models of stream
networks". Where a river divides, the correlation is summed over all routes.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...base.arrays import Array
from ...base.language import Phrase
from ...base.storage import saved
from ...network.dissection import Dissection, Taps
from ...network.edges import EdgeGraph
from ...network.rivers import Shares, is_braided
from ..kernel import Slopes, Values
from ..on_edges import (
    COMPLEX_STEP,
    EdgeTerm,
    MarkovKernel,
    OnEdges,
    SameEdge,
    products,
    sill_and_range,
    vertex_dissection,
)
from ..sites import Pairs


@saved("tail_up_kernel")
@dataclass(frozen=True)
class TailUpKernel(MarkovKernel):
    """Σ √(product of the shares on the way)·exp(−h/r), over the routes of length h between two."""

    graph: EdgeGraph
    shares: Shares
    range: str

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        if self._is_braided:
            return super().evaluate(pairs, values, wanted)
        # With a single route, its weight and its length hold for every range.
        weights, distances = self.routes(pairs)
        value, slopes = self.decaying(distances, values, wanted)
        return value * weights, {name: slope * weights for name, slope in slopes.items()}

    def routes(self, pairs: Pairs) -> tuple[Array, Array]:
        """The weight of each pair's routes, which is 0 if there is none; and their mean length."""

        def measure(own: Pairs) -> tuple[Array, Array]:
            found = self.at_rate(own, -1j * COMPLEX_STEP, slot=1)
            weights = found.real.copy()
            return weights, found.imag / COMPLEX_STEP / np.where(weights > 0, weights, 1)

        return pairs.lag(self.shares, measure)

    def factorised(self, rate: complex) -> tuple[Array, Array]:
        graph = self.graph
        count = len(graph.degrees)
        passed = self._leaving * self._entering * np.exp(-rate * graph.lengths)
        steps = sparse.csr_matrix((passed, (graph.heads, graph.tails)), (count, count))
        return self._dissection.labels_both_ways(sparse.identity(count) - steps)

    def measure(self, pairs: Pairs, rate: complex, factors: tuple[Array, Array]) -> Array:
        if pairs.is_diagonal:
            return np.ones(pairs.shape, dtype=complex)
        graph = self.graph

        def taps(labels: Array, vertices: Array, weights: Array) -> Taps:
            positions = self._dissection.positions[vertices]
            return Taps(labels, vertices[:, None], weights[:, None], positions)

        def below(sites: OnEdges) -> Taps:
            weights = self._entering[sites.edges] * np.exp(-rate * sites.along)
            return taps(factors[0], graph.tails[sites.edges], weights)

        def above(sites: OnEdges) -> Taps:
            rest = graph.lengths[sites.edges] - sites.along
            weights = self._leaving[sites.edges] * np.exp(-rate * rest)
            return taps(factors[1], graph.heads[sites.edges], weights)

        found = products(self._dissection, pairs, above, below)
        found += products(self._dissection, pairs, below, above)
        same = SameEdge.of(pairs)
        found[same.where] = np.exp(-rate * (same.farther - same.nearer))
        return found

    @cached_property
    def _entering(self) -> Array:
        """A ring that ends where it begins has no direction, so it is cut loose at both ends."""
        return np.sqrt(self.shares.of_outflow) * (self.graph.tails != self.graph.heads)

    @cached_property
    def _leaving(self) -> Array:
        return np.sqrt(self.shares.of_inflow) * (self.graph.tails != self.graph.heads)

    @cached_property
    def _is_braided(self) -> bool:
        return is_braided(self.graph)

    @cached_property
    def _dissection(self) -> Dissection:
        return vertex_dissection(self.graph)


class TailUp(EdgeTerm):
    """For what the water carries, such as heat or a chemical."""

    key = "tail_up"
    label = Phrase("Tail-up")
    fixable = sill_and_range(key, label)
    label_tables = 8
    needs_river = True
    # The confluences alone make it decay, so the data can speak of a very long range.
    longest = 100.0

    def correlation(self, reach: str) -> TailUpKernel:
        graph = self.network.graph
        return TailUpKernel(graph, self.network.shares or Shares.equal(graph), reach)
