"""The cycles that a space-time model may look for, and the holidays in them."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Choice
from ...base.parsing.labels import marks_a_holiday
from ...base.parsing.times import parse_times
from ...base.settings import Settings
from ...covariance.cycles import NUDGE
from ...models.common.clock import Clock
from ...tables.options import Column, Layer
from ...tables.table import Table

NEEDS_TIMES = ("time_field", "wide_fields")
# With more of its days flagged, a field marks something else.
MOST_HOLIDAYS = 0.6


class CycleSettings(Settings):
    cycles: str = Choice(
        Phrase("Look for daily, weekly and yearly cycles"),
        Phrase(
            "Those that fit clearly better join the sum model, and each site may have its own. "
            "Automatic looks for them unless a family or a parameter is given."
        ),
        {"automatic": Phrase("Automatic"), "always": Phrase("Always"), "never": Phrase("Never")},
        advanced=True,
        needs=NEEDS_TIMES,
    )
    holiday_field: str = Column(
        Phrase("Holiday field"),
        Phrase(
            "1, true or a name marks a row's day as a holiday, which counts as a Sunday. A field "
            "of this name in the features to predict at is read too."
        ),
        "input",
        advanced=True,
        needs=["time_field"],
    )
    holidays: Table | None = Layer(
        Phrase("Or: a table of holidays"),
        Phrase("A row with a date for each. Include those of the times to predict."),
        "tables",
        advanced=True,
        needs=["time_field"],
    )


def with_holidays(
    settings: CycleSettings, table: Table, rows: Array, times: Array, clock: Clock
) -> Clock:
    """The clock of observations in these rows of the table, at these times."""
    if not settings.holiday_field and settings.holidays is None:
        return clock
    workspace = table.workspace
    if clock.counts_years or not clock.is_calendar:
        reason = tr("The times are no dates of days.")
        settings.warn_unused(["holiday_field", "holidays"], reason, workspace.warn)
        return clock
    observed = np.floor(times + NUDGE)
    days = [np.zeros(0)] if settings.holidays is None else [_listed(settings.holidays)]
    if field := settings.holiday_field:
        days.append(_flagged(table, field, rows, observed))
        days.append(_of_the_targets(settings, field, clock))
    every = np.unique(np.concatenate(days))
    count = int(np.isin(every, observed).sum())
    say = workspace.note if count else workspace.warn
    say(tr("{count:,} of the observed days are holidays, which count as Sundays.", count=count))
    return replace(clock, holidays=tuple(every[np.isfinite(every)].astype(int).tolist()))


def _is_flagged(table: Table, field: str) -> Array:
    labels = table.labels(field)
    known = {label: marks_a_holiday(label) for label in set(labels)}
    return np.array([known[label] for label in labels], dtype=bool)


def _flagged(table: Table, field: str, rows: Array, days: Array) -> Array:
    """One row is enough: some tables name a holiday only in its first hour."""
    flagged = np.unique(days[_is_flagged(table, field)[rows]])
    if len(flagged) > MOST_HOLIDAYS * len(np.unique(days)):
        text = tr("It marks most days as holidays. Write 1 for a holiday, and 0 for any other day.")
        raise table.refusal(field, text)
    return flagged


def _of_the_targets(settings: CycleSettings, field: str, clock: Clock) -> Array:
    targets = getattr(settings, "targets", None)
    time_field = getattr(settings, "target_time_field", "")
    if targets is None or not time_field or not targets.has(field):
        return np.zeros(0)
    times = targets.times_like(time_field, clock.usual_form)
    return np.floor(times.values[_is_flagged(targets, field)] + NUDGE)


def _listed(table: Table) -> Array:
    """The days in its first field of dates."""
    for field in table.field_names:
        with suppress(NetKrigError):
            times = parse_times(table.values(field))
            if times.resolution in ("day", "second") and np.isfinite(times.values).any():
                return np.floor(table.times(field).values + NUDGE)
    raise NetKrigError(
        tr(
            'Layer "{layer}" has no field of dates. List each holiday like 2026-01-01.',
            layer=table.name,
        )
    )
