"""Time as a model measures it: in years, in days, or in the user's own numbers."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.parsing.times import Times
from ...base.rhythm import DAYS_A_YEAR, LAST_DAY, Rhythm, days_of
from ...base.storage import saved

# More distinct times than this, unless at even steps, are irregular dates, which are grouped
# into so many periods.
MAX_DISTINCT = 120
IRREGULAR_PERIODS = 24
DAYS_A_MONTH = DAYS_A_YEAR / 12
# A season is looked for in at least so many of its cycles, of at least so many periods.
LEAST_CYCLES = 1.5
LEAST_PHASES = 1.9
# In periods: the cycles that are tried where times are plain numbers.
USUAL_CYCLES = (4, 7, 12, 24, 52)
# The unit of ``datetime64`` in which a label shows each resolution.
SHOWN_AS = {"year": "Y", "month": "M", "day": "D", "second": "m"}
# ``datetime64`` counts from the start of this year.
_EPOCH = 1970


@saved("clock")
@dataclass(frozen=True)
class Clock:
    """Turns the times that were read into a model's numbers, and back."""

    resolution: str
    """That of the observations. Years and months are measured in years, finer times in days."""
    form: str = "automatic"
    """How the observations wrote their times, and so how to read those that go with them."""
    holidays: tuple[int, ...] = ()
    """In days since 1970."""

    @classmethod
    def of(cls, times: Times) -> Clock:
        return cls(times.resolution, times.form)

    @property
    def usual_form(self) -> str:
        """Plain numbers stay so, even if a later one looks like a year or a code."""
        return self.form if self.is_calendar else "number"

    @property
    def is_calendar(self) -> bool:
        """Whether the times are dates, and not plain numbers."""
        return self.resolution != "number"

    @property
    def counts_years(self) -> bool:
        """Whether the unit is the year."""
        return self.resolution in ("year", "month")

    @property
    def unit(self) -> str:
        """The name of the unit, in the user's language."""
        if not self.is_calendar:
            return tr("time units")
        return tr("years") if self.counts_years else tr("days")

    def cycles(self, step: float, span: float) -> list[float]:
        """The lengths that a cycle could have in times with this step and this span."""
        if self.counts_years:
            cycles = [1.0]
        elif self.is_calendar:
            cycles = [1.0, 7.0, DAYS_A_YEAR]
        else:
            cycles = [periods * step for periods in USUAL_CYCLES]
        # Beside a daily cycle, one week tells its days apart. Else they would pass for a drift.
        is_hourly = self.is_calendar and not self.counts_years and LEAST_PHASES * step <= 1
        longest = max(span / LEAST_CYCLES, min(span + step, 7.0) * is_hourly)
        return [cycle for cycle in cycles if LEAST_PHASES * step <= cycle <= longest]

    def measure(self, times: Times) -> Array:
        """The times (n,) in this clock's unit: years AD, days since 1970, or plain numbers."""
        if times.is_calendar != self.is_calendar:
            if self.is_calendar or times.resolution != "year":
                raise NetKrigError(
                    tr("Some times are dates and others are plain numbers. Write all alike.")
                )
        elif not self.counts_years:
            return times.values
        months = times.moments().astype("datetime64[M]")
        if self.resolution == "year" and times.kind == "fiscal_year":
            return _EPOCH + np.where(np.isnat(months), np.nan, months.astype(np.int64) // 12)
        first, after = _month_limits(months)
        start = first.astype(float)
        with np.errstate(invalid="ignore", divide="ignore"):
            part_of_month = (times.values - start) / (after.astype(float) - start)
            return _EPOCH + (months.astype(float) + part_of_month) / 12

    def measure_like(self, times: Times, observed: Array) -> Array:
        """The same, but a year or a month stands for its date in the rhythm of the observed.

        Beside prices of each 1 July, 2026 is 1 July 2026.
        """
        rhythm = None if self.resolution == "year" else self._months_of(observed)
        if rhythm is None or times.resolution not in ("year", "month"):
            return self.measure(times)
        if times.kind == "month":
            rhythm = replace(rhythm, step=1)
        if times.kind != "year" or rhythm.step % 12 == 0:
            days = rhythm.dates_from(np.nan_to_num(times.values))
            times = Times(np.where(np.isnan(times.values), np.nan, days), "day")
        return self.measure(times)

    def after(self, values: Array, observed: Array) -> Array:
        """One period of the observed times after each of these, by the calendar if they keep it."""
        step = usual_step(observed)
        months = round(step / DAYS_A_MONTH)
        rhythm = None if self.counts_years or not months else self._months_of(observed)
        return values + step if rhythm is None else rhythm.later(values, months)

    def spans(self, values: Array, observed: Array) -> tuple[Array, Array]:
        """The first and last day that each time stands for. A month's last closes its period."""
        days = self.moments(values).astype("datetime64[D]")
        rhythm = None if self.counts_years else self._months_of(observed)
        if rhythm is not None and rhythm.day == LAST_DAY:
            return (days.astype("datetime64[M]") - (rhythm.length - 1)).astype(days.dtype), days
        after = self.moments(self.after(values, observed)).astype("datetime64[D]")
        return days, np.maximum(days, after - np.timedelta64(1, "D"))

    def are_off_schedule(self, values: Array, observed: Array) -> Array:
        """Whether each time falls on another day of the month than all the observed ones do."""
        rhythm = self._months_of(observed)
        if rhythm is None:
            return np.zeros(len(values), dtype=bool)
        days = days_of(self.moments(values))
        return replace(rhythm, step=1).dates_from(days) != days

    def _months_of(self, observed: Array) -> Rhythm | None:
        """The rhythm of measured times, if it is one of months."""
        if not self.is_calendar:
            return None
        rhythm = Rhythm.of(Times(days_of(self.moments(np.unique(observed))).astype(float), "day"))
        return rhythm if rhythm.unit == "month" else None

    def moments(self, values: Array) -> Array:
        """The measured times as ``datetime64``: days, or seconds if the observations had them."""
        if not self.counts_years:
            days = Times(values, self.resolution).moments()
            return days if self.resolution == "second" else days.astype("datetime64[D]")
        known = np.isfinite(values)
        # The nudge keeps the first of a month from being rounded into the month before.
        months = np.where(known, values - _EPOCH, 0) * 12 + 1e-9
        whole, part = np.divmod(months, 1)
        first, after = _month_limits(whole.astype(np.int64).astype("datetime64[M]"))
        days = first + np.round(part * (after - first).astype(float)).astype("timedelta64[D]")
        return np.where(known, days, np.datetime64("NaT", "D"))

    def shown(self, values: Array) -> Array:
        """What an output field holds (n,) for measured times: dates, or the numbers themselves."""
        return self.moments(values) if self.is_calendar else values

    def label(self, value: float) -> str:
        """A measured time as text, as coarse as the observations if that loses nothing."""
        if not self.is_calendar:
            return f"{value:g}"
        moment = self.moments(np.array([value]))[0]
        rounded = moment.astype(f"datetime64[{SHOWN_AS[self.resolution]}]")
        return str(rounded if rounded == moment else moment)


def _month_limits(months: Array) -> tuple[Array, Array]:
    """The first day of each month, and the first day of the next."""
    following = months + np.timedelta64(1, "M")
    return months.astype("datetime64[D]"), following.astype("datetime64[D]")


def periods_of(times: Array) -> Array:
    """The period (n,) of each time, from 0: its rank, or its equal share of an irregular span."""
    distinct, ranks = np.unique(times, return_inverse=True)
    if not _are_irregular(times):
        return ranks
    shares = (times - distinct[0]) / np.ptp(distinct) * IRREGULAR_PERIODS
    slots = np.minimum(shares.astype(int), IRREGULAR_PERIODS - 1)
    _, periods = np.unique(slots, return_inverse=True)
    return periods


def usual_step(times: Array) -> float:
    """The usual length of a period, in the unit of ``times`` (n,). One time alone is refused."""
    distinct = np.unique(times)
    if len(distinct) < 2:
        raise NetKrigError(
            tr("All observations have the same time. Use Krige, or another time field.")
        )
    if _are_irregular(times):
        return float(np.ptp(distinct)) / IRREGULAR_PERIODS
    return float(np.median(np.diff(distinct)))


def _are_irregular(times: Array) -> bool:
    distinct, counts = np.unique(times, return_counts=True)
    if len(distinct) <= MAX_DISTINCT:
        return False
    gaps = np.diff(distinct)
    # Months differ by a tenth in length, and a series may lack some of its periods.
    is_uneven = np.quantile(gaps, 0.9) > 1.15 * gaps.min()
    # Dates of sales fill the days as evenly as a daily series does, but with changing numbers.
    is_unsteady = np.quantile(counts, 0.1) < 0.8 * np.median(counts)
    return bool(is_uneven or (gaps.min() == 1 and is_unsteady))
