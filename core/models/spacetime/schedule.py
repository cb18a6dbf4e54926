"""From which periods a backtest forecasts, and how far."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array

# The earliest origin knows so many periods.
LEAST_PERIODS = 3
USUAL_HORIZON = 3
# From so many periods on, a series can spare its last third for a longer test.
LONG_SERIES = 24
SPARED = 1 / 3
LONGEST_HORIZON = 200
# Up to this horizon each is scored alone. Beyond it they are pooled, in bands that double.
SCORED_ALONE = 5


class Schedule(NamedTuple):
    """Counts in periods."""

    periods: Array
    """Of each observation (n,), from 0."""
    origins: list[int]
    horizon: int
    is_long: bool

    @classmethod
    def of(cls, periods: Array, origins: int, horizon: int | None, asked: int) -> Schedule:
        """The last periods are the origins. Without a given horizon, a long series is tested as
        far as is ``asked``, and its origins move apart to meet other days or seasons.
        """
        last = int(periods.max())
        back = origins
        is_long = last + 1 >= LONG_SERIES and asked > 0
        if horizon is None and is_long:
            spared = int(SPARED * (last + 1))
            horizon = int(np.clip(asked, USUAL_HORIZON, min(spared, LONGEST_HORIZON)))
            # One more than the horizon, so that they do not all fall on one phase of a cycle.
            back = max(origins, min(spared, origins * (horizon + 1)))
        chosen = last - np.round(back * np.arange(origins, 0, -1) / max(origins, 1)).astype(int)
        usable = chosen[chosen >= LEAST_PERIODS - 1].tolist()
        return cls(periods, usable, horizon or USUAL_HORIZON, is_long)

    def origin_at(self, times: Array, now: float) -> int:
        """The last period that is known at a time, of observations at these times (n,)."""
        return int(self.periods[times <= now].max())

    def until(self, origin: int) -> Array:
        """The rows that it knows."""
        return np.flatnonzero(self.periods <= origin)

    def after(self, origin: int) -> Array:
        """The rows within the horizon."""
        return np.flatnonzero((self.periods > origin) & (self.periods <= origin + self.horizon))


def bands_of(horizons: Array) -> Array:
    """The last horizon of each one's band: 1, 2, 3, 6, 12, 24 and so on."""
    if horizons.max(initial=0) <= SCORED_ALONE:
        return horizons
    doubled = 3 * 2 ** np.ceil(np.log2(horizons / 3) - 1e-9)
    return np.where(horizons <= 3, horizons, np.minimum(doubled, horizons.max())).astype(int)
