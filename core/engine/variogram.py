"""Empirical variograms. Pairs are visited strip by strip and never held all at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, Protocol

import numpy as np

from ..base.arrays import Array
from ..base.progress import SILENT, Progress
from ..covariance.kernel import Covariance, Values
from ..covariance.links import Links
from ..covariance.sites import Pairs, Sites

PAIRS_IN_A_STRIP = 200_000
OUTSIDE = -1


class Axis(Protocol):
    """One way to class pairs. A variogram crosses the classes of all its axes."""

    @property
    def count(self) -> int:
        """The number of classes."""

    def classify(self, pairs: Pairs) -> tuple[Array, Array]:
        """Each pair's class, or ``OUTSIDE``, and the lag that is averaged within a class."""


def euclidean_distance(pairs: Pairs) -> Array:
    """The straight-line metres of each pair."""
    return pairs.distance("xy")


@dataclass(frozen=True)
class NetworkDistance:
    """Metres to the station, along the links, and on from the other station."""

    links: Links

    def __call__(self, pairs: Pairs) -> Array:
        first, second = pairs.column("radius")
        return first + second + self.links.between(*pairs.column("cell"))


@dataclass(frozen=True)
class Lags:
    """Classes of equal width up to the cutoff. As in gstat, each holds its upper limit."""

    cutoff: float
    count: int
    measure: Callable[[Pairs], Array] = euclidean_distance

    def classify(self, pairs: Pairs) -> tuple[Array, Array]:
        lag = self.measure(pairs)
        steps = np.ceil(np.minimum(lag, self.cutoff) / (self.cutoff / self.count)) - 1
        classes = np.clip(steps, 0, self.count - 1).astype(np.intp)
        return np.where(lag <= self.cutoff, classes, OUTSIDE), lag


@dataclass(frozen=True)
class Directions:
    """Equal sectors, the first centred on north, going clockwise through half a turn."""

    count: int

    @property
    def azimuths(self) -> Array:
        """The middle (count,) of each sector, in degrees clockwise from north."""
        return np.arange(self.count) * 180 / self.count

    def classify(self, pairs: Pairs) -> tuple[Array, Array]:
        first, second = pairs.column("xy")
        east = first[..., 0] - second[..., 0]
        north = first[..., 1] - second[..., 1]
        half_turns = np.arctan2(east, north) / np.pi
        classes = np.floor(half_turns * self.count + 0.5).astype(np.intp) % self.count
        return classes, self.azimuths[classes]


@dataclass(frozen=True)
class Variogram:
    """Arrays with one dimension for each axis; NaN in a class without pairs."""

    pairs: Array
    lags: list[Array]
    classical: Array
    robust: Array
    """Cressie and Hawkins's estimator, which outliers move less."""
    modelled: list[Array]
    """Each model's semivariance, averaged over the same pairs."""


def default_cutoff(xy: Array) -> float:
    """A third of the diagonal of ``xy`` (n, 2), in metres, as in gstat."""
    return float(np.linalg.norm(np.ptp(xy, axis=0))) / 3


def sample_rows(count: int, limit: int, seed: int = 0) -> Array:
    """The ascending rows of a random sample of ``limit``, or all rows if they are no more."""
    if count <= limit:
        return np.arange(count)
    return np.sort(np.random.default_rng(seed).choice(count, limit, replace=False))


def empirical_variogram(
    sites: Sites,
    residuals: Array,
    axes: Sequence[Axis],
    models: Sequence[tuple[Covariance, Values]] = (),
    progress: Progress = SILENT,
) -> Variogram:
    """The semivariance of ``residuals`` (n,), and of each model, in the axes' crossed classes."""
    shape = tuple(axis.count for axis in axes)
    count = len(sites)
    # For each class: pairs, half squared gaps, roots of gaps, then each axis's lag and each model.
    sums = np.zeros((3 + len(axes) + len(models), int(np.prod(shape))))
    own = Pairs.diagonal(sites)
    sills = [c.signal(own, values) + c.noise(own, values) for c, values in models]
    height = max(1, PAIRS_IN_A_STRIP // count)
    for start in range(0, count - 1, height):
        # Strips get shorter, so the work that is left is a triangle.
        progress.update(1 - (1 - start / count) ** 2)
        later = np.arange(start, count)
        pairs = Pairs(sites, later[:height, None], sites, later[None, :])
        classed = [axis.classify(pairs) for axis in axes]
        inside = later[:height, None] < later[None, :]
        for classes, _ in classed:
            inside &= classes != OUTSIDE
        first, second = np.nonzero(inside)
        first += start
        second += start
        cells = np.ravel_multi_index(tuple(classes[inside] for classes, _ in classed), shape)
        gaps = np.abs(residuals[first] - residuals[second])
        # Without weights, bincount counts the pairs.
        terms = [None, gaps * gaps / 2, np.sqrt(gaps), *(lag[inside] for _, lag in classed)]
        for (covariance, values), sill in zip(models, sills):
            shared = covariance.signal(Pairs(sites, first, sites, second), values)
            terms.append((sill[first] + sill[second]) / 2 - shared)
        sums += [np.bincount(cells, term, sums.shape[1]) for term in terms]
    pair_counts = sums[0].reshape(shape)
    divisor = np.where(pair_counts > 0, pair_counts, np.nan)
    means = [total.reshape(shape) / divisor for total in sums[1:]]
    classical, roots, *others = means
    # The divisor is Cressie and Hawkins's correction for the bias of the fourth power.
    robust = roots**4 / (2 * (0.457 + 0.494 / divisor))
    return Variogram(
        pairs=pair_counts.astype(np.int64),
        lags=others[: len(axes)],
        classical=classical,
        robust=robust,
        modelled=others[len(axes) :],
    )
