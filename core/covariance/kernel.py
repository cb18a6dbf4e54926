"""What a kernel is, and the ways to compose kernels.

A kernel is a frozen dataclass that names its parameters; their values come separately, so one
kernel serves a whole fit. A new one needs ``evaluate`` alone, and ``@saved`` for model files.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Callable, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..base.progress import Progress
from ..base.storage import saved
from .sites import Pairs, Sites

Values = Mapping[str, float]
Slopes = dict[str, Array]
Space = Callable[[Sites], Array]
"""Gives coordinates in which a unit of distance is about one range."""
Finder = Callable[[Sites, int], Array]
"""Gives, for each target, so many rows of a pool that are likely to be correlated with it."""


class Finding(NamedTuple):
    """Whether a rule of validity holds, and a sentence that says so."""

    holds: bool
    text: str


class KernelZones(NamedTuple):
    """Parts of a map. In each, the covariance with any observation outside it has one shape."""

    of_targets: Array
    """(m,): the zone of each target, numbered from zero without gaps."""
    logs: Array
    """(m,): the logarithm of that shape, but for a constant in each zone."""
    holds_observation: Array
    """(n,): whether each observation lies in one of these zones."""

    def extremes(self) -> tuple[Array, Array]:
        """The target of each zone at which its shape is least, and that at which it is greatest."""
        order = np.lexsort((self.logs, self.of_targets))
        sizes = np.bincount(self.of_targets)
        ends = np.cumsum(sizes)
        return order[ends - sizes], order[ends - 1]

    def shapes(self) -> Array:
        """(m, zones): each is zero outside its zone, and one at its peak."""
        peaks = self.logs[self.extremes()[1]]
        shapes = np.zeros((len(self.logs), len(peaks)))
        shapes[np.arange(len(shapes)), self.of_targets] = np.exp(self.logs - peaks[self.of_targets])
        return shapes


class Kernel:
    """A covariance between sites, as a function of named parameters."""

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        """The kernel on the pairs, and its derivative by each wanted parameter that it has.

        Each array is new and has the shape of the pairs, so the caller may change it in place.
        """
        raise NotImplementedError

    def spaces(self, values: Values) -> list[Space]:
        """Spaces in which near sites are correlated; none if nearness does not matter."""
        return []

    def finders(self, pool: Sites, values: Values) -> list[Finder]:
        """Ways to propose neighbours from a pool, for the large-data path."""
        return [nearest_in(space, pool) for space in self.spaces(values)]

    def zones(self, targets: Sites, observed: Sites, values: Values) -> KernelZones | None:
        """For a kernel that has steps even far from an observation. It makes maps faster."""
        return None

    def site_columns(self, sites: Sites) -> dict[str, Array]:
        """The columns that it reads and that follow from those which the sites have."""
        return {}

    def within_zones(self, moved: Sites) -> Sites:
        """Sites with a new ``xy`` and its own columns to match, as if their zones reached there."""
        return moved

    def findings(self, sites: Sites, values: Values) -> list[Finding]:
        """How these values fare under its rules of validity, for observations at these sites."""
        return []

    def check_targets(
        self, sites: Sites, values: Values, targets: Iterable[Array], progress: Progress
    ) -> None:
        """Refuse if it is not valid for the sites together with these chunks of (n, 2) places."""

    def walk(self) -> Iterator[Kernel]:
        """This kernel and all that it is composed of."""
        yield self
        for value in vars(self).values():
            for part in value if isinstance(value, tuple) else (value,):
                if isinstance(part, Kernel):
                    yield from part.walk()

    def __call__(self, pairs: Pairs, values: Values) -> Array:
        return self.evaluate(pairs, values, ())[0]


def nearest_in(space: Space, pool: Sites) -> Finder:
    """The finder of the nearest sites in a space."""
    return partial(_nearest, cKDTree(space(pool), balanced_tree=False), space)


def neighbour_finders(kernel: Kernel, pool: Sites, values: Values) -> list[Finder]:
    """A whole signal's finders. One that names none gets its neighbours in the plane."""
    return kernel.finders(pool, values) or [nearest_in(plane, pool)]


def coordinates_for(kernel: Kernel, sites: Sites, values: Values) -> Array:
    """(n, d): the sites in all of a whole signal's spaces at once, or else in the plane."""
    return _side_by_side(kernel.spaces(values) or [plane], sites)


def zones_of(kernel: Kernel, targets: Sites, observed: Sites, values: Values) -> KernelZones | None:
    """Those of the first part of a whole signal that has any."""
    every = (part.zones(targets, observed, values) for part in kernel.walk())
    return next((zones for zones in every if zones is not None), None)


def plane(sites: Sites) -> Array:
    """The space of straight-line metres."""
    return sites["xy"]


def _nearest(tree: cKDTree, space: Space, targets: Sites, count: int) -> Array:
    return tree.query(space(targets), min(count, tree.n))[1].reshape(len(targets), -1)


def add_slopes(total: Slopes, more: Slopes) -> Slopes:
    """Parts may share a parameter."""
    for name, slope in more.items():
        total[name] = total[name] + slope if name in total else slope
    return total


def _scale(value: Array, slopes: Slopes, factor: float | Array) -> None:
    for array in (value, *slopes.values()):
        array *= factor


@saved("constant")
@dataclass(frozen=True)
class Constant(Kernel):
    """1 for every pair."""

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        return np.ones(pairs.shape), {}


@saved("outer")
@dataclass(frozen=True)
class Outer(Kernel):
    """x_i·x_j for a column x. As noise, it is the variance of a known standard error."""

    column: str

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        first, second = pairs.column(self.column)
        return first * second, {}


@saved("scaled")
@dataclass(frozen=True)
class Scaled(Kernel):
    """A kernel times a variance."""

    variance: str
    kernel: Kernel

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        value, slopes = self.kernel.evaluate(pairs, values, wanted)
        own = {self.variance: value.copy()} if self.variance in wanted else {}
        _scale(value, slopes, values[self.variance])
        return value, add_slopes(slopes, own)

    def spaces(self, values: Values) -> list[Space]:
        return self.kernel.spaces(values)

    def finders(self, pool: Sites, values: Values) -> list[Finder]:
        return self.kernel.finders(pool, values)


@saved("sum")
@dataclass(frozen=True)
class Sum(Kernel):
    """The sum of its parts."""

    parts: tuple[Kernel, ...]

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        total, slopes = self.parts[0].evaluate(pairs, values, wanted)
        for part in self.parts[1:]:
            value, more = part.evaluate(pairs, values, wanted)
            total += value
            add_slopes(slopes, more)
        return total, slopes

    def spaces(self, values: Values) -> list[Space]:
        return [space for part in self.parts for space in part.spaces(values)]

    def finders(self, pool: Sites, values: Values) -> list[Finder]:
        return [finder for part in self.parts for finder in part.finders(pool, values)]


@saved("mixture")
@dataclass(frozen=True)
class Mixture(Sum):
    """λ times the first of two parts, plus 1 − λ times the second."""

    share: str

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        first, slopes = self.parts[0].evaluate(pairs, values, wanted)
        second, more = self.parts[1].evaluate(pairs, values, wanted)
        own = {self.share: first - second} if self.share in wanted else {}
        _scale(first, slopes, values[self.share])
        _scale(second, more, 1 - values[self.share])
        first += second
        return first, add_slopes(add_slopes(slopes, more), own)


@saved("product")
@dataclass(frozen=True)
class Product(Kernel):
    """The product of its parts. Sites are near if they are so in a space of each."""

    parts: tuple[Kernel, ...]

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        total, slopes = self.parts[0].evaluate(pairs, values, wanted)
        for part in self.parts[1:]:
            value, more = part.evaluate(pairs, values, wanted)
            for slope in more.values():
                slope *= total
            _scale(total, slopes, value)
            add_slopes(slopes, more)
        return total, slopes

    def spaces(self, values: Values) -> list[Space]:
        factors = [spaces for part in self.parts if (spaces := part.spaces(values))]
        return [partial(_side_by_side, each) for each in itertools.product(*factors) if each]


def _side_by_side(spaces: Collection[Space], sites: Sites) -> Array:
    return np.column_stack([space(sites) for space in spaces])


NUGGET = Scaled("nugget", Constant())


@saved("covariance")
@dataclass(frozen=True)
class Covariance:
    """The signal that sites share, and the noise that each observation has to itself."""

    signal: Kernel
    noise: Kernel = NUGGET

    def located(self, sites: Sites) -> Sites:
        """The sites with every column that its kernels read."""
        for kernel in (*self.signal.walk(), *self.noise.walk()):
            sites = sites.adding(**kernel.site_columns(sites))
        return sites

    def findings(self, sites: Sites, values: Values) -> list[Finding]:
        """How the values fare under the rules of all its kernels."""
        return [each for kernel in self.signal.walk() for each in kernel.findings(sites, values)]

    def matrix(self, sites: Sites, values: Values) -> Array:
        """(n, n): the covariance among observations at the sites."""
        matrix = self.signal(Pairs.grid(sites, sites), values)
        matrix[np.diag_indices(len(sites))] += self.noise(Pairs.diagonal(sites), values)
        return matrix
