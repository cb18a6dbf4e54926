"""What the models of values, categories and survival times have in common."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...base.arrays import Array
from ..study import Study, Tallies


@dataclass(frozen=True)
class Individuals:
    """Rows of individuals that are alike. Every array is (rows,)."""

    locations: Array
    periods: Array
    counts: Array
    values: Array
    weights: Array | None = None
    censored: Array | None = None
    categories: Sequence[str] = ()
    """If the values are categories: the name of each of their numbers."""

    def take(self, rows: Array) -> Individuals:
        """The rows with these numbers, or under this mask."""
        return Individuals(
            self.locations[rows],
            self.periods[rows],
            self.counts[rows],
            self.values[rows],
            None if self.weights is None else self.weights[rows],
            None if self.censored is None else self.censored[rows],
            self.categories,
        )

    def one_by_one(self) -> Individuals:
        """With a row for each individual."""
        rows = np.repeat(np.arange(len(self.counts)), self.counts.astype(np.intp))
        return replace(self.take(rows), counts=np.ones(len(rows)))

    def vary(self) -> bool:
        """Whether there is any difference for a scan to find."""
        if self.censored is not None and self.censored.any():
            return not self.censored.all()
        return len(np.unique(self.values)) > 1


@dataclass(frozen=True)
class MarkedStudy(Study):
    """Individuals keep their places and times, and swap their marks.

    ``cases`` and ``expected`` both count the individuals. A table is (sums, locations, periods),
    and tallies are those sums followed by the number of individuals.
    """

    rows: Individuals

    @classmethod
    def of(cls, rows: Individuals, shape: tuple[int, int]) -> MarkedStudy:
        """The study of these rows, in so many locations and periods."""
        cells = rows.locations * shape[1] + rows.periods
        people = np.bincount(cells, rows.counts, shape[0] * shape[1]).reshape(shape)
        return cls(people, people, float(people.sum()), rows)

    def marks(self, rows: Individuals) -> Array:
        """What each of these single individuals adds to a window: (sums, individuals)."""
        raise NotImplementedError

    def may_beat(self, tallies: Tallies, floor: Array, *, high: bool, low: bool) -> Array:
        """The flat positions that pass a quick test, as all do whose statistic is above the floor.

        The replicates are the last axis of the sums, and each has a floor.
        """
        raise NotImplementedError

    @cached_property
    def observed(self) -> Array:
        return self._table(np.arange(round(self.total)))

    def draw(self, rng: np.random.Generator) -> Array:
        return self._table(rng.permutation(round(self.total)))

    def tallies(self, table: Array) -> Tallies:
        return [*table, self.cases]

    def merged(self, into: Array, count: int) -> Study:
        moved = replace(self.rows, locations=into[self.rows.locations])
        return self.of(moved, (count, self.cases.shape[1]))

    def without(self, cells: Array) -> Study | None:
        rest = self.rows.take(~cells[self.rows.locations, self.rows.periods])
        return self.of(rest, self.cases.shape) if rest.vary() else None

    def figures(self, tallies: Tallies, *, high: bool, low: bool) -> dict[str, Any]:
        """Those that every such model gives. A model adds ``rel_risk`` and its own."""
        observed, expected = self.compare(tallies, tallies)
        return {
            "observed": float(observed),
            "expected": float(expected),
            "llr": float(self.statistic(tallies, high=high, low=low)),
            "direction": "high" if observed > expected else "low",
            "count": round(float(tallies[-1])),
        }

    def _table(self, order: Array) -> Array:
        cells, marks = self._singles
        sums = [np.bincount(cells, mark[order], self.cases.size) for mark in marks]
        return np.reshape(sums, (len(marks), *self.cases.shape))

    @cached_property
    def _singles(self) -> tuple[Array, Array]:
        rows = self.rows.one_by_one()
        return rows.locations * self.cases.shape[1] + rows.periods, self.marks(rows)
