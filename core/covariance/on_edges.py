"""What the terms on a network's edges share. Their sites have ``edge`` and ``along``."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Callable, ClassVar, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..base.arrays import Array
from ..base.language import Phrase, Words
from ..base.progress import Progress
from ..base.rows import renumbered
from ..network.dissection import Dissection, Taps
from ..network.edges import EdgeGraph
from ..network.rivers import Shares
from ..network.strokes import Strokes
from .kernel import Kernel, Scaled, Slopes, Values
from .links import NEGLIGIBLE
from .parameters import LONGEST_RANGE, Fixable, Parameter
from .sites import Pairs, Sites, remembered
from .term import Survey, Term

# In metres: stands for an infinite distance, whose derivative would be undefined.
APART = 1e14
# A function of r·(1 + iε) has the imaginary part ε·r·∂/∂r, with no rounding from a difference.
COMPLEX_STEP = 1e-20


@dataclass(frozen=True, eq=False)
class LinearNetwork:
    """A network with what terms need to know of its roads or its water."""

    graph: EdgeGraph
    shares: Shares | None = None
    """For a river, whose edges then run downstream."""

    @cached_property
    def strokes(self) -> Strokes:
        return Strokes.of(self.graph)


class OnEdges(NamedTuple):
    """Places on a network."""

    edges: Array
    along: Array


class EdgeKernel(Kernel):
    """A correlation along a network, with one range."""

    range: str

    def check_targets(
        self, sites: Sites, values: Values, targets: Iterable[Array], progress: Progress
    ) -> None:
        """It is valid everywhere. Its labels are made now, or each thread would make its own."""
        self(Pairs.grid(sites.take(slice(1)), sites.take(slice(1))), values)

    def decaying(
        self, distance: Array, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        """exp(−distance/range), as ``evaluate`` gives it."""
        reach = values[self.range]
        # exp is slow where it underflows.
        steps = np.maximum(distance * (-1 / reach), -NEGLIGIBLE)
        correlation = np.exp(steps)
        if self.range not in wanted:
            return correlation, {}
        steps *= correlation
        steps *= -1 / reach
        return correlation, {self.range: steps}


class MarkovKernel(EdgeKernel):
    """One that needs a sparse factorisation of the whole network at each range."""

    def factorised(self, rate: complex) -> Any:
        """Whatever ``measure`` needs at this inverse of the range."""
        raise NotImplementedError

    def measure(self, pairs: Pairs, rate: complex, factors: Any) -> Array:
        """The kernel at a complex rate."""
        raise NotImplementedError

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        reach = values[self.range]
        value, growth = self.with_growth(pairs, reach)
        return value, {self.range: growth / reach} if self.range in wanted else {}

    def with_growth(self, pairs: Pairs, reach: float, slot: int = 0) -> tuple[Array, Array]:
        """The kernel and its derivative by log r. Each slot remembers one range."""
        found = self.at_rate(pairs, (1 - 1j * COMPLEX_STEP) / reach, slot)
        return found.real.copy(), found.imag / COMPLEX_STEP

    def at_rate(self, pairs: Pairs, rate: complex, slot: int = 0) -> Array:
        def measure(some: Pairs) -> Array:
            factors = remembered(self._factors, slot, rate, lambda: self.factorised(rate))
            return self.measure(some, rate, factors)

        return pairs.tabled((self, slot), rate, measure)

    @cached_property
    def _factors(self) -> dict[int, Any]:
        return {}


_dissections: Any = WeakKeyDictionary()


def vertex_dissection(graph: EdgeGraph) -> Dissection:
    """For matrices with a row for each vertex. It is kept for as long as the graph lives."""
    return remembered(
        _dissections, graph, None, lambda: Dissection.of(graph.vertex_xy, graph.tails, graph.heads)
    )


def products(
    dissection: Dissection,
    pairs: Pairs,
    first: Callable[[OnEdges], Taps],
    second: Callable[[OnEdges], Taps] | None = None,
) -> Array:
    """For each pair, the product of its sites' labels. Without ``second``, both sides are alike."""
    (left, rows), (right, columns) = (_in_use(*side) for side in pairs.sides())
    if not rows.size or not columns.size:
        return np.zeros(pairs.shape)
    if pairs.is_diagonal and second is None:
        return first(left).squares()[rows]
    taps = first(left), (second or first)(right)
    if pairs.is_grid:
        return dissection.table(*taps, rows[:, 0], columns[0])
    flat = (np.broadcast_to(side, pairs.shape).ravel() for side in (rows, columns))
    return dissection.products(*taps, *flat).reshape(pairs.shape)


def _in_use(sites: Sites, rows: Array) -> tuple[OnEdges, Array]:
    used, among = renumbered(rows, len(sites))
    return OnEdges(sites["edge"][used], sites["along"][used]), among


class SameEdge(NamedTuple):
    """The pairs whose sites lie on one edge."""

    where: tuple[Array, ...]
    edges: Array
    nearer: Array
    farther: Array
    """The metres from the tail to each of the two."""

    @classmethod
    def of(cls, pairs: Pairs) -> SameEdge:
        first, second = pairs.column("edge")
        where = np.unravel_index(np.flatnonzero(first == second), pairs.shape)
        edges, *along = (
            np.broadcast_to(side, pairs.shape)[where] for side in (first, *pairs.column("along"))
        )
        return cls(where, edges, np.minimum(*along), np.maximum(*along))


def bridge_weights(lengths: Array, along: Array, rate: complex) -> Array:
    """(n, 2): how an exponential field inside an edge follows its values at the tail and the head.

    These are sinh κ(ℓ − x)/sinh κℓ and sinh κx/sinh κℓ, in a form that cannot overflow.
    """
    gaps = np.column_stack([along, lengths - along])
    whole = np.expm1(-2 * rate * lengths)[:, None]
    return np.exp(-rate * gaps) * np.expm1(-2 * rate * gaps[:, ::-1]) / whole


def add_bridges(found: Array, pairs: Pairs, graph: EdgeGraph, rate: complex) -> Array:
    """Add what sites on one edge share beyond the values at its two ends."""
    same = SameEdge.of(pairs)
    lengths = graph.lengths[same.edges]
    inside = np.expm1(-2 * rate * same.nearer) * np.expm1(-2 * rate * (lengths - same.farther))
    decay = np.exp(-rate * (same.farther - same.nearer))
    found[same.where] -= decay * inside / np.expm1(-2 * rate * lengths)
    return found


def sill_and_range(key: str, label: Words) -> tuple[Fixable, Fixable]:
    """The sill and the range of a term."""
    sill = Fixable(
        f"{key}_sill", Phrase("{term}: sill", term=label), Phrase("The variance of this term.")
    )
    reach = Fixable(
        f"{key}_range",
        Phrase("{term}: range", term=label),
        Phrase("The range of this term, along the network."),
        unit="m",
    )
    return sill, reach


@dataclass(frozen=True)
class EdgeTerm(Term):
    """A sill times a correlation along a network. ``fixable`` is its ``sill_and_range``."""

    network: LinearNetwork

    key: ClassVar[str]
    """Its name in settings."""
    needs_river: ClassVar[bool] = False
    label_tables: ClassVar[int] = 0
    """How many tables of the junctions' labels it holds at most. A complex one counts as two."""
    longest: ClassVar[float] = LONGEST_RANGE
    """The bound on its range, in extents of the data."""

    def correlation(self, reach: str) -> Kernel:
        """With a range of this name."""
        raise NotImplementedError

    def kernel(self) -> Kernel:
        return self._kernel

    def parameters(self, survey: Survey) -> list[Parameter]:
        sill, reach = self.fixable
        return [sill.as_variance(survey.variance, (0.4,)), self.range_parameter(reach, survey)]

    def range_parameter(self, reach: Fixable, survey: Survey) -> Parameter:
        """Distances along a network may be far longer than in the plane, or, in a mesh, shorter."""
        scales = survey.scales
        middle, short, long = scales.starts()
        upper = self.longest * scales.extent
        return reach.searched((middle, long, short), scales.spacing / 20, upper)

    @cached_property
    def _kernel(self) -> Kernel:
        sill, reach = self.fixable
        return Scaled(sill.name, self.correlation(reach.name))
