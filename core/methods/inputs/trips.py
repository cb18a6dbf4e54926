"""Trips as lines, as a table of coordinates, or as a table of ids with a layer of points."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, Words, tr
from ...base.parsing.axes import Axes, find_axes
from ...base.parsing.durations import holds_moments, parse_durations
from ...base.parsing.ends import find_end_axes, find_end_ids
from ...base.parsing.labels import match_keys
from ...base.parsing.times import Times
from ...base.settings import Settings
from ...tables.checks import measurements
from ...tables.coordinates import PlacedTable, Remedies
from ...tables.frame import Crs
from ...tables.options import Column, Layer, ReferenceSystem
from ...tables.table import LINES, Table

COORDINATES = ("origin_x", "origin_y", "destination_x", "destination_y")
IDS = ("origin_id", "destination_id")
REMEDIES = Remedies("ORIGIN_X, ORIGIN_Y, DESTINATION_X, DESTINATION_Y", "COORDINATES_CRS")
MINUTES_A_DAY = 24 * 60


def _coordinate(label: Words) -> Column:
    help_ = Phrase("x is the longitude. Empty: found by name, such as start_lng or pickup_lat.")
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
        Phrase("Empty: WGS 84 for longitude and latitude, and else metres."),
        advanced=True,
        needs=["input", "targets"],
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
    if fields := _chosen(settings, COORDINATES, table):
        ends = [_chosen_axes(table, *pair) for pair in (fields[:2], fields[2:])]
        return _from_coordinates(table, ends, settings.coordinates_crs, None, is_chosen=True)
    places = settings.places
    if (fields := _chosen(settings, IDS, table)) and places is not None:
        return _from_ids(table, fields, places, settings.place_id)
    if len(table) and table.dimension == LINES:
        return _from_lines(table)
    if named := find_end_axes(table.field_names):
        offered = settings.coordinates_crs or _own_crs(table)
        return _from_coordinates(table, named, None, offered, is_chosen=False)
    if places is not None:
        known = places.ids(settings.place_id).astype(str)
        if ids := find_end_ids(table.field_names, table.values, known, by_name_alone=True):
            return _from_ids(table, ids, places, settings.place_id)
    raise NetKrigError(
        tr(
            'Layer "{layer}" has no lines, and no fields named like start_lng, start_lat, end_lng '
            "and end_lat. Choose its four coordinate fields, or its two id fields and a layer of "
            "places.",
            layer=table.name,
        )
    )


def read_travel_times(table: Table, field: str, departures: Times | None) -> Array:
    """(n,): numbers as they are; durations, and arrivals less the departures, in minutes."""
    values = table.values(field)
    with table.blame(field):
        durations = parse_durations(values)
    if durations is not None:
        say = table.workspace.note if durations.is_sure else table.workspace.warn
        say(table.about(field, durations.account))
        return durations.minutes
    if not holds_moments(values):
        return measurements(table, field)
    if departures is None or departures.kind != "second":
        text = tr(
            "It holds dates, not travel times. If they are arrivals, also choose the departure "
            "field, with dates and times."
        )
        raise table.refusal(field, text)
    arrivals = table.times_like(field, departures.form)
    text = tr("The travel time is this arrival less the departure, in minutes.")
    table.workspace.note(table.about(field, text))
    return np.round((arrivals.values - departures.values) * MINUTES_A_DAY, 6)


def _from_coordinates(
    table: Table, ends: Sequence[Axes], stated: Crs | None, offered: Crs | None, *, is_chosen: bool
) -> tuple[Array, Array]:
    """The origins settle the CRS and the order of the axes for both ends."""
    first = PlacedTable(table, ends[0], stated, offered, is_chosen=is_chosen, remedies=REMEDIES)
    origins = first.points()
    axes = ends[1] if first.axes == ends[0] else Axes(ends[1].y, ends[1].x, ends[1].kind)
    last = PlacedTable(table, axes, first.crs, None, is_chosen=True, remedies=REMEDIES)
    destinations = last.points()
    _say_ends(table, *(f"{each.x}, {each.y}" for each in (first.axes, axes)))
    return origins, destinations


def _from_ids(
    table: Table, fields: Sequence[str], places: Table, place_id: str
) -> tuple[Array, Array]:
    # An id that matches no place gives −1, and so this last row.
    xy = np.vstack([places.points(), [np.nan, np.nan]])
    known = places.ids(place_id).astype(str)
    origins, destinations = (
        xy[match_keys(table.labels(field), known, table.name, table.workspace.warn)]
        for field in fields
    )
    _say_ends(table, *fields)
    return origins, destinations


def _from_lines(table: Table) -> tuple[Array, Array]:
    origins, destinations = np.full((2, len(table), 2), np.nan)
    for line, row in zip(*table.lines()):
        if np.isnan(origins[row, 0]):
            origins[row] = line[0]
        destinations[row] = line[-1]
    return origins, destinations


def _say_ends(table: Table, origin: str, destination: str) -> None:
    table.workspace.note(
        tr(
            'Layer "{layer}": trips go from "{origin}" to "{destination}".',
            layer=table.name,
            origin=origin,
            destination=destination,
        )
    )


def _chosen(settings: TripEndSettings, names: Sequence[str], table: Table) -> list[str]:
    """The fields of these options, unless the table has its ends in lines or in other fields."""
    fields = [getattr(settings, name) for name in names]
    if not all(fields):
        reason = tr("The other fields of the two ends are not given.")
        settings.warn_unused(names, reason, table.workspace.warn)
        return []
    if table.dimension == LINES:
        return fields if all(map(table.has, fields)) else []
    has_its_own = not any(map(table.has, fields)) and find_end_axes(table.field_names)
    return [] if has_its_own else fields


def _chosen_axes(table: Table, x: str, y: str) -> Axes:
    """Fields called lon and lat may hold metres all the same."""
    named = find_axes([x, y])
    sizes = [abs(float(v)) for v in table.values(x) if re.fullmatch(r"-?\d+(\.\d*)?", str(v))]
    are_metres = sizes and np.median(sizes) > 360
    return Axes(x, y, named.kind if named and not are_metres else "plain")


def _own_crs(table: Table) -> Crs | None:
    plain = table.plain if isinstance(table, PlacedTable) else table
    return plain.crs if plain.crs.is_known else None
