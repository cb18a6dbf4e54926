"""Directed flow: a value fades along each edge, and a junction passes on a mix of its inflows.

It is the directional field with α = 1 of Bolin, Simas and Wallin's MetricGraph.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...base.arrays import Array
from ...base.language import Phrase
from ...base.storage import saved
from ...network.dissection import Dissection, Taps
from ...network.edges import EdgeGraph
from ...network.rivers import Shares
from ..kernel import Kernel
from ..on_edges import (
    EdgeTerm,
    MarkovKernel,
    OnEdges,
    add_bridges,
    bridge_weights,
    products,
    sill_and_range,
)
from ..sites import Pairs


@saved("directed_flow_kernel")
@dataclass(frozen=True, eq=False)
class FlowKernel(MarkovKernel):
    """Its states are the values at the end of each edge, and then those at the sources."""

    graph: EdgeGraph
    mixing: Array
    """The weight of each edge's last value in the value at its head."""
    range: str

    def factorised(self, rate: complex) -> Array:
        graph = self.graph
        sources = len(self._sources)
        decay = np.append(np.exp(-rate * graph.lengths), np.zeros(sources))
        variances = np.append(-np.expm1(-2 * rate * graph.lengths), np.ones(sources))
        innovations = sparse.identity(len(decay)) - sparse.diags(decay) @ self._before
        labels = self._dissection.labels(innovations.T @ sparse.diags(1 / variances) @ innovations)
        return np.vstack([labels[: len(graph)], self._vertices @ labels])

    def measure(self, pairs: Pairs, rate: complex, factors: Array) -> Array:
        graph = self.graph

        def taps(sites: OnEdges) -> Taps:
            states = np.column_stack([len(graph) + graph.tails[sites.edges], sites.edges])
            weights = bridge_weights(graph.lengths[sites.edges], sites.along, rate)
            return Taps(factors, states, weights, self._positions[sites.edges])

        return add_bridges(products(self._dissection, pairs, taps), pairs, graph, rate)

    @cached_property
    def _sources(self) -> Array:
        return np.setdiff1d(self.graph.tails, self.graph.heads)

    @cached_property
    def _at(self) -> Array:
        """The vertex of each state."""
        return np.append(self.graph.heads, self._sources)

    @cached_property
    def _vertices(self) -> Any:
        """(vertices, states): the value at each vertex."""
        weights = np.append(self.mixing, np.ones(len(self._sources)))
        shape = (len(self.graph.degrees), len(weights))
        return sparse.csr_matrix((weights, (self._at, np.arange(len(weights)))), shape)

    @cached_property
    def _before(self) -> Any:
        """(states, states): the value at the tail of each edge; nothing for a source."""
        nothing = sparse.csr_matrix((len(self._sources), len(self._at)))
        return sparse.vstack([self._vertices[self.graph.tails], nothing]).tocsr()

    @cached_property
    def _dissection(self) -> Dissection:
        entries = self._before.copy()
        entries.data[:] = 1
        entries += sparse.identity(len(self._at))
        neighbours = sparse.triu(entries.T @ entries, 1).tocoo()
        return Dissection.of(self.graph.vertex_xy[self._at], neighbours.row, neighbours.col)

    @cached_property
    def _positions(self) -> Array:
        """For each edge, the least among its own state and those at its tail."""
        positions = self._dissection.positions
        at_vertices = np.full(len(self.graph.degrees), len(positions))
        np.minimum.at(at_vertices, self._at, positions)
        return np.minimum(positions[: len(self.graph)], at_vertices[self.graph.tails])


class DirectedFlow(EdgeTerm):
    """On an unbraided river it is tail-up. On one-way roads it takes the mean of the inflows."""

    key = "directed_flow"
    label = Phrase("Directed flow")
    fixable = sill_and_range(key, label)
    label_tables = 20

    def correlation(self, reach: str) -> Kernel:
        graph = self.network.graph
        shares = self.network.shares
        # Roots of the shares keep a tree's variance constant, but would blow it up around loops.
        mixing = Shares.equal(graph).of_inflow if shares is None else np.sqrt(shares.of_inflow)
        return FlowKernel(graph, mixing, reach)
