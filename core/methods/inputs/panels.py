"""Observations with times: long tables, and wide ones with a field for each time."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Number
from ...base.parsing.field_years import times_of_fields
from ...base.parsing.times import Times, parse_times
from ...models.common.clock import Clock
from ...models.common.places import Places
from ...models.common.same_site import SiteRegister
from ...tables.options import Column, Columns
from .cycles import NEEDS_TIMES, CycleSettings, with_holidays
from .limits import read_measured, with_sides_of
from .observations import (
    Observations,
    Typical,
    ValueSettings,
    read_observations,
    read_places,
    value_field,
)
from .site_matching import observations_at_sites
from .sizes import FitSize, claim_observations
from .time_format import time_format


class TimeSettings(ValueSettings):
    time_field: str = Column(
        Phrase("Time field"),
        Phrase("Dates, years or numbers, with a row for each site and time."),
        "input",
    )
    time_format: str = time_format("time_field")
    site_field: str = Column(
        Phrase("Site id field"),
        Phrase(
            "Rows with one id are one site, even where their coordinates differ. Empty: sites are "
            "found by place, allowing for rounded and re-surveyed coordinates."
        ),
        "input",
        advanced=True,
        needs=NEEDS_TIMES,
    )
    wide_fields: tuple[str, ...] = ()
    first_year: int | None = None

    @property
    def is_timed(self) -> bool:
        return bool(self.time_field or self.wide_fields)


class PanelSettings(TimeSettings):
    field: str = value_field(required=False)
    wide_fields: tuple[str, ...] = Columns(
        Phrase("Or: a value field for each year"),
        Phrase(
            "For a table with a row for each site. The years are read from names such as p2024, "
            "price24 or R6. Zero means missing."
        ),
        "input",
    )
    first_year: int | None = Number(
        Phrase("Year of the first yearly field"),
        Phrase("For value fields without the year in their names. They are taken as consecutive."),
        minimum=1500,
        maximum=2200,
        whole=True,
        advanced=True,
        needs=["wide_fields"],
    )


def read_with_any_times(settings: TimeSettings) -> Observations:
    """For methods that work with times and without."""
    return read_panel(settings)[0] if settings.is_timed else read_observations(settings)


def read_panel(
    settings: TimeSettings,
    clock: Clock | None = None,
    field: str = "",
    typical: Typical | None = None,
    known: SiteRegister | None = None,
) -> tuple[Observations, Clock]:
    """A saved model gives its clock, the name of its field, its covariates and its sites."""
    claim_observations(settings.input, FitSize.expected(settings.input, settings.covariates))
    is_wide = bool(settings.wide_fields)
    field = settings.field or field
    if is_wide:
        rows, places, values, clock = _read_wide(settings, clock, typical)
    else:
        rows, places, values, clock = _read_long(settings, field, clock, typical)
    if isinstance(settings, CycleSettings):
        clock = with_holidays(settings, settings.input, rows, places.extra["time"], clock)
    places = observations_at_sites(
        settings.input, rows, places, values, settings.site_field, known, is_wide=is_wide
    )
    observations = Observations.of(settings, field or tr("value"), rows, places, values)
    return replace(observations, clock=clock), clock


class _Rows(NamedTuple):
    """Complete observations, each with the row of its feature."""

    rows: Array
    places: Places
    values: Array
    clock: Clock


def _read_long(
    settings: TimeSettings, field: str, clock: Clock | None, typical: Typical | None
) -> _Rows:
    if not field or not settings.time_field:
        raise NetKrigError(
            tr("Choose a value field and a time field, or a value field for each year.")
        )
    table = settings.input
    if clock is None or settings.is_set("time_format"):
        times = table.times(settings.time_field, settings.time_format)
    else:
        times = table.times_like(settings.time_field, clock.usual_form)
    clock = clock or Clock.of(times)
    with table.blame(settings.time_field):
        measured = clock.measure(times)
    places, columns = read_places(settings, typical)
    values, sides = read_measured(settings, table, field)
    places = with_sides_of(places, sides)
    rows = table.usable(places.xy, {field: values, **columns, settings.time_field: measured})
    return _Rows(rows, places.adding(time=measured).take(rows), values[rows], clock)


def _read_wide(settings: TimeSettings, clock: Clock | None, typical: Typical | None) -> _Rows:
    table = settings.input
    progress = table.workspace.progress
    settings.warn_unused(["time_field"], tr("The times are those of the fields."), progress.warn)
    times = _times_of_fields(settings)
    clock = clock or Clock.of(times)
    places, columns = read_places(settings, typical)
    measured = [read_measured(settings, table, field) for field in settings.wide_fields]
    every, sides = (np.column_stack(columns) for columns in zip(*measured))
    rows = table.usable(places.xy, columns)
    values = every[rows]
    if zeros := int((values == 0).sum()):
        progress.info(tr("{count:,} zeros were taken as missing.", count=zeros))
    site, when = np.nonzero(np.isfinite(values) & (values != 0))
    places = places.take(rows[site]).adding(time=clock.measure(times)[when])
    places = with_sides_of(places, sides[rows[site], when])
    return _Rows(rows[site], places, values[site, when], clock)


def _times_of_fields(settings: TimeSettings) -> Times:
    table = settings.input
    fields = sorted(settings.wide_fields, key=table.position_of)
    times = times_of_fields(fields, table.field_names, settings.first_year, table.workspace.warn)
    by_field = dict(zip(fields, times))
    table.workspace.note(
        tr(
            'Layer "{layer}": the fields were read as these times: {times}.',
            layer=table.name,
            times=", ".join(f"{field} = {time}" for field, time in by_field.items()),
        )
    )
    return parse_times([by_field[field] for field in settings.wide_fields])
