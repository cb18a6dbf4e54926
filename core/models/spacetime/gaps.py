"""The cells of a panel, a site at a time, that have no observation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.rows import row_numbers
from ...covariance.cycles import DAY, WEEK
from ..common.clock import Clock
from ..common.places import Places
from .finding_cycles import cadence_of, possible_cycles

MOST_CELLS = 3_000_000
SHORTEST_MONTH = 28


class Gaps(NamedTuple):
    """With an entry for each gap, sorted by site and time."""

    nearest: Array
    """The observation of the same site that is nearest in time."""
    times: Array

    @classmethod
    def of(cls, places: Places, clock: Clock) -> Gaps:
        """From the first time of any site to the last."""
        site = series_of(places)
        times = places.extra["time"]
        count = site.max() + 1
        cadence = cadence_of(site, times)
        if 2 * count > len(site) or count * np.ptp(times) / cadence > MOST_CELLS:
            raise NetKrigError(
                tr(
                    "Gaps can be filled where sites are observed again at even steps, in up to "
                    "{limit:,} rows. Give these places and times as features to predict at.",
                    limit=MOST_CELLS,
                )
            )
        grid = _even_times(times, cadence, clock)
        cells, firsts = np.unique(site * len(grid) + _nearest(grid, times), return_index=True)
        missing = np.setdiff1d(np.arange(count * len(grid)), cells, assume_unique=True)

        def apart(numbers: Array) -> Array:
            """So far that no cell is nearest to one of another site."""
            return numbers + numbers // len(grid) * len(grid)

        return cls(firsts[_nearest(apart(cells), apart(missing))], grid[missing % len(grid)])


def series_of(places: Places) -> Array:
    """A number (n,) for each site. On a road, each direction is one."""
    return row_numbers([places.xy, places.extra.get("edge", np.zeros(len(places)))])


def _even_times(times: Array, cadence: float, clock: Clock) -> Array:
    """Without hours or weekdays at which nothing is ever observed, such as nights."""
    distinct = np.unique(times)
    if clock.is_calendar and not clock.counts_years and cadence >= SHORTEST_MONTH:
        steps = [distinct[:1]]
        while steps[-1][0] < distinct[-1] - cadence / 2:
            steps.append(clock.after(steps[-1], distinct))
        return np.concatenate(steps)
    count = round(float(np.ptp(distinct)) / cadence)
    grid = np.linspace(distinct[0], distinct[-1], count + 1)
    for cycle in possible_cycles(clock, cadence, float(np.ptp(distinct))):
        if cycle.name in (DAY, WEEK) and np.ptp(distinct) > 2 * cycle.length:
            grid = grid[np.isin(cycle.slot(grid), cycle.slot(distinct))]
    return grid


def _nearest(ascending: Array, values: Array) -> Array:
    """The position of the entry that is nearest to each value."""
    return np.searchsorted((ascending[1:] + ascending[:-1]) / 2, values)
