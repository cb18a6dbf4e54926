"""Cases and what is expected of them by location and period, under each probability model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Union

import numpy as np
from scipy.special import pdtrc, xlogy

from ..base.arrays import Array

MIN_CASES = 2

Tallies = Sequence[Array]
"""What is summed over a window to give its statistic. The last one is the window's size."""
Wanted = Union[bool, Array]
"""Whether a side of the rate is sought: in all windows, or in each."""


@dataclass(frozen=True)
class Study:
    """The Poisson model with a fixed total. Arrays are (locations, periods)."""

    cases: Array
    expected: Array
    """It adds up to the number of cases."""
    total: float

    @property
    def observed(self) -> Array:
        """The data, as a table like those that ``draw`` gives."""
        return self.cases

    def tallies(self, table: Array) -> Tallies:
        """Those of each location and period in a table: its cases, and the expected ones."""
        return [table, self.expected]

    def counted(self, tallies: Tallies) -> Array:
        """What a minimum number of cases is compared with."""
        return tallies[0]

    def statistic(self, tallies: Tallies, *, high: Wanted, low: Wanted) -> Array:
        """The log likelihood ratio where the rate is on a wanted side, else zero."""
        cases, expected = tallies
        wanted = high & (cases > expected) & (cases >= MIN_CASES)
        wanted |= low & (cases < expected)
        return np.where(wanted, self.llr(cases, expected), 0.0)

    def bound(self, tallies: Tallies) -> Array:
        """The statistic of high rates, without the rule that a cluster has at least two cases."""
        cases, expected = tallies
        return np.where(cases > expected, self.llr(cases, expected), 0.0)

    def excess(self, tallies: Tallies) -> Array:
        """How high a location is on its own, to compare with ``least_excess``."""
        return tallies[0]

    def least_excess(self, expected: Array, alpha: float) -> Array:
        """The fewest cases whose one-sided mid-p value under the Poisson law is below alpha."""
        # Bisect, from a count so far in the tail that it passes at any usable alpha.
        low = np.zeros(expected.shape)
        high = np.ceil(expected + 10 * np.sqrt(expected) + 20)
        while (high - low > 1).any():
            middle = np.ceil((low + high) / 2)
            passes = (pdtrc(middle, expected) + pdtrc(middle - 1, expected)) / 2 < alpha
            low = np.where(passes, low, middle)
            high = np.where(passes, middle, high)
        return high

    def compare(self, tallies: Tallies, whole: Tallies) -> tuple[Array, Array]:
        """What was observed and what expected in parts of a cluster, given its own tallies."""
        return tallies[0], tallies[1]

    def figures(self, tallies: Tallies, *, high: bool, low: bool) -> dict[str, Any]:
        """What is reported of one cluster, by the name of its field."""
        cases, expected = tallies
        with np.errstate(divide="ignore", invalid="ignore"):
            risk = cases / expected / ((self.total - cases) / (self.total - expected))
        return {
            "observed": float(cases),
            "expected": float(expected),
            "rel_risk": float(risk),
            "llr": float(self.llr(cases, expected)),
            "direction": "high" if cases > expected else "low",
        }

    def llr(self, cases: Array, expected: Array) -> Array:
        """The log likelihood ratio of windows, whether their rate is high or low."""
        rest = np.maximum(self.total - cases, 0)
        return _deviance(cases, expected) + _deviance(rest, self.total - expected)

    def most_cases(self, expected: Array) -> Array:
        """The most cases that windows with these expectations can hold."""
        return np.full(np.shape(expected), self.total)

    def fewest_cases(self, expected: Array) -> Array:
        """The fewest cases that windows with these expectations can hold."""
        return np.zeros(np.shape(expected))

    def merged(self, into: Array, count: int) -> Study:
        """With each location counted in one of so many larger ones."""
        return replace(
            self,
            cases=_add_rows(self.cases, into, count),
            expected=_add_rows(self.expected, into, count),
        )

    def affected(self, cells: Array) -> Array:
        """The cells that a cluster in these makes look unusual. Masks are (locations, periods)."""
        return cells

    def without(self, cells: Array) -> Study | None:
        """With nothing under this mask, (locations, periods). ``None`` if too little is left."""
        cases = self.cases * ~cells
        total = float(cases.sum())
        if total < MIN_CASES:
            return None
        rest = replace(self, cases=cases, total=total)
        return replace(rest, expected=rest.calibrated(self.expected * ~cells))

    def calibrated(self, expected: Array) -> Array:
        """These expectations, scaled to the totals that the model holds fixed."""
        return expected * (self.total / expected.sum())

    def draw_at(self, rng: np.random.Generator, factors: Array) -> Array:
        """As ``draw``, with each rate multiplied by a factor, (locations, periods)."""
        return replace(self, expected=self.calibrated(self.expected * factors)).draw(rng)

    def draw(self, rng: np.random.Generator) -> Array:
        """Cases as chance alone would place them, (locations, periods)."""
        return self._scatter.draw(rng, round(self.total)).reshape(self.cases.shape)

    @cached_property
    def _scatter(self) -> _Scatter:
        return _Scatter(self.expected.ravel())


@dataclass(frozen=True)
class StudyByPeriod(Study):
    """The Poisson model with each period's total fixed, which removes any trend in time."""

    def calibrated(self, expected: Array) -> Array:
        return _columns_scaled(expected, self.cases.sum(axis=0))

    def draw(self, rng: np.random.Generator) -> Array:
        columns = [_Scatter(each).draw(rng, round(each.sum())) for each in self.expected.T]
        return np.column_stack(columns)


@dataclass(frozen=True)
class PermutationStudy(Study):
    """Events keep their places and swap their times within each stratum."""

    locations: Array
    periods: Array
    strata: Array
    """These three have an entry for each event, sorted by stratum."""

    @classmethod
    def of(
        cls, locations: Array, periods: Array, strata: Array, shape: tuple[int, int]
    ) -> PermutationStudy:
        """Within a stratum, each place expects its own events, spread in time as all are."""
        count = strata.max() + 1
        by_place = _crossed(locations, strata, (shape[0], count))
        by_time = _crossed(strata, periods, (count, shape[1]))
        by_place /= np.maximum(by_place.sum(axis=0), 1)
        expected = by_place @ by_time
        cases = _crossed(locations, periods, shape)
        return cls(cases, expected, float(len(strata)), locations, periods, strata)

    def affected(self, cells: Array) -> Array:
        # A location's total is fixed, so its excess in some periods is a lack in the others.
        return np.broadcast_to(cells.any(axis=1, keepdims=True), cells.shape)

    def without(self, cells: Array) -> Study | None:
        kept = ~cells[self.locations, self.periods]
        if kept.sum() < MIN_CASES:
            return None
        return self.of(self.locations[kept], self.periods[kept], self.strata[kept], cells.shape)

    def draw_at(self, rng: np.random.Generator, factors: Array) -> Array:
        """Each event draws its period anew. The periods' totals are then restored by scaling."""
        rates = self.expected * factors
        ladder = (rates / np.maximum(rates.sum(axis=1, keepdims=True), 1e-300)).cumsum()
        rungs = np.cumsum(rates.any(axis=1))[self.locations] - rng.random(len(self.locations))
        cells = np.minimum(np.searchsorted(ladder, rungs), rates.size - 1)
        drawn = np.bincount(cells, minlength=rates.size).reshape(rates.shape)
        return _columns_scaled(drawn, self.cases.sum(axis=0))

    def merged(self, into: Array, count: int) -> Study:
        moved = replace(self, locations=into[self.locations])
        return Study.merged(moved, into, count)

    def draw(self, rng: np.random.Generator) -> Array:
        # Strata are whole numbers, so adding a fraction shuffles only within each.
        order = np.argsort(self.strata + rng.random(len(self.strata)))
        cells = self.locations * self.cases.shape[1] + self.periods[order]
        return np.bincount(cells, minlength=self.cases.size).reshape(self.cases.shape)


@dataclass(frozen=True)
class BernoulliStudy(Study):
    """Cases and controls keep their places and swap their labels."""

    people: Array
    """Cases and controls together, (locations, periods)."""
    rate: float
    """The share of all people who are cases."""

    def llr(self, cases: Array, expected: Array) -> Array:
        everyone = self.total / self.rate
        inside = expected / self.rate
        controls = np.maximum(inside - cases, 0)
        others = np.maximum(everyone - self.total - controls, 0)
        healthy = _deviance(controls, inside - expected)
        healthy += _deviance(others, (everyone - inside) * (1 - self.rate))
        return super().llr(cases, expected) + healthy

    def most_cases(self, expected: Array) -> Array:
        return np.minimum(self.total, expected / self.rate)

    def fewest_cases(self, expected: Array) -> Array:
        return np.maximum(0, self.total - (self.total - expected) / self.rate)

    def merged(self, into: Array, count: int) -> Study:
        moved = replace(self, people=_add_rows(self.people, into, count))
        return Study.merged(moved, into, count)

    def without(self, cells: Array) -> Study | None:
        cases = self.cases * ~cells
        people = self.people * ~cells
        if not MIN_CASES <= cases.sum() < people.sum():
            return None
        rate = float(cases.sum() / people.sum())
        return BernoulliStudy(cases, people * rate, float(cases.sum()), people, rate)

    def draw_at(self, rng: np.random.Generator, factors: Array) -> Array:
        return rng.binomial(self.people.astype(np.intp), np.minimum(self.rate * factors, 1))

    def draw(self, rng: np.random.Generator) -> Array:
        drawn = rng.multivariate_hypergeometric(self.people.ravel(), round(self.total))
        return drawn.reshape(self.cases.shape)


def _crossed(rows: Array, columns: Array, shape: tuple[int, int]) -> Array:
    """How often each pair of a row and a column occurs."""
    counts = np.bincount(rows * shape[1] + columns, minlength=shape[0] * shape[1])
    return counts.reshape(shape).astype(float)


def _columns_scaled(table: Array, totals: Array) -> Array:
    sums = table.sum(axis=0)
    return table * totals / np.where(sums > 0, sums, 1)


def _add_rows(table: Array, into: Array, count: int) -> Array:
    sums = np.zeros((count, table.shape[1]), table.dtype)
    np.add.at(sums, into, table)
    return sums


def _deviance(observed: Array, expected: Array) -> Array:
    """One term of a log likelihood ratio: observed × log(observed / expected)."""
    return xlogy(observed, observed / np.maximum(expected, 1e-12))


@dataclass(frozen=True)
class _Scatter:
    """Multinomial draws over cells with these weights."""

    weights: Array

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        if count > len(self.weights):
            return rng.multinomial(count, self.weights / self.weights.sum())
        # With fewer cases than cells, placing each case is the faster way.
        cells = np.searchsorted(self._ladder, rng.random(count) * self._ladder[-1], "right")
        return np.bincount(cells, minlength=len(self.weights))

    @cached_property
    def _ladder(self) -> Array:
        return np.cumsum(self.weights)
