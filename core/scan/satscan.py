"""SaTScan's text files: coordinates, cases, controls and populations."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.parsing.labels import join_keys, match_keys
from ..base.parsing.numbers import parse_numbers
from ..base.parsing.text import read_text
from ..base.parsing.times import parse_times
from ..base.progress import SILENT, Progress
from .records import Evidence, Records

FIELD = re.compile(r'"([^"]*)"|([^\s,]+)')
# A year of two digits, alone or before a month and a day, is read as 19xx.
SHORT_YEAR = re.compile(r"^([0-9]{2})(?=$|/[0-9]{1,2}(?:/[0-9]{1,2})?$)")


def read_coordinates(path: Path) -> tuple[Array, Array]:
    """The ids, (n,), and the two coordinates in the file's order, (n, 2)."""
    with _blame(path):
        rows = _rows(path, columns=3)
        if rows.shape[1] > 3:
            raise NetKrigError(tr("Only two coordinates can be read. Remove the further columns."))
        if len(set(join_keys(rows[:, 0]))) < len(rows):
            raise NetKrigError(tr("An id has several rows. Give each location one."))
        return rows[:, 0], np.column_stack([_numbers(rows[:, 1]), _numbers(rows[:, 2])])


def read_evidence(
    names: Array,
    cases: Path,
    controls: Path | None,
    population: Path | None,
    progress: Progress = SILENT,
) -> Evidence:
    """The rows of the files, at the locations that have these ids.

    The third column of cases is a time if the population's covariates leave one over.
    """
    people = None
    covariates = 0
    if population is not None:
        with _blame(population):
            rows = _rows(population, columns=3)  # Id, year and count; covariates follow.
            years = [SHORT_YEAR.sub(r"19\1", text) for text in rows[:, 1]]
            counts = _counts(rows[:, 2])
            people = Records(rows[:, 0], counts, parse_times(years), _strata(rows[:, 3:]))
            people = _located(people, names, population, progress)
            covariates = rows.shape[1] - 3
    others = None if controls is None else _events(controls, covariates, names, progress)
    return Evidence(names.tolist(), _events(cases, covariates, names, progress), others, people)


def _events(path: Path, covariates: int, names: Array, progress: Progress) -> Records:
    """Cases or controls, from rows of an id, a count, perhaps a time, and the covariates."""
    with _blame(path):
        rows = _rows(path, columns=2 + covariates)
        is_dated = rows.shape[1] > 2 + covariates
        times = parse_times(rows[:, 2].tolist()) if is_dated else None
        if times is not None and np.isnan(times.values).any():
            raise NetKrigError(tr("A time is missing. Give every row one."))
        first_covariate = 3 if is_dated else 2
        strata = _strata(rows[:, first_covariate:])
        records = Records(rows[:, 0], _counts(rows[:, 1]), times, strata)
        return _located(records, names, path, progress)


def _located(records: Records, names: Array, path: Path, progress: Progress) -> Records:
    """The records come with ids in place of their locations."""
    locations = match_keys(records.locations, names, path.name, progress.warn)
    return Records(locations, records.counts, records.times, records.strata).take(locations >= 0)


def _rows(path: Path, columns: int) -> Array:
    """The file's fields as texts, (rows, at least so many columns)."""
    rows: list[list[str]] = []
    for number, line in enumerate(read_text(path).splitlines(), start=1):
        fields = [quoted or bare for quoted, bare in FIELD.findall(line)]
        if not fields:
            continue
        wanted = len(rows[0]) if rows else max(columns, len(fields))
        if len(fields) != wanted:
            raise NetKrigError(
                tr(
                    "Line {line} has {count} values, where {wanted} are needed.",
                    line=number,
                    count=len(fields),
                    wanted=wanted,
                )
            )
        rows.append(fields)
    if not rows:
        raise NetKrigError(tr("The file is empty."))
    return np.array(rows, dtype=object)


def _numbers(texts: Array) -> Array:
    numbers = parse_numbers(texts.tolist())
    if np.isnan(numbers).any():
        raise NetKrigError(tr("A number is missing. Give every row one."))
    return numbers


def _counts(texts: Array) -> Array:
    numbers = _numbers(texts)
    if (numbers < 0).any():
        raise NetKrigError(tr("A count is negative. Correct it."))
    return numbers


def _strata(columns: Array) -> Array | None:
    """A label for each row that joins its covariates, if there are any."""
    return np.array([", ".join(join_keys(row)) for row in columns]) if columns.shape[1] else None


@contextmanager
def _blame(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about its content."""
    try:
        yield
    except NetKrigError as error:
        raise NetKrigError(tr("File {name}: {text}", name=path.name, text=error)) from None
