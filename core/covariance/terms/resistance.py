"""The exponential of the resistance distance, which is valid on every network.

Source: Anderes, Møller and Rasmussen, "Isotropic covariance functions on graphs and their edges".
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...base.arrays import Array
from ...base.language import Phrase
from ...base.storage import saved
from ...network.circuit import grounded_laplacian
from ...network.dissection import Taps
from ...network.edges import EdgeGraph
from ..kernel import Kernel, Slopes, Values
from ..on_edges import (
    APART,
    EdgeKernel,
    EdgeTerm,
    OnEdges,
    SameEdge,
    products,
    sill_and_range,
    vertex_dissection,
)
from ..sites import Pairs, remembered


class _Voltages:
    """Single entries of the circuit's inverse, for sites that lie anywhere along its edges."""

    def __init__(self, graph: EdgeGraph) -> None:
        self._ends = np.column_stack([graph.tails, graph.heads])
        self._lengths = graph.lengths
        self._pieces = graph.pieces[graph.tails]
        self._dissection = vertex_dissection(graph)
        laplacian = grounded_laplacian(graph.pieces, graph.tails, graph.heads, graph.lengths)
        self._labels = self._dissection.labels(laplacian)
        # A site's own voltage is a parabola along its edge, which three values determine.
        every = np.arange(len(graph))
        at_vertices = np.einsum("ij,ij->i", self._labels, self._labels)
        middle = self._taps(OnEdges(every, graph.lengths / 2)).squares() + graph.lengths / 4
        self._at_ends = at_vertices[self._ends]
        self._bulges = 4 * (middle - self._at_ends.mean(axis=1))

    def distances(self, pairs: Pairs) -> Array:
        found = products(self._dissection, pairs, self._taps)
        same = SameEdge.of(pairs)
        found[same.where] += same.nearer * (1 - same.farther / self._lengths[same.edges])
        found *= -2
        edges = pairs.column("edge")
        for edge, along in zip(edges, pairs.column("along")):
            share = along / self._lengths[edge]
            found += (1 - share) * (self._at_ends[edge, 0] + share * self._bulges[edge]) + (
                share * self._at_ends[edge, 1]
            )
        found[self._pieces[edges[0]] != self._pieces[edges[1]]] = APART
        return np.maximum(found, 0, out=found)

    def _taps(self, sites: OnEdges) -> Taps:
        share = sites.along / self._lengths[sites.edges]
        states = self._ends[sites.edges]
        positions = self._dissection.positions[states].min(axis=1)
        return Taps(self._labels, states, np.column_stack([1 - share, share]), positions)


# All terms on one graph share its circuit, for as long as the graph lives.
_circuits: Any = WeakKeyDictionary()


def resistance_distance(graph: EdgeGraph, pairs: Pairs) -> Array:
    """In metres, or ``APART`` between pieces. On a tree it is the length of the path."""
    if pairs.is_diagonal:
        return np.zeros(pairs.shape)
    circuit = remembered(_circuits, graph, None, lambda: _Voltages(graph))
    return pairs.lag(circuit, lambda own: own.tabled(circuit, None, circuit.distances))


@saved("resistance_kernel")
@dataclass(frozen=True)
class ResistanceKernel(EdgeKernel):
    """exp(−d/r)."""

    graph: EdgeGraph
    range: str

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        return self.decaying(resistance_distance(self.graph, pairs), values, wanted)


class Resistance(EdgeTerm):
    """Places are near if short ways join them, and nearer if many do."""

    key = "resistance"
    label = Phrase("Resistance distance")
    fixable = sill_and_range(key, label)
    label_tables = 1

    def correlation(self, reach: str) -> Kernel:
        return ResistanceKernel(self.network.graph, reach)
