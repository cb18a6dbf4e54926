"""The correlation of times by their phase in a cycle: of a day, a week, a year or any length."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import Callable

import numpy as np

from ..base.arrays import Array
from ..base.storage import saved
from .families import Matern
from .kernel import Kernel, Slopes, Values
from .sites import Pairs, remembered

DAY = "day"
WEEK = "week"
YEAR = "year"
OTHER = "cycle"
# Days count from Thursday, 1 January 1970.
FIRST_MONDAY = 4
SATURDAY = 5
SUNDAY = 6
# In days: keeps midnight from being rounded into the day before.
NUDGE = 1e-7


@saved("cycle")
@dataclass(frozen=True)
class Cycle(Kernel):
    """Matérn 3/2 in the chord (L/π)·|sin(π·Δt/L)|, which is a distance in the plane, and so valid.

    In a day's cycle, working days and days of rest share only a part. In a week's, a holiday
    counts as a Sunday.
    """

    name: str
    length: float
    cadence: float
    """The usual time between a site's observations. Both are in the unit of time."""
    holidays: tuple[int, ...] = ()
    """In days since 1970."""

    @property
    def smoothness(self) -> str:
        """The name of its range along the cycle."""
        return f"{self.name}_smoothness"

    @property
    def likeness(self) -> str:
        """The name of the correlation between working days and days of rest."""
        return f"{self.name}_likeness"

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        reach = values[self.smoothness]
        h = pairs.lag((self, "chord"), self._chord) * (1 / reach)
        correlation = Matern().correlation(h)
        slopes = {}
        if self.smoothness in wanted:
            slopes[self.smoothness] = Matern().decay(h, correlation) / reach
        if self.name != DAY:
            return correlation, slopes
        differs = pairs.lag((self, "kinds"), self._differ_in_kind)
        factor = np.where(differs, values[self.likeness], 1.0)
        slopes = {name: slope * factor for name, slope in slopes.items()}
        if self.likeness in wanted:
            slopes[self.likeness] = correlation * differs
        return correlation * factor, slopes

    def phase(self, times: Array) -> Array:
        """From 0 to 1. A week begins on Monday."""
        if self.name == WEEK:
            times = self._weekday(times) + times - np.floor(times + NUDGE)
        return times / self.length % 1

    def is_rest(self, times: Array) -> Array:
        """Whether each falls on a weekend or a holiday."""
        return self._weekday(times) >= SATURDAY

    @property
    def slots(self) -> int:
        """How many phases its observations tell apart."""
        return max(round(self.length / self.cadence), 2)

    def slot(self, times: Array) -> Array:
        """A number below twice ``slots``, which times of one phase and one kind of day share."""
        # A third is never a tie, whether times are the starts of their periods or the middles.
        slot = np.floor(self.phase(times) * self.slots + 1 / 3).astype(np.intp) % self.slots
        return slot + self.slots * self.is_rest(times) if self.name == DAY else slot

    def _weekday(self, times: Array) -> Array:
        days = np.floor(times + NUDGE)
        weekday = (days - FIRST_MONDAY) % 7
        return np.where(np.isin(days, self.holidays), SUNDAY, weekday) if self.holidays else weekday

    def _chord(self, pairs: Pairs) -> Array:
        first, second = self._on_both_sides(pairs, self.phase)
        return np.abs(np.sin(np.pi * (first - second))) * (self.length / np.pi)

    def _differ_in_kind(self, pairs: Pairs) -> Array:
        first, second = self._on_both_sides(pairs, self.is_rest)
        return first != second

    def _on_both_sides(self, pairs: Pairs, measure: Callable[[Array], Array]) -> list[Array]:
        """Each site's time is measured once, however many pairs it is in."""
        return [
            remembered(
                sites.tables, (self, measure.__name__), None, partial(measure, sites["time"])
            ).take(rows)
            for sites, rows in pairs.sides()
        ]
