"""From rows of cases, controls and populations to a study."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.parsing.times import Times
from ..base.progress import SILENT, Progress
from .kinds import (
    BERNOULLI,
    EXPONENTIAL,
    MODELS,
    MULTINOMIAL,
    NORMAL,
    OF_MARKS,
    PERMUTATION,
    POISSON,
)
from .marks.building import MAX_SHUFFLED, marked_study
from .marks.study import Individuals
from .periods import Periods, census_dates
from .study import BernoulliStudy, PermutationStudy, Study, StudyByPeriod

MAX_CELLS = 20_000_000
# Of locations and periods together: × the dates of a population, and × the strata of a permutation.
MAX_CENSUS_CELLS = 350_000_000
MAX_STRATUM_CELLS = 200_000_000
# The most that a log-linear trend may change the log of the rate over the study period.
MAX_SLOPE = 50.0


@dataclass(frozen=True)
class Records:
    """Rows that count something at a numbered location. Every array is (rows,)."""

    locations: Array
    counts: Array
    times: Times | None = None
    strata: Array | None = None
    """A label for each row."""
    values: Array | None = None
    """What each of the row's individuals carries: a number, or the label of a category."""
    weights: Array | None = None
    censored: Array | None = None

    def take(self, rows: Array) -> Records:
        """The rows with these numbers, or under this mask."""
        times = None if self.times is None else replace(self.times, values=self.times.values[rows])
        columns = self.strata, self.values, self.weights, self.censored
        taken = [None if column is None else column[rows] for column in columns]
        return Records(self.locations[rows], self.counts[rows], times, *taken)

    def once_each(self) -> Records:
        """Without the rows that only repeat another, as a population does on each of its cases."""
        columns = [self.locations, self.counts]
        if self.times is not None:
            columns.append(self.times.values)
        if self.strata is not None:
            _, stratum_numbers = np.unique(self.strata, return_inverse=True)
            columns.append(stratum_numbers)
        _, firsts = np.unique(np.column_stack(columns), axis=0, return_index=True)
        return self.take(firsts)

    def moved(self, destinations: Array) -> Records:
        """With each location replaced by another, or dropped for −1."""
        moved = replace(self, locations=destinations[self.locations])
        return moved.take(moved.locations >= 0)


@dataclass(frozen=True)
class Evidence:
    """All that a study is built from."""

    names: Sequence[str]
    """Of the locations."""
    cases: Records
    controls: Records | None = None
    population: Records | None = None
    is_stepwise: bool = False
    """Whether each population row holds for its own time, rather than being a census."""
    has_counts: bool = False
    """Whether the cases come with a column of counts, rather than as a list of events."""
    blanks: Records | None = None
    """The rows whose count of cases is empty."""
    watched: Array | None = None
    """(locations, periods): the share of each period in which each location was observed."""
    gaps_are_empty: bool = False
    """Whether a census without a row for a location found nobody there, as SaTScan takes it."""

    def moved(self, destinations: Array, names: Sequence[str]) -> Evidence:
        """At new locations with these names: the one that each old one goes to, or −1."""
        return replace(
            self,
            names=names,
            cases=self.cases.moved(destinations),
            controls=self.controls and self.controls.moved(destinations),
            population=self.population and self.population.moved(destinations),
            blanks=self.blanks and self.blanks.moved(destinations),
            watched=self._watched_at(destinations, len(names)),
        )

    def _watched_at(self, destinations: Array, count: int) -> Array | None:
        """Of merged locations: the mean of the old ones, weighted by any population."""
        if self.watched is None:
            return None
        weights = np.ones(len(self.names))
        if (people := self.population) is not None:
            rows = np.bincount(people.locations, minlength=len(weights))
            weights = np.bincount(people.locations, people.counts, len(weights)) / rows.clip(1)
        kept = destinations >= 0
        missed = np.zeros((count, self.watched.shape[1]))
        np.add.at(missed, destinations[kept], (weights[:, None] * (1 - self.watched))[kept])
        totals = np.bincount(destinations[kept], weights[kept], count)
        return 1 - missed / np.where(totals > 0, totals, 1)[:, None]

    def usual_model(self) -> str:
        """The one of ``MODELS`` that suits the kinds of rows at hand."""
        if self.cases.censored is not None:
            return EXPONENTIAL
        if self.cases.values is not None:
            return MULTINOMIAL if self.cases.values.dtype == object else NORMAL
        if self.controls is not None:
            return BERNOULLI
        if self.population is None and self.cases.times is not None:
            return PERMUTATION
        return POISSON


def build_study(
    evidence: Evidence,
    model: str,
    periods: Periods | None,
    trend: str = "none",
    progress: Progress = SILENT,
) -> Study:
    """The cases and their expectation under one of ``MODELS``, less the trend in time.

    ``trend`` is "none", "log_linear" or "by_period".
    ``periods`` is the study period; without it, times are ignored.
    """
    shape = (len(evidence.names), len(periods) if periods else 1)
    check_cells(*shape)
    cases, when = _in_period(evidence.cases, periods, progress)
    table = _tabulate(cases, when, shape)
    if table.sum() < 2:
        raise NetKrigError(
            tr("There are fewer than two cases to scan. Check the fields and dates.")
        )
    if trend != "none" and model != POISSON:
        progress.warn(tr("Only the Poisson model is adjusted for a trend in time."))
    if model in OF_MARKS:
        return _marked(model, cases, when, shape)
    if model == PERMUTATION:
        return _permutation(_apart_by_gaps(cases, evidence.watched, progress), when, table)
    if model == BERNOULLI:
        return _bernoulli(evidence, table, periods, progress)
    expected = _expected(evidence, cases, shape, periods, progress)
    barren = np.flatnonzero(((table > 0) & (expected <= 0)).any(axis=1))
    if len(barren):
        raise NetKrigError(
            tr(
                '{count:,} locations have cases but no population, the first being "{name}". '
                "Correct the population, or merge them with a neighbour.",
                count=len(barren),
                name=evidence.names[barren[0]],
            )
        )
    if periods is not None and periods.are_uneven:
        trend = "by_period"
    steps = np.zeros(1) if periods is None else periods.positions()
    return _poisson(table, expected, trend, steps, progress)


def check_cells(locations: int, periods: int) -> None:
    """Refuse too large a table of them."""
    if locations * periods > MAX_CELLS:
        raise NetKrigError(
            tr(
                "{locations:,} locations and {periods:,} periods are too many together. Use a "
                "longer time step, or count the events in areas.",
                locations=locations,
                periods=periods,
            )
        )


def _in_period(
    records: Records, periods: Periods | None, progress: Progress
) -> tuple[Records, Array]:
    """The rows within the study period, and the period of each."""
    if periods is None or records.times is None:
        return records, np.zeros(len(records.counts), dtype=np.intp)
    when = periods.index(records.times.values)
    if outside := int((when < 0).sum()):
        progress.warn(tr("{count:,} rows outside the study period were skipped.", count=outside))
    return records.take(when >= 0), when[when >= 0]


def _tabulate(records: Records, when: Array, shape: tuple[int, int]) -> Array:
    """The counts by location, in rows, and by each record's ``when``, in columns."""
    cells = records.locations * shape[1] + when
    return np.bincount(cells, records.counts, shape[0] * shape[1]).reshape(shape)


def _require_whole(records: Records, model: str) -> None:
    if (records.counts % 1).any():
        raise NetKrigError(
            tr(
                "The {model} model needs whole numbers, and {value:g} is not one. Round the "
                "counts, or give a population for the Poisson model.",
                model=MODELS[model],
                value=records.counts[records.counts % 1 > 0][0],
            )
        )


def _marked(model: str, cases: Records, when: Array, shape: tuple[int, int]) -> Study:
    if cases.values is None:
        raise NetKrigError(
            tr("The {model} model needs a value field. Choose one.", model=MODELS[model])
        )
    if cases.strata is not None:
        raise NetKrigError(
            tr("The {model} model takes no strata. Scan each on its own.", model=MODELS[model])
        )
    _require_whole(cases, model)
    rows = Individuals(
        cases.locations, when, cases.counts, cases.values, cases.weights, cases.censored
    )
    return marked_study(model, rows, shape)


def _apart_by_gaps(cases: Records, watched: Array | None, progress: Progress) -> Records:
    """A case must not be shuffled into a period in which its location was not observed."""
    if watched is None:
        return cases
    progress.warn(
        tr(
            "Without a population, a location can be compared only with those that lack the same "
            "periods, so a cluster there may be missed."
        )
    )
    patterns = np.unique(watched, axis=0, return_inverse=True)[1].ravel()[cases.locations]
    labels = [""] * len(patterns) if cases.strata is None else cases.strata
    return replace(cases, strata=np.array([f"{a} {b}" for a, b in zip(patterns, labels)]))


def _permutation(cases: Records, when: Array, table: Array) -> Study:
    if np.count_nonzero(table.sum(axis=0)) < 2:
        raise NetKrigError(
            tr(
                "The space-time permutation model needs cases in at least two periods. Give a "
                "time field and a shorter step, or give a population or controls."
            )
        )
    _require_whole(cases, PERMUTATION)
    if table.sum() > MAX_SHUFFLED:
        raise NetKrigError(tr("There are too many cases to shuffle. Give a population instead."))
    strata = np.zeros(len(when), dtype=np.intp)
    if cases.strata is not None:
        strata = np.unique(cases.strata, return_inverse=True)[1]
    if sum(table.shape) * (int(strata.max()) + 1) > MAX_STRATUM_CELLS:
        raise NetKrigError(
            tr("{count:,} strata are too many for this study. Group them.", count=strata.max() + 1)
        )
    order = np.argsort(strata, kind="stable")
    events = np.repeat(order, cases.counts[order].astype(np.intp))
    return PermutationStudy.of(cases.locations[events], when[events], strata[events], table.shape)


def _bernoulli(
    evidence: Evidence, table: Array, periods: Periods | None, progress: Progress
) -> Study:
    if evidence.controls is None or not evidence.controls.counts.any():
        raise NetKrigError(tr("The Bernoulli model needs controls. Give a field that counts them."))
    if evidence.cases.strata is not None:
        raise NetKrigError(tr("The Bernoulli model takes no strata. Scan each stratum on its own."))
    if table.shape[1] > 1 and evidence.controls.times is None:
        raise NetKrigError(
            tr("The cases have times but the controls have none. Scan in space only.")
        )
    controls, when = _in_period(evidence.controls, periods, progress)
    _require_whole(evidence.cases, BERNOULLI)
    _require_whole(controls, BERNOULLI)
    people = table + _tabulate(controls, when, table.shape)
    rate = float(table.sum() / people.sum())
    return BernoulliStudy(table, people * rate, table.sum(), people.astype(np.int64), rate)


def _expected(
    evidence: Evidence,
    cases: Records,
    shape: tuple[int, int],
    periods: Periods | None,
    progress: Progress,
) -> Array:
    """Indirect standardisation: each stratum's person-time at that stratum's overall rate."""
    population = evidence.population
    if population is None:
        raise NetKrigError(
            tr(
                "Nothing says how many cases to expect where. Give a population, controls or a "
                "time field, or count the events in areas."
            )
        )
    if population.strata is None or cases.strata is None:
        if cases.strata is not None:
            progress.warn(tr("The population has no strata, so the scan is not adjusted for them."))
        parts = [("", cases.counts.sum(), population)]
    else:
        parts = []
        for label in np.unique(cases.strata[cases.counts > 0]):
            count = cases.counts[cases.strata == label].sum()
            parts.append((label, count, population.take(population.strata == label)))
    expected = np.zeros(shape)
    for label, count, people in parts:
        progress.check()
        if not people.counts.any():
            raise NetKrigError(
                tr('The stratum "{label}" has cases but no population. Add its rows.', label=label)
                if label
                else tr("The population is zero everywhere. Choose another field.")
            )
        exposure = _person_time(people, evidence, periods, progress)
        if evidence.watched is not None:
            exposure = exposure * evidence.watched
        expected += exposure * (count / exposure.sum())
    return expected


def _person_time(
    people: Records, evidence: Evidence, periods: Periods | None, progress: Progress
) -> Array:
    """Population × duration, (locations, periods). Missing dates are interpolated, or empty."""
    count = len(evidence.names)
    stepwise = evidence.is_stepwise
    lengths = np.ones(1) if periods is None else periods.lengths()
    if people.times is None:
        return np.outer(np.bincount(people.locations, people.counts, count), lengths)
    has_report_periods = stepwise and periods is not None and periods.report_periods is not None
    days = people.times.values if has_report_periods else census_dates(people.times)
    dates, which = np.unique(days, return_inverse=True)
    if (count + len(lengths)) * len(dates) > MAX_CENSUS_CELLS:
        raise NetKrigError(
            tr(
                "The population has {count:,} dates, too many for this study. Give it in a table "
                "with a row for each area and year, or without dates.",
                count=len(dates),
            )
        )
    sizes = _tabulate(people, which, (count, len(dates)))
    rows = np.zeros(sizes.shape, dtype=bool)
    rows[people.locations, which] = True
    has_gaps = rows.any(axis=1) & ~rows.all(axis=1)
    if evidence.gaps_are_empty and has_gaps.any():
        progress.warn(
            tr(
                "The population file lacks a row for some locations at some of its dates. As in "
                "SaTScan, nobody lives there then. To interpolate instead, give the data files "
                "without the parameter file."
            )
        )
    for location in np.flatnonzero(has_gaps & (not evidence.gaps_are_empty)):
        known = rows[location]
        sizes[location] = np.interp(dates, dates[known], sizes[location, known])
    if periods is None:
        return sizes.mean(axis=1, keepdims=True)
    return sizes @ periods.person_time(dates, stepwise)


def _poisson(table: Array, expected: Array, trend: str, steps: Array, progress: Progress) -> Study:
    """The expectations follow the trend, over steps from 0 to 1, and add up to the cases."""
    total = float(table.sum())
    cases = table.sum(axis=0)
    exposure = expected.sum(axis=0)
    if trend == "by_period":
        return StudyByPeriod(table, expected * cases / np.where(exposure > 0, exposure, 1), total)
    if trend == "log_linear" and len(cases) > 1:
        slope = _log_linear_slope(steps, exposure, mean_step=cases @ steps / total)
        change = np.expm1(slope * np.diff(steps).min())
        progress.info(
            tr("The rate changes by {change:+.3%} a period; this is removed.", change=change)
        )
        expected = expected * np.exp(slope * steps)
    return Study(table, expected * (total / expected.sum()), total)


def _log_linear_slope(steps: Array, exposure: Array, mean_step: float) -> float:
    """The likeliest slope: that at which expected cases have the same mean time as the observed."""

    def expected_mean(slope: float) -> float:
        shares = special.softmax(slope * steps + np.log(np.maximum(exposure, 1e-300)))
        return shares @ steps

    # With all cases in the first or the last period, no finite slope would reach their mean.
    target = np.clip(mean_step, expected_mean(-MAX_SLOPE), expected_mean(MAX_SLOPE))
    return optimize.brentq(lambda slope: expected_mean(slope) - target, -MAX_SLOPE, MAX_SLOPE)
