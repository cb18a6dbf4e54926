"""Observations with times: long tables, and wide ones with a field for each time."""

from __future__ import annotations

import re

import numpy as np

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.base.parsing.times import Times, parse_times
from ...core.models.spacetime.clock import Clock
from .form import Form
from .job import Job
from .observations import Observations, read_observations, read_places
from .targets import Typical

TIME_IN_A_NAME = re.compile(r"(?<![0-9])(?:19|20)[0-9]{2}(?:[-_/]?(?:0[1-9]|1[0-2]))?(?![0-9])")


def declare_time_field(form: Form) -> None:
    help_ = tr("Dates, years or numbers, with a row for each site and time.")
    form.field("TIME_FIELD", tr("Time field"), help_, "INPUT")


def declare_panel(form: Form) -> None:
    declare_time_field(form)
    form.field(
        "WIDE_FIELDS",
        tr("Or: a value field for each year"),
        tr("For a table with a row for each site, such as p2023, p2024. Zero means missing."),
        "INPUT",
        many=True,
    )
    help_ = tr("For such fields without the year in their names. They are taken as consecutive.")
    form.number(
        "FIRST_YEAR",
        tr("Year of the first of them"),
        help_,
        minimum=1500,
        maximum=2200,
        whole=True,
        advanced=True,
    )


def read_panel(
    job: Job, clock: Clock | None = None, field: str = "", typical: Typical | None = None
) -> tuple[Observations, Clock]:
    """A saved model gives its clock and the name of its field."""
    source = job.source("INPUT")
    wide = job.fields("WIDE_FIELDS")
    time_field = job.text("TIME_FIELD")
    field = job.text("FIELD") or field
    if wide:
        return _read_wide(job, wide, field, clock, typical)
    if not field or not time_field:
        raise NetKrigError(
            tr("Choose a value field and a time field, or a value field for each year.")
        )
    times = source.times(time_field)
    clock = clock or Clock(times.resolution)
    with source.blame(time_field):
        measured = clock.measure(times)
    return read_observations(job, {"time": (time_field, measured)}, field, typical), clock


def _read_wide(
    job: Job, fields: list[str], name: str, clock: Clock | None, typical: Typical | None
) -> tuple[Observations, Clock]:
    source = job.source("INPUT")
    times = _times_of_fields(job, fields)
    clock = clock or Clock(times.resolution)
    places, columns = read_places(job, typical)
    table = np.column_stack([source.numbers(field) for field in fields])
    rows = source.usable(places.xy, columns)
    site, when = np.nonzero(np.isfinite(table[rows]) & (table[rows] != 0))
    if zeros := int((table[rows] == 0).sum()):
        job.progress.info(tr("{count:,} zeros were taken as missing.", count=zeros))
    places = places.take(rows[site]).adding(time=clock.measure(times)[when])
    return Observations.of(
        job, name or tr("value"), rows[site], places, table[rows[site], when]
    ), clock


def _times_of_fields(job: Job, fields: list[str]) -> Times:
    if first := job.optional_integer("FIRST_YEAR"):
        in_order = np.argsort(
            np.argsort([job.source("INPUT").fields.lookupField(f) for f in fields])
        )
        return parse_times((first + in_order).tolist())
    found = [TIME_IN_A_NAME.search(field) for field in fields]
    if None in found:
        raise NetKrigError(
            tr(
                'The field "{field}" has no year in its name. Give the year of the first field.',
                field=fields[found.index(None)],
            )
        )
    return parse_times([re.sub("[_/]", "-", match[0]) for match in found if match])
