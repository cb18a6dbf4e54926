"""Cases and what is expected of them by location and period, under each probability model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from ..base.arrays import Array


@dataclass(frozen=True)
class Study:
    """The Poisson model with a fixed total. Arrays are (locations, periods)."""

    cases: Array
    expected: Array
    """It adds up to the number of cases."""
    total: float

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

    def draw(self, rng: np.random.Generator) -> Array:
        """Cases as chance alone would place them, (locations, periods)."""
        return _scatter(rng, round(self.total), self.expected.ravel()).reshape(self.cases.shape)


@dataclass(frozen=True)
class StudyByPeriod(Study):
    """The Poisson model with each period's total fixed, which removes any trend in time."""

    def draw(self, rng: np.random.Generator) -> Array:
        columns = [_scatter(rng, round(each.sum()), each) for each in self.expected.T]
        return np.column_stack(columns)


@dataclass(frozen=True)
class PermutationStudy(Study):
    """Events keep their places and swap their times within each stratum."""

    locations: Array
    periods: Array
    strata: Array
    """These three have an entry for each event, sorted by stratum."""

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

    def draw(self, rng: np.random.Generator) -> Array:
        drawn = rng.multivariate_hypergeometric(self.people.ravel(), round(self.total))
        return drawn.reshape(self.cases.shape)


def _add_rows(table: Array, into: Array, count: int) -> Array:
    sums = np.zeros((count, table.shape[1]), table.dtype)
    np.add.at(sums, into, table)
    return sums


def _deviance(observed: Array, expected: Array) -> Array:
    """One term of a log likelihood ratio: observed × log(observed / expected)."""
    return xlogy(observed, observed / np.maximum(expected, 1e-12))


def _scatter(rng: np.random.Generator, count: int, weights: Array) -> Array:
    """A multinomial draw. With fewer cases than cells, placing each case is the faster way."""
    if count > len(weights):
        return rng.multinomial(count, weights / weights.sum())
    ladder = np.cumsum(weights)
    cells = np.searchsorted(ladder, rng.random(count) * ladder[-1], "right")
    return np.bincount(cells, minlength=len(weights))
