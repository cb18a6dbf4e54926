"""The multinomial model: any other mix of categories (Jung, Kulldorff and Richard, 2010)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import xlogy

from ...base.arrays import Array
from ..study import Tallies, Wanted
from .study import MarkedStudy

# For categories up to this size, each count's term of the likelihood is looked up in a table.
MOST_TABULATED = 2_000_000
# Allows for rounding in sums of terms as large as n log n.
ROUNDING = 1e-14


@dataclass(frozen=True)
class MultinomialStudy(MarkedStudy):
    """The sums are the individuals of each category."""

    @cached_property
    def observed(self) -> Array:
        rows = self.rows
        table = np.zeros((len(rows.categories), *self.cases.shape), np.int32)
        np.add.at(table, (rows.values, rows.locations, rows.periods), rows.counts.astype(np.int32))
        return table

    @cached_property
    def sizes(self) -> Array:
        """The individuals of each category in the whole study."""
        return self.observed.sum(axis=(1, 2), dtype=np.int64)

    def draw(self, rng: np.random.Generator) -> Array:
        table = np.zeros((len(self.sizes), self.cases.size), np.int32)
        cells = np.flatnonzero(self.cases)
        left = self.cases.ravel()[cells].astype(np.int64)
        for category, size in enumerate(self.sizes[:-1]):
            drawn = rng.multivariate_hypergeometric(left, size)
            table[category, cells] = drawn
            left -= drawn
        table[-1, cells] = left
        return table.reshape(self.observed.shape)

    def statistic(self, tallies: Tallies, *, high: Wanted, low: Wanted) -> Array:
        counts, sizes = self.present(tallies)
        return self.llr_at(counts / sizes, counts, sizes)

    def may_beat(self, tallies: Tallies, floor: Array, *, high: bool, low: bool) -> Array:
        fit = -_binomial_fit(tallies[-1], self.total)
        for counts, size, table in zip(tallies, self.sizes, self._fits):
            fit = fit + (_binomial_fit(counts, size) if table is None else table.take(counts))
        return np.flatnonzero(fit > floor - ROUNDING * self.total)

    def present(self, tallies: Tallies) -> tuple[Array, Array]:
        """The counts of the categories that occur at all, and their sizes, shaped to match."""
        occurs = self.sizes > 0
        counts = np.array(tallies[:-1], dtype=float)[occurs]
        return counts, self.sizes[occurs].reshape(-1, *[1] * (counts.ndim - 1))

    def llr_at(self, shares: Array, counts: Array, sizes: Array) -> Array:
        """Against one share for all, if the window holds these shares of each category."""
        usual = np.clip(counts.sum(axis=0) / self.total, 1e-300, 1 - 1e-16)
        terms = xlogy(counts, shares / usual) + xlogy(sizes - counts, (1 - shares) / (1 - usual))
        llr = terms.sum(axis=0)
        return np.where(llr > ROUNDING * self.total, llr, 0.0)

    def compare(self, tallies: Tallies, whole: Tallies) -> tuple[Array, Array]:
        category = self._leading(whole)
        return tallies[category], tallies[-1] * (self.sizes[category] / self.total)

    def figures(self, tallies: Tallies, *, high: bool, low: bool) -> dict[str, Any]:
        counts = np.array(tallies[:-1], dtype=float)
        people = tallies[-1]
        with np.errstate(divide="ignore", invalid="ignore"):
            risks = counts / people / ((self.sizes - counts) / (self.total - people))
        leading = self._leading(tallies)
        return {
            **super().figures(tallies, high=high, low=low),
            "rel_risk": risks[leading],
            "direction": "mixed",
            "category": self.rows.categories[leading],
            **{f"obs_{number}": round(count) for number, count in enumerate(counts, start=1)},
            **{f"risk_{number}": risk for number, risk in enumerate(risks, start=1)},
        }

    def _leading(self, tallies: Tallies) -> int:
        """The category of which a window holds the most beyond chance, in standard errors."""
        expected = tallies[-1] * self.sizes / self.total
        return int(((np.array(tallies[:-1]) - expected) / np.sqrt(expected + 1e-300)).argmax())

    @cached_property
    def _fits(self) -> list[Array | None]:
        return [
            _binomial_fit(np.arange(size + 1), size) if size <= MOST_TABULATED else None
            for size in self.sizes
        ]


def _binomial_fit(count: Array, size: float) -> Array:
    """The log likelihood of so many of ``size`` being inside, at their own share."""
    share = count / max(size, 1)
    return xlogy(count, share) + xlogy(size - count, 1 - share)
