"""Cases as users bring them: events, areas with counts, separate tables, or SaTScan's files."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.base.parsing.labels import join_keys, match_keys
from ...core.scan import satscan
from ...core.scan.locations import Locations
from ...core.scan.records import Evidence, Records
from ...layers.frame import Frame
from ...layers.source import Source
from ..shared.form import GEOMETRIES, TABLES, Form
from ..shared.job import Job

AUTOMATIC, DEGREES, CARTESIAN = range(3)


def declare_cases(form: Form) -> None:
    help_ = tr(
        "Events as points, areas with counts, or a table of cases. Empty with SaTScan files."
    )
    form.layer("INPUT", tr("Events or areas"), help_, [TABLES])
    form.field("CASES_FIELD", tr("Cases field"), tr("Empty: each feature is one event."), "INPUT")
    help_ = tr("People, dwellings or anything else that cases are expected to follow.")
    form.field("POPULATION_FIELD", tr("Population field"), help_, "INPUT")
    help_ = tr("Dates, years or numbers. Empty: the scan is in space only.")
    form.field("TIME_FIELD", tr("Time field"), help_, "INPUT")
    help_ = tr("The number of controls of each feature, for the Bernoulli model.")
    form.field("CONTROLS_FIELD", tr("Controls field"), help_, "INPUT", advanced=True)
    help_ = tr("Such as age group and sex. A population table needs fields of the same names.")
    form.field("STRATA", tr("Adjust for"), help_, "INPUT", many=True, advanced=True)
    help_ = tr(
        "Cases are counted in these: by id, or else in the area that holds each or is nearest."
    )
    form.layer("AREAS", tr("Areas to count in"), help_, [GEOMETRIES])
    help_ = tr("The population of each area, if it does not change in time.")
    form.field("AREA_POPULATION", tr("Population field of the areas"), help_, "AREAS")
    help_ = tr("Joins the tables to the areas, and names them in the outputs.")
    form.field("AREA_ID", tr("Id field of the areas"), help_, "AREAS", advanced=True)
    help_ = tr("With areas, the area of each row. Without, the name of each location.")
    form.field("ID_FIELD", tr("Id field of the events"), help_, "INPUT", advanced=True)
    help_ = tr("A row for each area, and for each census date and stratum if there are several.")
    form.layer("POPULATION", tr("Population table"), help_, [TABLES], advanced=True)
    for name, label, help_ in [
        ("POPULATION_ID", tr("Its id field"), tr("Empty: named as the id field of the areas.")),
        ("POPULATION_COUNT", tr("Its population field"), tr("The number of people in the row.")),
        ("POPULATION_TIME", tr("Its time field"), tr("Populations change linearly between dates.")),
    ]:
        form.field(name, label, help_, "POPULATION", advanced=True)
    _declare_files(form)


def _declare_files(form: Form) -> None:
    for name, label, suffix, columns in [
        (
            "CASE_FILE",
            tr("SaTScan case file"),
            "cas",
            tr("Id, cases, then any time and covariates."),
        ),
        ("CONTROL_FILE", tr("SaTScan control file"), "ctl", tr("Id, controls, then any time.")),
        (
            "POPULATION_FILE",
            tr("SaTScan population file"),
            "pop",
            tr("Id, time, population, covariates."),
        ),
        ("COORDINATES_FILE", tr("SaTScan coordinates file"), "geo", tr("Id and two coordinates.")),
    ]:
        files = f"SaTScan (*.{suffix} *.txt);;{tr('All files')} (*)"
        form.file(name, label, columns, files, advanced=True)
    form.choice(
        "COORDINATES",
        tr("Its coordinates are"),
        tr("Automatic takes them as latitude and longitude if they can be, and says so."),
        [tr("Automatic"), tr("Latitude and longitude"), tr("Cartesian")],
        advanced=True,
    )
    help_ = tr("Places the outputs on the map. Empty: distances are in the file's own units.")
    form.crs("COORDINATES_CRS", tr("CRS of Cartesian coordinates"), help_, advanced=True)


@dataclass(frozen=True)
class Cases:
    title: str
    locations: Locations
    evidence: Evidence


def read_cases(job: Job) -> Cases:
    if job.given("CASE_FILE") == job.given("INPUT"):
        raise NetKrigError(tr("Give either a layer of events or a SaTScan case file."))
    if job.given("CASE_FILE"):
        return _read_files(job)
    source = job.source("INPUT")
    if job.given("AREAS"):
        areas, locations, rows = _read_areas(job)
        where = _area_of_each(job, source, locations)
    else:
        locations, where = _own_locations(job, source)
    fields = [job.text(name) for name in ("CASES_FIELD", "CONTROLS_FIELD", "POPULATION_FIELD")]
    borrowed = (
        fields.pop() if job.given("AREAS") and source.fields.lookupField(fields[2]) < 0 else ""
    )
    cases, controls, population = _records(
        source, where, [*fields, ""][:3], job.text("TIME_FIELD"), job.fields("STRATA")
    )
    if population is not None and (population.times is not None or job.given("AREAS")):
        population = population.once_each()
    evidence = Evidence(locations.names, cases, controls, population, is_stepwise=True)
    if job.given("POPULATION"):
        evidence = replace(
            evidence, population=_read_table(job, locations, borrowed), is_stepwise=False
        )
    elif job.given("AREAS") and (field := job.text("AREA_POPULATION") or borrowed):
        evidence = replace(evidence, population=_records(areas, rows, [field])[0])
    return Cases(source.name, locations, evidence)


def _records(
    source: Source,
    where: Array,
    fields: list[str],
    time_field: str = "",
    strata: list[str] | None = None,
) -> list[Any]:
    """The records of each field; ``None`` for an empty name, except that the first counts rows."""
    counts = [_counts(source, field) if field else None for field in fields]
    times = source.times(time_field) if time_field else None
    labels = {field: join_keys(source.labels(field)) for field in strata or ()}
    columns = {field: each for field, each in zip(fields, counts) if each is not None}
    rows = source.usable(
        None, {**columns, **labels, **({time_field: times.values} if times else {})}
    )
    rows = rows[where[rows] >= 0]
    if not len(rows):
        raise NetKrigError(tr('Layer "{layer}" has no complete row.', layer=source.name))
    joined = (
        np.array([", ".join(map(str, row)) for row in zip(*labels.values())]) if labels else None
    )
    counts[0] = np.ones(len(source)) if counts[0] is None else counts[0]
    return [
        None if each is None else Records(where, each, times, joined).take(rows) for each in counts
    ]


def _counts(source: Source, field: str) -> Array:
    counts = source.numbers(field)
    if (counts < 0).any():
        with source.blame(field):
            raise NetKrigError(tr("A count is negative. Correct it."))
    return counts


def _names(source: Source, field: str) -> list[str]:
    return ["" if name is None else str(name) for name in source.ids(field).tolist()]


def _own_locations(job: Job, source: Source) -> tuple[Locations, Array]:
    """Features at the same place are one location, named after the first."""
    xy = source.points()
    where = np.full(len(source), -1)
    rows = source.usable(xy, {})
    _, firsts, which = np.unique(xy[rows] @ (1, 1j), return_index=True, return_inverse=True)
    where[rows] = np.argsort(np.argsort(firsts))[which]
    return _locations(source, rows[np.sort(firsts)], xy, job.text("ID_FIELD")), where


def _locations(source: Source, rows: Array, xy: Array, field: str) -> Locations:
    names = _names(source, field)
    shapes = source.shapes(rows) if source.dimension == 2 else None
    return Locations([names[row] for row in rows], xy[rows], shapes)


def _read_areas(job: Job) -> tuple[Source, Locations, Array]:
    """The areas, their locations, and the location of each row."""
    areas = job.source("AREAS")
    field = job.text("AREA_ID")
    xy = areas.points()
    where = np.full(len(areas), -1)
    rows = areas.usable(xy, {})
    where[rows] = np.arange(len(rows))
    locations = _locations(areas, rows, xy, field)
    if len(set(join_keys(np.array(locations.names, dtype=object)))) < len(rows):
        with areas.blame(field):
            raise NetKrigError(tr('Several areas have the same id. Run "Dissolve" on it first.'))
    return areas, locations, where


def _area_of_each(job: Job, source: Source, locations: Locations) -> Array:
    field = job.text("ID_FIELD") or (job.text("AREA_ID") if source.dimension is None else "")
    if field:
        return _joined(job, source, field, locations)
    xy = source.points()
    rows = source.usable(xy, {})
    where = np.full(len(source), -1)
    where[rows] = locations.holding(xy[rows], job.progress)
    if outside := int((where[rows] < 0).sum()):
        job.warn(tr("{count:,} events lie outside the areas and were skipped.", count=outside))
    return where


def _joined(job: Job, source: Source, field: str, locations: Locations) -> Array:
    if not job.given("AREA_ID" if job.given("AREAS") else "ID_FIELD"):
        raise NetKrigError(tr("To join a table by id, choose the id field of the areas too."))
    return match_keys(
        source.labels(field), np.array(locations.names, object), source.name, job.warn
    )


def _read_table(job: Job, locations: Locations, borrowed: str) -> Records:
    table = job.source("POPULATION")
    field = job.text("POPULATION_COUNT") or borrowed
    if not field:
        raise NetKrigError(tr("Choose the population field of the population table."))
    id_field = job.text("POPULATION_ID") or job.text("AREA_ID") or job.text("ID_FIELD")
    where = _joined(job, table, id_field, locations)
    return _records(table, where, [field], job.text("POPULATION_TIME"), job.fields("STRATA"))[0]


def _read_files(job: Job) -> Cases:
    cases = job.file("CASE_FILE")
    path = job.file("COORDINATES_FILE")
    if cases is None or path is None:
        raise NetKrigError(tr("A SaTScan case file needs its coordinates file. Give both."))
    names, xy = satscan.read_coordinates(path)
    kind = job.choice("COORDINATES")
    crs = job.crs("COORDINATES_CRS")
    can_be_degrees = bool((np.abs(xy) <= (90, 180)).all())
    if kind == DEGREES and not can_be_degrees:
        raise NetKrigError(
            tr("File {name} does not hold latitude, then longitude.", name=path.name)
        )
    if kind == AUTOMATIC and can_be_degrees and not crs.isValid():
        job.warn(
            tr("The coordinates in {name} were taken as latitude and longitude.", name=path.name)
        )
        kind = DEGREES
    if kind == DEGREES or crs.isGeographic():
        xy = xy[:, ::-1]
        crs = crs if crs.isGeographic() else QgsCoordinateReferenceSystem("EPSG:4326")
    job.frame = Frame.around(xy, crs, job.context.transformContext())
    files = job.file("CONTROL_FILE"), job.file("POPULATION_FILE")
    evidence = satscan.read_evidence(names, cases, *files, job.progress)
    return Cases(cases.name, Locations(names.tolist(), job.frame.project(xy, crs)), evidence)
