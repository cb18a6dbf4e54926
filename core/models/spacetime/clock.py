"""Time as a model measures it: in years, in days, or in the user's own numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.parsing.times import Times
from ...base.storage import saved

# More distinct times than this are irregular dates, which are grouped into so many periods.
MAX_DISTINCT = 120
IRREGULAR_PERIODS = 24
SHOWN_AS = {"year": "Y", "month": "M", "day": "D", "second": "m"}


@saved("clock")
@dataclass(frozen=True)
class Clock:
    resolution: str
    """That of the observations. Years and months are measured in years, finer times in days."""

    @property
    def is_calendar(self) -> bool:
        return self.resolution != "number"

    @property
    def counts_years(self) -> bool:
        return self.resolution in ("year", "month")

    @property
    def unit(self) -> str:
        if not self.is_calendar:
            return tr("time units")
        return tr("years") if self.counts_years else tr("days")

    def measure(self, times: Times) -> Array:
        if times.is_calendar != self.is_calendar:
            if self.is_calendar or times.resolution != "year":
                raise NetKrigError(
                    tr("Some times are dates and others are plain numbers. Write all alike.")
                )
        elif not self.counts_years:
            return times.values
        months = times.moments().astype("datetime64[M]")
        first, after = ((months + n).astype("datetime64[D]").astype(float) for n in (0, 1))
        with np.errstate(invalid="ignore", divide="ignore"):
            return 1970 + (months.astype(float) + (times.values - first) / (after - first)) / 12

    def moments(self, values: Array) -> Array:
        """The measured times as ``datetime64``: days, or seconds if the observations had them."""
        if not self.counts_years:
            days = Times(values, self.resolution).moments()
            return days if self.resolution == "second" else days.astype("datetime64[D]")
        known = np.isfinite(values)
        whole, part = np.divmod(np.where(known, values - 1970, 0) * 12 + 1e-9, 1)
        first, after = (
            (whole.astype(np.int64) + n).astype("datetime64[M]").astype("datetime64[D]")
            for n in (0, 1)
        )
        days = first + np.round(part * (after - first).astype(float)).astype(np.int64)
        return np.where(known, days, np.datetime64("NaT"))

    def shown(self, values: Array) -> Array:
        """What an output field holds."""
        return self.moments(values) if self.is_calendar else values

    def label(self, value: float) -> str:
        if not self.is_calendar:
            return f"{value:g}"
        moment = self.moments(np.array([value]))[0]
        rounded = moment.astype(f"datetime64[{SHOWN_AS[self.resolution]}]")
        return str(rounded if rounded == moment else moment)


def periods_of(times: Array) -> Array:
    """The period of each time, from 0: its rank, or its equal share of an irregular span."""
    distinct, ranks = np.unique(times, return_inverse=True)
    if len(distinct) <= MAX_DISTINCT:
        return ranks
    shares = (times - distinct[0]) / np.ptp(distinct) * IRREGULAR_PERIODS
    return np.unique(np.minimum(shares.astype(int), IRREGULAR_PERIODS - 1), return_inverse=True)[1]


def usual_step(times: Array) -> float:
    distinct = np.unique(times)
    if len(distinct) < 2:
        raise NetKrigError(
            tr("All observations have the same time. Use Krige, or another time field.")
        )
    if len(distinct) > MAX_DISTINCT:
        return float(np.ptp(distinct)) / IRREGULAR_PERIODS
    return float(np.median(np.diff(distinct)))


def sites_of(xy: Array) -> Array:
    """The same number for all observations at one place."""
    return np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)[1]
