"""The exponential model of survival times, some censored (Huang, Kulldorff and Gregorio, 2007).

Its likelihood ratio is the Poisson one, with the time lived in place of a population. A high rate
is thus short survival. The replicates shuffle times, each with its censoring, so the test does not
need them to be exponential.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...base.arrays import Array
from ..study import Study, Tallies, Wanted
from .study import Individuals, MarkedStudy


@dataclass(frozen=True)
class ExponentialStudy(MarkedStudy):
    """The sums are the events, and those that the time lived leads one to expect."""

    def marks(self, rows: Individuals) -> Array:
        events = np.ones(len(rows.values)) if rows.censored is None else 1.0 - rows.censored
        return np.array([events, rows.values * (events.sum() / rows.values.sum())])

    def statistic(self, tallies: Tallies, *, high: Wanted, low: Wanted) -> Array:
        has_two_sides = (tallies[-1] > 0) & (tallies[-1] < self.total)
        return has_two_sides * self._events.statistic(tallies[:2], high=high, low=low)

    def may_beat(self, tallies: Tallies, floor: Array, *, high: bool, low: bool) -> Array:
        # A log likelihood ratio is never above Pearson's chi-square.
        total = self._events.total
        gap = tallies[0] - tallies[1]
        signed = gap if high and low else np.maximum(gap, 0) if high else np.minimum(gap, 0)
        return np.flatnonzero(signed * gap > tallies[1] * (total - tallies[1]) * (floor / total))

    def compare(self, tallies: Tallies, whole: Tallies) -> tuple[Array, Array]:
        return tallies[0], tallies[1]

    def figures(self, tallies: Tallies, *, high: bool, low: bool) -> dict[str, Any]:
        of_events = self._events.figures(tallies[:2], high=high, low=low)
        return {**super().figures(tallies, high=high, low=low), **of_events}

    @cached_property
    def _events(self) -> Study:
        events, expected = self.observed
        return Study(events, expected, float(events.sum()))
