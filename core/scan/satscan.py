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
SHORT_YEAR = re.compile(r"^([0-9]{2})(?=$|/[0-9]{1,2}(?:/[0-9]{1,2})?$)")


def read_coordinates(path: Path) -> tuple[Array, Array]:
    """The ids, and the two coordinates in the file's order."""
    with _blame(path):
        rows = _rows(path, 3)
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
    """A column of cases is a time if the population's covariates leave one over."""
    people = None
    covariates = None
    if population is not None:
        with _blame(population):
            rows = _rows(population, 3)
            years = [SHORT_YEAR.sub(r"19\1", text) for text in rows[:, 1]]
            people = Records(
                rows[:, 0], _counts(rows[:, 2]), parse_times(years), _strata(rows[:, 3:])
            )
            people = _located(people, names, population, progress)
            covariates = rows.shape[1] - 3
    others = None if controls is None else _events(controls, covariates, names, progress)
    return Evidence(names.tolist(), _events(cases, covariates, names, progress), others, people)


def _events(path: Path, covariates: int | None, names: Array, progress: Progress) -> Records:
    with _blame(path):
        rows = _rows(path, 2 + (covariates or 0))
        is_dated = rows.shape[1] > 2 + (covariates or 0)
        times = parse_times(rows[:, 2].tolist()) if is_dated else None
        if times is not None and np.isnan(times.values).any():
            raise NetKrigError(tr("A time is missing. Give every row one."))
        records = Records(rows[:, 0], _counts(rows[:, 1]), times, _strata(rows[:, 2 + is_dated :]))
        return _located(records, names, path, progress)


def _located(records: Records, names: Array, path: Path, progress: Progress) -> Records:
    """The records come with ids in place of their locations."""
    locations = match_keys(records.locations, names, path.name, progress.warn)
    return Records(locations, records.counts, records.times, records.strata).take(locations >= 0)


def _rows(path: Path, columns: int) -> Array:
    rows: list[list[str]] = []
    for number, line in enumerate(read_text(path).splitlines(), start=1):
        fields = [quoted or bare for quoted, bare in FIELD.findall(line)]
        wanted = len(rows[0]) if rows else max(columns, len(fields))
        if fields and len(fields) != wanted:
            raise NetKrigError(
                tr(
                    "Line {line} has {count} values, where {wanted} are needed.",
                    line=number,
                    count=len(fields),
                    wanted=wanted,
                )
            )
        rows += [fields] if fields else []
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
    return np.array([", ".join(join_keys(row)) for row in columns]) if columns.shape[1] else None


@contextmanager
def _blame(path: Path) -> Iterator[None]:
    try:
        yield
    except NetKrigError as error:
        raise NetKrigError(tr("File {name}: {text}", name=path.name, text=error)) from None
