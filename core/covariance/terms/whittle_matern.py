"""Whittle-Matérn fields on a metric graph, with α = 1 and α = 2.

On an endless line they are the exponential and the Matérn 3/2, with the sill as their variance.
It is less at junctions. A dead end behaves as if its line went on.

Source: Bolin, Simas and Wallin, "Gaussian Whittle-Matérn fields on metric graphs".
"""

from __future__ import annotations

import math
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
from ..kernel import Kernel, Slopes, Values
from ..on_edges import (
    EdgeTerm,
    MarkovKernel,
    OnEdges,
    add_bridges,
    bridge_weights,
    products,
    sill_and_range,
    vertex_dissection,
)
from ..sites import Pairs

# The step in log r over which the slope of α = 2 is taken.
_STEP = 1e-4


@saved("whittle_matern_1")
@dataclass(frozen=True)
class FirstOrderKernel(MarkovKernel):
    """α = 1. At the vertices it is 2κ·Q⁻¹, with the sparse precision Q and κ = 1/r."""

    graph: EdgeGraph
    range: str

    def factorised(self, rate: complex) -> Array:
        graph = self.graph
        count = len(graph.degrees)
        decay = np.exp(-rate * graph.lengths)
        # Each edge gives 1/sinh κℓ between its ends, and coth κℓ to each: that plus tanh(κℓ/2).
        between = -2 * decay / np.expm1(-2 * rate * graph.lengths)
        own = between - np.expm1(-rate * graph.lengths) / (1 + decay)
        rows = np.tile(graph.ends, 2)
        columns = np.append(graph.ends, np.roll(graph.ends, len(graph)))
        entries = np.concatenate([own, own, -between, -between])
        precision = sparse.csr_matrix((entries, (rows, columns)), (count, count))
        return self._dissection.labels((precision + sparse.diags(1.0 * (graph.degrees == 1))) / 2)

    def measure(self, pairs: Pairs, rate: complex, factors: Array) -> Array:
        graph = self.graph

        def taps(sites: OnEdges) -> Taps:
            states = np.column_stack([graph.tails[sites.edges], graph.heads[sites.edges]])
            weights = bridge_weights(graph.lengths[sites.edges], sites.along, rate)
            return Taps(factors, states, weights, self._dissection.positions[states].min(axis=1))

        return add_bridges(products(self._dissection, pairs, taps), pairs, graph, rate)

    @cached_property
    def _dissection(self) -> Dissection:
        return vertex_dissection(self.graph)


@saved("whittle_matern_2")
@dataclass(frozen=True)
class SecondOrderKernel(FirstOrderKernel):
    """α = 2. It is −4κ³·∂Q⁻¹/∂(κ²), which is the kernel of α = 1 plus its derivative by log r."""

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        reach = values[self.range]
        value = np.add(*self.with_growth(pairs, reach))
        if self.range not in wanted:
            return value, {}
        farther = np.add(*self.with_growth(pairs, reach * math.exp(_STEP), slot=1))
        return value, {self.range: (farther - value) / (_STEP * reach)}


class WhittleMatern1(EdgeTerm):
    """A rough field that spreads along the lines and thins out at junctions."""

    key = "whittle_matern_1"
    label = Phrase("Whittle-Matérn, α = 1")
    fixable = sill_and_range(key, label)
    label_tables = 2

    def correlation(self, reach: str) -> Kernel:
        return FirstOrderKernel(self.network.graph, reach)


class WhittleMatern2(EdgeTerm):
    """The same, but smooth."""

    key = "whittle_matern_2"
    label = Phrase("Whittle-Matérn, α = 2")
    fixable = sill_and_range(key, label)
    label_tables = 4

    def correlation(self, reach: str) -> Kernel:
        return SecondOrderKernel(self.network.graph, reach)
