"""Cases as users bring them: events, areas with counts, separate tables, or SaTScan's files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.parsing.labels import join_keys, match_keys
from ...scan.locations import Locations
from ...scan.records import Evidence, Records
from ...scan.satscan import FileLayout
from ...tables.checks import study_points, warn_of_ids, without_codes
from ...tables.options import Column, Columns, Layer
from ...tables.table import POLYGONS, Table
from ...tables.workspace import Workspace
from .coordinates import CoordinateSettings, is_known_by_id
from .marks import MarkSettings, read_marks
from .satscan_files import WITH_FILES, FileSettings, read_files
from .time_format import time_format

# The location of a row that has none.
NOWHERE = -1


class _LayerSettings(CoordinateSettings):
    input: Table | None = Layer(
        Phrase("Events or areas"),
        Phrase(
            "Events as points, areas with counts, or a table of cases. Empty with SaTScan files."
        ),
        "tables",
    )
    cases_field: str = Column(
        Phrase("Cases field"), Phrase("Empty: each feature is one event."), "input"
    )
    population_field: str = Column(
        Phrase("Population field"),
        Phrase("People, dwellings or anything else that cases are expected to follow."),
        "input",
    )
    time_field: str = Column(
        Phrase("Time field"),
        Phrase("Dates, years or numbers. Empty: the scan is in space only."),
        "input",
    )
    time_format: str = time_format("time_field", *WITH_FILES)
    controls_field: str = Column(
        Phrase("Controls field"),
        Phrase("The number of controls of each feature, for the Bernoulli model."),
        "input",
        advanced=True,
    )
    strata: tuple[str, ...] = Columns(
        Phrase("Adjust for"),
        Phrase("Such as age group and sex. A population table needs fields of the same names."),
        "input",
        advanced=True,
    )
    areas: Table | None = Layer(
        Phrase("Areas to count in"),
        Phrase(
            "Cases are counted in these: by id, or else in the area that holds each or is nearest."
        ),
        "geometries",
        needs=["input"],
    )
    area_population: str = Column(
        Phrase("Population field of the areas"),
        Phrase("The population of each area, if it does not change in time."),
        "areas",
    )
    area_id: str = Column(
        Phrase("Id field of the areas"),
        Phrase("Joins the tables to the areas, and names them in the outputs."),
        "areas",
    )
    id_field: str = Column(
        Phrase("Id field of the events"),
        Phrase("With areas, the area of each row. Without, the name of each location."),
        "input",
    )
    population: Table | None = Layer(
        Phrase("Population table"),
        Phrase("A row for each area, and for each census date and stratum if there are several."),
        "tables",
        advanced=True,
        needs=["input"],
    )
    population_id: str = Column(
        Phrase("Id field of the population table"),
        Phrase("Empty: named as the id field of the areas."),
        "population",
        advanced=True,
    )
    population_count: str = Column(
        Phrase("Population field of the population table"),
        Phrase("The number of people in the row."),
        "population",
        advanced=True,
    )
    population_time: str = Column(
        Phrase("Time field of the population table"),
        Phrase("Populations change linearly between dates."),
        "population",
        advanced=True,
    )


class CaseSettings(_LayerSettings, MarkSettings, FileSettings):
    """Where the cases come from."""

    def require_ids(self) -> None:
        """A table can be joined only to locations that have ids."""
        has_ids = self.id_field if self.areas is None else self.area_id
        if self.input is not None and not has_ids:
            raise NetKrigError(tr("To join a table by id, choose the id field of the areas too."))


@dataclass(frozen=True)
class Cases:
    """What was counted where."""

    title: str
    locations: Locations
    evidence: Evidence
    of_row: Array
    """The location of each row of the input layer, or −1 where the row was not counted."""

    def moved(self, destinations: Array, locations: Locations) -> Cases:
        """With each location counted in one of some others, or dropped for −1."""
        of_row = np.where(self.of_row == NOWHERE, NOWHERE, destinations[self.of_row])
        return Cases(
            self.title, locations, self.evidence.moved(destinations, locations.names), of_row
        )


def read_cases(settings: CaseSettings, layout: FileLayout, workspace: Workspace) -> Cases:
    """From layers, or from SaTScan's files."""
    if settings.input is not None and settings.case_file is None:
        return _read_layers(settings, settings.input, layout.model)
    if settings.input is None and settings.case_file is not None:
        locations, evidence = read_files(settings, settings.case_file, layout, workspace)
        return Cases(settings.case_file.name, locations, evidence, np.zeros(0, np.intp))
    raise NetKrigError(tr("Give either a layer of events or a SaTScan case file."))


@dataclass(frozen=True)
class _Counted:
    """The complete rows of a table, with the counts of some of its fields."""

    rows: Array
    records: dict[str, Records]
    """By field. Under the empty name, each row counts once."""
    blanks: Records | None
    """The rows that lack only the count of the first field, if there are any."""

    @classmethod
    def of(
        cls,
        table: Table,
        where: Array,
        fields: Sequence[str],
        time_field: str = "",
        strata: Sequence[str] = (),
        time_form: str = "automatic",
        cases_field: str = "",
    ) -> _Counted:
        counts = {field: _counts(table, field, field == cases_field) for field in fields if field}
        times = table.times(time_field, time_form) if time_field else None
        labels = {field: join_keys(table.labels(field)) for field in strata}
        needed = {**counts, **labels}
        if times is not None:
            needed[time_field] = times.values
        rows = table.usable(None, needed)
        rows = rows[where[rows] != NOWHERE]
        if not len(rows):
            raise NetKrigError(tr('Layer "{layer}" has no complete row.', layer=table.name))
        stratum = None
        if labels:
            stratum = np.array([", ".join(map(str, row)) for row in zip(*labels.values())])
        counts[""] = np.ones(len(table))
        records = {
            field: Records(where, each, times, stratum).take(rows) for field, each in counts.items()
        }
        is_blank = np.isnan(counts[fields[0]]) & (where != NOWHERE)
        if times is not None:
            is_blank &= np.isfinite(times.values)
        blanks = Records(where, counts[""], times).take(is_blank) if is_blank.any() else None
        return cls(rows, records, blanks)


def _read_layers(settings: CaseSettings, table: Table, model: str) -> Cases:
    areas = settings.areas
    if areas is None:
        locations, where = _own_locations(table, settings.id_field)
    else:
        locations, of_area = _area_locations(areas, settings.area_id)
        where = _area_of_each(settings, table, locations)
    # A population field that the events lack is looked for in the table or the areas.
    is_borrowed = areas is not None and not table.has(settings.population_field)
    borrowed = settings.population_field if is_borrowed else ""
    own = "" if is_borrowed else settings.population_field
    fields = settings.cases_field, settings.controls_field, own
    marks, is_marked = read_marks(settings, table, model)
    where = np.where(is_marked, where, NOWHERE)
    counted = _Counted.of(
        table, where, fields, settings.time_field, settings.strata, settings.time_format, fields[0]
    )
    carried = {name: column[counted.rows] for name, column in marks.items()}
    cases = replace(counted.records[settings.cases_field], **carried)
    controls = counted.records[settings.controls_field] if settings.controls_field else None
    population = counted.records[own] if own else None
    if population is not None and (population.times is not None or areas is not None):
        population = population.once_each()
    overridden = ["population_field"] if own else []
    if settings.population is not None:
        population = _read_population_table(settings, settings.population, locations, borrowed)
        overridden.append("area_population")
    elif areas is not None and (field := settings.area_population or borrowed):
        population = _Counted.of(areas, of_area, [field]).records[field]
    else:
        overridden = []
    settings.warn_unused(overridden, tr("Another population is given."), table.workspace.warn)
    is_stepwise = settings.population is None
    evidence = Evidence(
        locations.names,
        cases,
        controls,
        population,
        is_stepwise,
        has_counts=bool(settings.cases_field),
        blanks=counted.blanks,
    )
    of_row = np.full(len(table), NOWHERE)
    of_row[counted.rows] = where[counted.rows]
    return Cases(table.name, locations, evidence, of_row)


def _counts(table: Table, field: str, are_cases: bool) -> Array:
    counts = table.numbers(field, "events" if are_cases else "people")
    # A count of 999 may be the very outbreak, so it is only named.
    without_codes(table, field, counts, drop=False)
    warn_of_ids(table, field, counts)
    if (counts < 0).any():
        raise table.refusal(field, tr("A count is negative. Correct it."))
    return counts


def _locations(table: Table, rows: Array, xy: Array, id_field: str) -> Locations:
    ids = table.ids(id_field)[rows].tolist()
    names = ["" if name is None else str(name) for name in ids]
    return Locations(names, xy[rows], table.shapes(rows) if table.dimension == POLYGONS else None)


def _own_locations(table: Table, id_field: str) -> tuple[Locations, Array]:
    """Features at the same place are one location, named after the first. Also each row's."""
    xy = study_points(table)
    rows = table.usable(xy)
    _, firsts, which = np.unique(xy[rows] @ (1, 1j), return_index=True, return_inverse=True)
    where = np.full(len(table), NOWHERE)
    where[rows] = np.argsort(np.argsort(firsts))[which]
    return _locations(table, rows[np.sort(firsts)], xy, id_field), where


def _area_locations(areas: Table, id_field: str) -> tuple[Locations, Array]:
    """Each area is a location. Also each row's."""
    xy = areas.points()
    rows = areas.usable(xy)
    locations = _locations(areas, rows, xy, id_field)
    if len(set(join_keys(np.array(locations.names, dtype=object)))) < len(rows):
        raise areas.refusal(
            id_field, tr('Several areas have the same id. Run "Dissolve" on it first.')
        )
    where = np.full(len(areas), NOWHERE)
    where[rows] = np.arange(len(rows))
    return locations, where


def _area_of_each(settings: CaseSettings, table: Table, locations: Locations) -> Array:
    by_id = is_known_by_id(table, settings.area_id)
    field = settings.id_field or (settings.area_id if by_id else "")
    if field:
        return joined(settings, table, field, locations)
    if table.dimension is None:
        options = settings.options()
        raise NetKrigError(
            tr(
                'Layer "{layer}" has no geometry, so its rows must be joined to the areas by id. '
                "Choose {area_id} and, if the table names it otherwise, {id_field}.",
                layer=table.name,
                area_id=options["area_id"].title,
                id_field=options["id_field"].title,
            )
        )
    progress = table.workspace.progress
    xy = study_points(table)
    rows = table.usable(xy)
    where = np.full(len(table), NOWHERE)
    where[rows] = locations.holding(xy[rows], progress.still())
    if outside := int((where[rows] == NOWHERE).sum()):
        progress.warn(tr("{count:,} events lie outside the areas and were skipped.", count=outside))
    return where


def joined(settings: CaseSettings, table: Table, field: str, locations: Locations) -> Array:
    """The location that each row names in a field, or −1."""
    settings.require_ids()
    known = np.array(locations.names, dtype=object)
    return match_keys(table.labels(field), known, table.name, table.workspace.warn)


def _read_population_table(
    settings: CaseSettings, table: Table, locations: Locations, borrowed: str
) -> Records:
    field = settings.population_count or borrowed
    if not field:
        raise NetKrigError(tr("Choose the population field of the population table."))
    id_field = settings.population_id or settings.area_id or settings.id_field
    where = joined(settings, table, id_field, locations)
    form = settings.time_format
    counted = _Counted.of(table, where, [field], settings.population_time, settings.strata, form)
    return counted.records[field]
