"""The study period of a scan: its steps, and what of it was observed."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Choice, Number, TimeList
from ...base.parsing.times import Times
from ...base.rhythm import Rhythm
from ...base.settings import Settings
from ...scan.periods import (
    UNITS,
    USUAL_PERIODS,
    Periods,
    check_count,
    edges_from_the_end,
    limits_of,
)
from ...scan.records import Evidence, check_cells
from ...scan.reporting import Reports
from ...tables.workspace import Workspace

_LIMIT_HELP = Phrase("Such as 2023-04-01. Empty: from the first case to the last.")
# A wrong date or a fine step beyond this is refused before memory is taken.
MAX_REPORT_PERIODS = 1_000_000
# Locations × report periods, where each pair is checked for a missing count.
MAX_WATCHED = 200_000_000


class PeriodSettings(Settings):
    time_unit: str = Choice(
        Phrase("Time step"),
        Phrase("Automatic follows the rhythm of the data, and gives at most 60 periods."),
        {
            "automatic": Phrase("Automatic"),
            "day": Phrase("Day"),
            "week": Phrase("Week"),
            "month": Phrase("Month"),
            "year": Phrase("Year"),
        },
    )
    time_length: int | None = Number(
        Phrase("Units in a time step"),
        Phrase("3 with months gives quarters. If times are plain numbers, the step itself."),
        minimum=1,
        whole=True,
        advanced=True,
    )
    start: Times | None = TimeList(Phrase("Start of the study period"), _LIMIT_HELP, advanced=True)
    end: Times | None = TimeList(Phrase("End of the study period"), _LIMIT_HELP, advanced=True)
    missing_rows: str = Choice(
        Phrase("A period without a row"),
        Phrase(
            "Automatic takes it as not observed in a table that lists all its counts, and as "
            "free of cases in a list of events. The log says which."
        ),
        {
            "automatic": Phrase("Automatic"),
            "zero": Phrase("Had no cases"),
            "unobserved": Phrase("Was not observed"),
        },
        advanced=True,
    )


def read_periods(
    settings: PeriodSettings, evidence: Evidence, workspace: Workspace, *, as_one: bool
) -> tuple[Periods, Array | None]:
    """The periods, and ``Evidence.watched``. With ``as_one`` the study period is not divided."""
    reports = _reports(evidence)
    times = reports.times
    first, stop = _limits(settings, times, evidence)
    unit = None if as_one else _unit(settings, times, workspace)
    rhythm = reports.rhythm()
    uneven = (
        None
        if settings.missing_rows == "zero"
        else reports.uneven_report_periods(rhythm, first, stop)
    )
    if uneven is not None and len(uneven):
        ranks = np.zeros(len(uneven), int) if as_one else _uneven_ranks(settings, uneven, unit)
        periods = replace(uneven.grouped(ranks), are_uneven=True)
        workspace.warn(
            tr(
                "The counts come at uneven steps, so it is not known how long each stands for. "
                "Each period keeps its own level: a rise everywhere at once cannot be found."
            )
        )
        return periods, _watched(settings, reports, evidence, periods, uneven, workspace)
    is_plain = rhythm.step == 1 and rhythm.unit != "month"
    is_countless = is_plain and stop - first > MAX_REPORT_PERIODS
    if is_countless and reports.is_listing():
        stamps = np.unique(np.floor(times.values[(times.values >= first) & (times.values < stop)]))
        report_periods = Periods(stamps, stamps + 1, times.is_calendar)
    elif is_countless:
        return _plain_periods(settings, (first, stop), times, unit, as_one), None
    else:
        report_periods = reports.report_periods(rhythm, first, stop)
    if not reports.has_rows(report_periods).any():
        raise NetKrigError(tr("No row lies inside the study period. Check its two dates."))
    is_unobserved = settings.missing_rows == "unobserved" or (
        settings.missing_rows == "automatic" and reports.gaps_are_unobserved(report_periods)
    )
    if is_plain and not (is_unobserved or reports.is_listing() or evidence.blanks):
        return _plain_periods(settings, (first, stop), times, unit, as_one), None
    if not is_plain:
        workspace.note(tr("The times come at steps of {rhythm}.", rhythm=rhythm.title()))
    ranks = (
        np.zeros(len(report_periods), int)
        if as_one
        else _ranks(settings, report_periods, rhythm, unit)
    )
    kept = _observed(reports, evidence, report_periods, is_unobserved, workspace)
    periods = report_periods.take(kept).grouped(ranks[kept])
    return periods, _watched(
        settings, reports, evidence, periods, report_periods.take(kept), workspace
    )


def satscans_periods(
    settings: PeriodSettings, evidence: Evidence, workspace: Workspace, *, as_one: bool
) -> Periods:
    """The periods of a parameter file: all of its study period counts, whatever has no row."""
    dated = evidence.cases if evidence.cases.times else evidence.population
    if dated is None or dated.times is None:
        return Periods.between(np.arange(2))
    first, stop = _limits(settings, dated.times, evidence)
    edges = np.array([first, stop])
    if not as_one:
        unit = _unit(settings, dated.times, workspace)
        edges = edges_from_the_end(first, stop, unit, settings.time_length or 1)
        check_count(len(edges) - 1)
    periods = Periods.between(edges, dated.times.is_calendar)
    if (
        evidence.cases.times
        and stop - first <= MAX_REPORT_PERIODS
        and _seems_unobserved(evidence, periods)
    ):
        workspace.warn(
            tr(
                "Some periods or places have no row, and look unobserved. As in SaTScan they count "
                "as free of cases, which can make the others look like clusters. To leave them "
                "out, give the data files without the parameter file."
            )
        )
    return periods


def _seems_unobserved(evidence: Evidence, periods: Periods) -> bool:
    """Whether the automatic reading would leave out something of these periods."""
    reports = _reports(evidence)
    report_periods = reports.report_periods(reports.rhythm(), periods.starts[0], periods.stops[-1])
    has_rows = reports.has_rows(report_periods)
    if not has_rows.any():
        return False
    if len(report_periods) < len(periods) or (
        not has_rows.all() and reports.gaps_are_unobserved(report_periods)
    ):
        return True
    if len(evidence.names) * len(report_periods) > MAX_WATCHED:
        return False
    return reports.is_listing() and bool(
        reports.unobserved_cells(report_periods, len(evidence.names)).any()
    )


def _reports(evidence: Evidence) -> Reports:
    """The cases, together with any controls that have times."""
    rows = [each for each in (evidence.cases, evidence.controls) if each and each.times]
    columns = [each.times for each in rows if each.times]
    are_single = all((each.counts == 1).all() for each in rows) and not evidence.has_counts
    return Reports(
        np.concatenate([each.locations for each in rows]),
        replace(columns[0], values=np.concatenate([each.values for each in columns])),
        np.concatenate([each.counts for each in rows]),
        are_events=are_single or evidence.cases.values is not None,
    )


def _limits(settings: PeriodSettings, times: Times, evidence: Evidence) -> tuple[float, float]:
    start = times if settings.start is None else settings.start.read_as(times.form)
    end = times if settings.end is None else settings.end.read_as(times.form)
    of_population = None if evidence.population is None else evidence.population.times
    if any(each and each.is_calendar != times.is_calendar for each in (start, end, of_population)):
        raise NetKrigError(
            tr("Some times are dates and others are plain numbers. Write all alike.")
        )
    return limits_of(start, end)


def _unit(settings: PeriodSettings, times: Times, workspace: Workspace) -> str | None:
    unit = None if settings.time_unit == "automatic" else settings.time_unit
    if not times.is_calendar:
        settings.warn_unused(["time_unit"], tr("The times are plain numbers."), workspace.warn)
        return None
    # Fiscal years are dated to a month, yet no finer than years.
    finest = "year" if times.kind == "fiscal_year" else times.resolution
    if unit and finest in UNITS and UNITS.index(unit) < UNITS.index(finest):
        raise NetKrigError(
            tr("The time step is finer than the times of the cases. Choose a longer one.")
        )
    return unit


def _plain_periods(
    settings: PeriodSettings,
    limits: tuple[float, float],
    times: Times,
    unit: str | None,
    as_one: bool,
) -> Periods:
    if as_one:
        return Periods.between(np.floor(limits), times.is_calendar)
    return Periods.covering(*limits, times.resolution, unit, settings.time_length)


def _ranks(
    settings: PeriodSettings, report_periods: Periods, rhythm: Rhythm, unit: str | None
) -> Array:
    """The period of each report period, which stays whole."""
    length = settings.time_length
    is_daily = rhythm.unit == "day" and rhythm.step == 1
    follows_calendar = is_daily or (rhythm.unit == "month" and rhythm.step <= 12 and not length)
    is_number = rhythm.unit == "number"
    if (
        unit
        or (is_number and length)
        or (follows_calendar and _is_too_fine(report_periods, length))
    ):
        resolution = "year" if rhythm.length == 12 and rhythm.unit == "month" else rhythm.unit
        limits = report_periods.starts[0], report_periods.stops[-1]
        return Periods.covering(*limits, resolution, unit, length).index(report_periods.starts)
    length = length or math.ceil(len(report_periods) / USUAL_PERIODS)
    # Counted back from the end, so that only the first period may be short.
    return (np.arange(len(report_periods)) + -len(report_periods) % length) // length


def _uneven_ranks(settings: PeriodSettings, report_periods: Periods, unit: str | None) -> Array:
    # As for a rhythm of several days: by the calendar if a unit is asked for, else by count.
    return _ranks(settings, report_periods, Rhythm("day", 2, 0), unit)


def _is_too_fine(report_periods: Periods, length: int | None) -> bool:
    return len(report_periods) > USUAL_PERIODS * (length or 1) or bool(
        report_periods.lengths().min() < 1
    )


def _observed(
    reports: Reports,
    evidence: Evidence,
    report_periods: Periods,
    is_unobserved: bool,
    workspace: Workspace,
) -> Array:
    """Whether each report period belongs to the study."""
    has_rows = reports.has_rows(report_periods)
    is_left_out = ~has_rows
    if not is_unobserved:
        blanks = evidence.blanks
        blank = (
            []
            if blanks is None or blanks.times is None
            else report_periods.index(blanks.times.values)
        )
        is_left_out &= np.isin(np.arange(len(report_periods)), blank)
    if is_left_out.any():
        workspace.warn(
            tr(
                "{count:,} periods have no count, the first from {first}. They were taken as not "
                'observed. If they had no cases, say so under "A period without a row".',
                count=int(is_left_out.sum()),
                first=report_periods.first_days(np.flatnonzero(is_left_out))[0],
            )
        )
    if empty := int((~has_rows & ~is_left_out).sum()):
        workspace.note(tr("{count:,} periods without a row count as free of cases.", count=empty))
    return ~is_left_out


def _watched(
    settings: PeriodSettings,
    reports: Reports,
    evidence: Evidence,
    periods: Periods,
    report_periods: Periods,
    workspace: Workspace,
) -> Array | None:
    count = len(evidence.names)
    blanks = evidence.blanks
    is_listing = reports.is_listing()
    if settings.missing_rows == "zero" or (not is_listing and blanks is None):
        return None
    check_cells(count, len(periods))
    if count * len(report_periods) > MAX_WATCHED:
        raise NetKrigError(
            tr(
                "{locations:,} locations and {times:,} times are too many to check for missing "
                'counts. Sum the counts over longer times, or choose "Had no cases" under "A '
                'period without a row".',
                locations=count,
                times=len(report_periods),
            )
        )
    is_missing = np.zeros((count, len(report_periods)), dtype=bool)
    if is_listing:
        is_missing = reports.unobserved_cells(
            report_periods, count, all_absent=settings.missing_rows == "unobserved"
        )
    if blanks is not None and blanks.times is not None:
        report_period = report_periods.index(blanks.times.values)
        is_missing[blanks.locations[report_period >= 0], report_period[report_period >= 0]] = True
        # Another stratum of the same place and time may have its count.
        report_period = report_periods.index(reports.times.values)
        is_missing[reports.locations[report_period >= 0], report_period[report_period >= 0]] = False
    if not is_missing.any():
        return None
    location, report_period = np.argwhere(is_missing)[0]
    workspace.warn(
        tr(
            '{count:,} counts are missing, the first for "{name}" from {first}. They were taken '
            "as not observed, rather than as zero.",
            count=int(is_missing.sum()),
            name=evidence.names[location],
            first=report_periods.first_days(np.array([report_period]))[0],
        )
    )
    return periods.sums(~is_missing * report_periods.lengths()) / periods.lengths()
