"""Trips as lines, as a table of coordinates, or as a table of ids with a layer of points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, Words, tr
from ...base.parsing.labels import match_keys
from ...base.settings import Settings
from ...tables.frame import Crs
from ...tables.options import Column, Layer, ReferenceSystem
from ...tables.table import LINES, Table

COORDINATES = ("origin_x", "origin_y", "destination_x", "destination_y")
IDS = ("origin_id", "destination_id")


def _coordinate(label: Words) -> Column:
    help_ = Phrase("For a table of coordinates. x is the longitude.")
    return Column(label, help_, "input", "targets", advanced=True)


def _id(label: Words) -> Column:
    help_ = Phrase("For a table of ids of the places below.")
    return Column(label, help_, "input", "targets", advanced=True, needs=["places"])


class TripEndSettings(Settings):
    origin_x: str = _coordinate(Phrase("Origin x field"))
    origin_y: str = _coordinate(Phrase("Origin y field"))
    destination_x: str = _coordinate(Phrase("Destination x field"))
    destination_y: str = _coordinate(Phrase("Destination y field"))
    coordinates_crs: Crs | None = ReferenceSystem(
        Phrase("CRS of the origins and destinations"),
        Phrase("Empty: they are taken as metres."),
        advanced=True,
        needs=["origin_x"],
    )
    origin_id: str = _id(Phrase("Origin id field"))
    destination_id: str = _id(Phrase("Destination id field"))
    places: Table | None = Layer(
        Phrase("Places"),
        Phrase("The places that ids refer to, and between which the full matrix is made."),
        "geometries",
        advanced=True,
    )
    place_id: str = Column(
        Phrase("Id field of the places"),
        Phrase("Empty: the row number, from 1."),
        "places",
        advanced=True,
    )


def read_trip_ends(settings: TripEndSettings, table: Table) -> tuple[Array, Array]:
    """(n, 2) origins and destinations in metres, with NaN for those that are missing."""
    if _applies(settings, COORDINATES, table):
        crs = settings.coordinates_crs or table.workspace.no_crs
        origins = table.coordinates(settings.origin_x, settings.origin_y, crs)
        return origins, table.coordinates(settings.destination_x, settings.destination_y, crs)
    if _applies(settings, IDS, table) and settings.places is not None:
        # An id that matches no place gives −1, and so this last row.
        xy = np.vstack([settings.places.points(), [np.nan, np.nan]])
        known = settings.places.ids(settings.place_id).astype(str)

        def ends(field: str) -> Array:
            return xy[match_keys(table.labels(field), known, table.name, table.workspace.warn)]

        return ends(settings.origin_id), ends(settings.destination_id)
    if len(table) and table.dimension != LINES:
        raise NetKrigError(
            tr(
                'Layer "{layer}" has no lines. Choose its four coordinate fields, or its two id '
                "fields and a layer of places.",
                layer=table.name,
            )
        )
    origins, destinations = np.full((2, len(table), 2), np.nan)
    for line, row in zip(*table.lines()):
        if np.isnan(origins[row, 0]):
            origins[row] = line[0]
        destinations[row] = line[-1]
    return origins, destinations


def _applies(settings: TripEndSettings, names: Sequence[str], table: Table) -> bool:
    """Whether the table's ends are in these fields. Lines that lack them have their own ends."""
    fields = [getattr(settings, name) for name in names]
    if not all(fields):
        reason = tr("The other fields of the two ends are not given.")
        settings.warn_unused(names, reason, table.workspace.warn)
        return False
    return table.dimension != LINES or all(map(table.has, fields))
