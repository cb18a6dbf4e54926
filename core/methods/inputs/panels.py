"""Observations with times: long tables, and wide ones with a field for each time."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Number
from ...base.parsing.times import Times, parse_times
from ...models.common.clock import Clock
from ...tables.checks import measurements
from ...tables.options import Column, Columns
from .observations import (
    Observations,
    Typical,
    ValueSettings,
    read_observations,
    read_places,
    value_field,
)
from .time_format import time_format

TIME_IN_A_NAME = re.compile(r"(?<![0-9])(?:19|20)[0-9]{2}(?:[-_/]?(?:0[1-9]|1[0-2]))?(?![0-9])")
NEEDS_TIMES = ("time_field", "wide_fields")


class TimeSettings(ValueSettings):
    time_field: str = Column(
        Phrase("Time field"),
        Phrase("Dates, years or numbers, with a row for each site and time."),
        "input",
    )
    time_format: str = time_format("time_field")
    wide_fields: tuple[str, ...] = ()
    first_year: int | None = None

    @property
    def is_timed(self) -> bool:
        return bool(self.time_field or self.wide_fields)


class PanelSettings(TimeSettings):
    field: str = value_field(required=False)
    wide_fields: tuple[str, ...] = Columns(
        Phrase("Or: a value field for each year"),
        Phrase("For a table with a row for each site, such as p2023, p2024. Zero means missing."),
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
) -> tuple[Observations, Clock]:
    """A saved model gives its clock, the name of its field and its covariates."""
    read = _read_wide if settings.wide_fields else _read_long
    observations, clock = read(settings, settings.field or field, clock, typical)
    return replace(observations, clock=clock), clock


def _read_long(
    settings: TimeSettings, field: str, clock: Clock | None, typical: Typical | None
) -> tuple[Observations, Clock]:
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
    values = measurements(table, field)
    rows = table.usable(places.xy, {field: values, **columns, settings.time_field: measured})
    places = places.adding(time=measured).take(rows)
    return Observations.of(settings, field, rows, places, values[rows]), clock


def _read_wide(
    settings: TimeSettings, name: str, clock: Clock | None, typical: Typical | None
) -> tuple[Observations, Clock]:
    table = settings.input
    progress = table.workspace.progress
    settings.warn_unused(["time_field"], tr("The times are those of the fields."), progress.warn)
    times = _times_of_fields(settings)
    clock = clock or Clock.of(times)
    places, columns = read_places(settings, typical)
    every = np.column_stack([measurements(table, field) for field in settings.wide_fields])
    rows = table.usable(places.xy, columns)
    values = every[rows]
    if zeros := int((values == 0).sum()):
        progress.info(tr("{count:,} zeros were taken as missing.", count=zeros))
    site, when = np.nonzero(np.isfinite(values) & (values != 0))
    places = places.take(rows[site]).adding(time=clock.measure(times)[when])
    name = name or tr("value")
    return Observations.of(settings, name, rows[site], places, values[site, when]), clock


def _times_of_fields(settings: TimeSettings) -> Times:
    fields = settings.wide_fields
    if settings.first_year:
        positions = [settings.input.position_of(field) for field in fields]
        return parse_times((settings.first_year + np.argsort(np.argsort(positions))).tolist())
    found = [TIME_IN_A_NAME.search(field) for field in fields]
    if None in found:
        raise NetKrigError(
            tr(
                'The field "{field}" has no year in its name. Give the year of the first field.',
                field=fields[found.index(None)],
            )
        )
    return parse_times([re.sub("[_/]", "-", match[0]) for match in found if match])
