"""Trips as lines, as a table of coordinates, or as a table of ids with a layer of points."""

from __future__ import annotations

import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.base.parsing.labels import match_keys
from ...core.models.trips.routing import Router
from ...layers.source import Source
from ..shared.form import GEOMETRIES, Form
from ..shared.job import Job
from ..shared.network_input import read_lines
from ..shared.travel_input import read_travel

COORDINATES = ("ORIGIN_X", "ORIGIN_Y", "DESTINATION_X", "DESTINATION_Y")
IDS = ("ORIGIN_ID", "DESTINATION_ID")


def declare_trip_ends(form: Form, layer: str) -> None:
    labels = [
        tr("Origin x field"),
        tr("Origin y field"),
        tr("Destination x field"),
        tr("Destination y field"),
    ]
    for name, label in zip(COORDINATES, labels):
        form.field(
            name, label, tr("For a table of coordinates. x is the longitude."), layer, advanced=True
        )
    form.crs(
        "COORDINATES_CRS",
        tr("CRS of the coordinates"),
        tr("Empty: they are taken as metres."),
        advanced=True,
    )
    for name, label in zip(IDS, [tr("Origin id field"), tr("Destination id field")]):
        form.field(name, label, tr("For a table of ids of the places below."), layer, advanced=True)
    help_ = tr("The places that ids refer to, and between which the full matrix is made.")
    form.layer("PLACES", tr("Places"), help_, [GEOMETRIES], advanced=True)
    form.field(
        "PLACE_ID",
        tr("Id field of the places"),
        tr("Empty: the row number, from 1."),
        "PLACES",
        advanced=True,
    )


def read_trip_ends(job: Job, source: Source) -> tuple[Array, Array]:
    """Origins and destinations in metres, with NaN for those that are missing."""
    coordinates, ids = ([job.text(name) for name in names] for names in (COORDINATES, IDS))

    def has(fields: list[str]) -> bool:
        return all(fields) and (
            source.dimension != 1 or min(map(source.fields.lookupField, fields)) >= 0
        )

    if has(coordinates):
        crs = job.crs("COORDINATES_CRS")
        return source.coordinates(coordinates[0], coordinates[1], crs), source.coordinates(
            coordinates[2], coordinates[3], crs
        )
    if has(ids) and job.given("PLACES"):
        places = job.source("PLACES")
        xy = np.vstack([places.points(), [np.nan, np.nan]])
        known = places.ids(job.text("PLACE_ID")).astype(str)
        origins, destinations = (
            xy[match_keys(source.labels(field), known, source.name, job.warn)] for field in ids
        )
        return origins, destinations
    if source.dimension != 1:
        raise NetKrigError(
            tr(
                'Layer "{layer}" has no lines. Choose its four coordinate fields, or its two id '
                "fields and a layer of places.",
                layer=source.name,
            )
        )
    lines, rows = source.lines()
    ends = np.full((2, len(source), 2), np.nan)
    if len(rows):
        ends[0, rows[::-1]] = [line[0] for line in lines[::-1]]
        ends[1, rows] = [line[-1] for line in lines]
    return ends[0], ends[1]


def read_router(job: Job) -> tuple[Router | None, str]:
    """The network, if there is one, and the unit of costs."""
    if not job.given("NETWORK"):
        return None, "m"
    lines = read_lines(job)
    travel = read_travel(job, lines)
    return Router(lines.prepared.network, travel.rates, job.number("SNAP_DISTANCE")), travel.unit
