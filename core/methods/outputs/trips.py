"""Applying a model of travel times: to pairs, to a full matrix, and from one origin."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.grid import Grid, round_size
from ...base.language import Phrase, tr
from ...base.memory import WRITING
from ...base.options import NumberList, TimeList
from ...base.parsing.times import Times
from ...base.progress import Progress
from ...models.common.places import Places
from ...models.trips.routing import Router
from ...models.trips.travel_times import TripModel, TripTerms, departure_hours, trip_places
from ...tables.options import LayerOutput, Point, Spot
from ...tables.outputs import Contours, Features, Map, Piece
from ...tables.table import LINES, Table
from ...tables.workspace import Workspace
from ..inputs.targets import RasterSettings, RasterTargets, read_mask, read_raster_targets
from ..inputs.trips import TripEndSettings, read_trip_ends
from .predictions import Predicting

MAX_MATRIX_PLACES = 1500
# Isochrones need a whole map in memory, so those of a larger one come from coarser pixels.
MOST_TRACED_PIXELS = 25_000_000
# Bytes: of a row of the matrix and of a route in a temporary layer, and of a route's vertex.
MATRIX_ROW_BYTES = 700
ROUTE_BYTES = 900
VERTEX_BYTES = 36
ROUTES_WEIGHED = 100
WEDNESDAY_NOON = 2 * 24 + 12.0
ISOCHRONE_CLASSES = 8


def isochrone_output(*, usual: bool) -> LayerOutput:
    help_ = Phrase("Lines of equal time from the origin.")
    return LayerOutput(Phrase("Isochrones"), help_, "lines", usual=usual)


class TripTargetSettings(TripEndSettings, RasterSettings):
    """Each method declares the plain attributes as options, in its own words."""

    targets: Table | None = None
    target_time_field: str = ""
    origin: Spot | None = Point(
        Phrase("Map times from"),
        Phrase("For a map of the travel time from this place to everywhere."),
    )
    departure: Times | None = TimeList(
        Phrase("Departure"),
        Phrase('Such as "2025-10-01 08:00", if the model knows times. Empty: a Wednesday at noon.'),
        advanced=True,
    )
    isochrones: tuple[float, ...] = NumberList(
        Phrase("Travel times of the isochrones"),
        Phrase('Such as "10; 20; 30". Empty: round steps.'),
        advanced=True,
        needs=["origin"],
    )
    output_targets: bool = False
    output: bool = False
    output_isochrones: bool = isochrone_output(usual=True)
    output_matrix: bool = LayerOutput(
        Phrase("Matrix of travel times"),
        Phrase("The times between all the places: origin, destination, pred, lower, upper, far."),
        "tables",
        usual=False,
    )
    output_routes: bool = LayerOutput(
        Phrase("Routes"),
        Phrase("With a network, each trip to predict along its shortest route."),
        "lines",
        usual=False,
    )


@dataclass(frozen=True)
class TripTargets:
    """The trips to predict."""

    settings: TripTargetSettings
    departure: float
    """Of those without their own, in hours since a Monday's midnight."""
    pairs: Places | None
    """The trips of the target layer."""
    origin: Array | None
    raster: RasterTargets | None

    @classmethod
    def read(
        cls,
        settings: TripTargetSettings,
        terms: TripTerms,
        ends: Array,
        workspace: Workspace,
        usual_time_field: str = "",
    ) -> TripTargets:
        """``ends`` are those of the observed trips, and the usual field holds their departures."""
        if not terms.is_timed:
            reason = tr("The model knows no times of departure.")
            settings.warn_unused(["departure", "target_time_field"], reason, workspace.warn)
        departure = _departure(settings, workspace.warn)
        pairs = None
        if settings.targets is not None:
            pairs = _read_pairs(settings, settings.targets, departure, usual_time_field)
        if settings.output_matrix:
            if settings.places is None:
                raise NetKrigError(tr("The matrix needs a layer of places."))
            settings.places.refuse_above(MAX_MATRIX_PLACES)
            advice = tr("Most is for the matrix of travel times. Use fewer places.")
            size = len(settings.places) ** 2 * MATRIX_ROW_BYTES
            workspace.memory.claim(WRITING, "output_matrix", size, advice)
        if settings.output_routes and (terms.router is None or pairs is None):
            raise NetKrigError(tr("Routes need a network, and trips to predict."))
        if settings.output_routes and terms.router is not None and pairs is not None:
            _claim_routes(terms.router, pairs.extra["trip"], workspace)
        origin = None if settings.origin is None else settings.origin.in_frame(workspace.frame)[0]
        raster = None
        if origin is not None and (settings.output or settings.output_isochrones):
            raster = read_raster_targets(settings, ends, read_mask(settings.mask), workspace)
        return cls(settings, departure, pairs, origin, raster)

    @property
    def is_empty(self) -> bool:
        return self.pairs is None and self.raster is None and not self.settings.output_matrix

    def outputs(
        self, model: TripModel, predicting: Predicting, progress: Progress
    ) -> dict[str, Any]:
        """As far as they were asked for."""
        stages = progress.stages(pairs=3, matrix=3, map=4)
        settings = self.settings
        outputs: dict[str, Any] = {}
        if self.pairs is not None and settings.targets is not None:
            columns = _columns(model, predicting, self.pairs, stages["pairs"])
            outputs["output_targets"] = predicting.annotated(settings.targets, columns)
            if settings.output_routes and model.terms.router is not None:
                origins, destinations = np.hsplit(self.pairs.extra["trip"], 2)
                routes = model.terms.router.routes(origins, destinations, stages["pairs"])
                numbered = {"trip": np.arange(len(routes)) + 1, **columns}
                outputs["output_routes"] = Features(numbered, LINES, routes)
        if settings.output_matrix and settings.places is not None:
            xy = settings.places.points()
            ids = settings.places.ids(settings.place_id)
            first, second = np.nonzero(~np.eye(len(xy), dtype=bool))
            columns = _columns(
                model, predicting, self._trips(xy[first], xy[second]), stages["matrix"]
            )
            named = {"origin": ids[first], "destination": ids[second], **columns}
            outputs["output_matrix"] = Features(named)
        if self.raster is not None:
            outputs.update(self._map(self.raster, predicting, stages["map"]))
        return outputs

    def from_origin(self, destinations: Array) -> Places:
        """The trips that the map shows."""
        return self._trips(self.origin, destinations)

    def _trips(self, origins: Array, destinations: Array) -> Places:
        origins = np.broadcast_to(origins, destinations.shape)
        return trip_places(origins, destinations, np.full(len(origins), self.departure))

    def _map(
        self, raster: RasterTargets, predicting: Predicting, progress: Progress
    ) -> dict[str, Any]:
        grid = raster.grid
        bands = predicting.summary.names()
        if not self.settings.output_isochrones:
            return {"output": Map(grid, bands, self._pieces(raster, predicting, progress))}
        if grid.rows * grid.columns <= MOST_TRACED_PIXELS:
            # The pieces are kept rather than made twice.
            pieces = self._pieces(raster, predicting, progress)
            kept = [Piece(piece.tile, np.array(piece.bands, dtype=np.float32)) for piece in pieces]
            return {"output": Map(grid, bands, kept), "output_isochrones": self._lines(grid, kept)}
        stages = progress.stages(lines=1, map=4)
        coarse = _halved(raster)
        lines = self._lines(coarse.grid, self._pieces(coarse, predicting, stages["lines"]))
        pieces = self._pieces(raster, predicting, stages["map"])
        return {"output": Map(grid, bands, pieces), "output_isochrones": lines}

    def _lines(self, grid: Grid, pieces: Iterable[Piece]) -> Contours:
        times = np.empty((grid.rows, grid.columns), np.float32)
        for tile, values, _ in pieces:
            times[tile.window] = values[0].reshape(tile.rows, tile.columns)
        step = round_size(float(np.nanquantile(times, 0.95)) / ISOCHRONE_CLASSES)
        levels = self.settings.isochrones or (step * np.arange(1, 1 + ISOCHRONE_CLASSES)).tolist()
        return Contours(grid, times, levels, "time")

    def _pieces(
        self, raster: RasterTargets, predicting: Predicting, progress: Progress
    ) -> Iterator[Piece]:
        is_empty = True
        for piece in predicting.on_tiles(raster, self.from_origin, progress):
            is_empty = is_empty and bool(np.isnan(piece.bands[0]).all())
            yield piece
        if is_empty:
            raise NetKrigError(
                tr("No place can be reached from the origin. Move it onto the network.")
            )


def _claim_routes(router: Router, trips: Array, workspace: Workspace) -> None:
    """Their length is judged from a few of them."""
    some = trips[:: 1 + len(trips) // ROUTES_WEIGHED]
    routes = router.routes(some[:, :2], some[:, 2:], workspace.progress.still())
    vertices = sum(len(route) for route in routes if route is not None) / len(routes)
    advice = tr("Most is for the routes. Skip that output, or predict fewer trips at a time.")
    size = len(trips) * (ROUTE_BYTES + vertices * VERTEX_BYTES)
    workspace.memory.claim(WRITING, "output_routes", size, advice)


def _halved(raster: RasterTargets) -> RasterTargets:
    """With pixels of twice the size."""
    grid = raster.grid
    coarse = Grid(grid.left, grid.top, 2 * grid.pixel, -(-grid.rows // 2), -(-grid.columns // 2))
    inside = None if raster.inside is None else raster.inside[::2, ::2]
    return replace(raster, grid=coarse, inside=inside)


def _departure(settings: TripTargetSettings, warn: Callable[[str], None]) -> float:
    if settings.departure is None:
        return WEDNESDAY_NOON
    if len(settings.departure.values) > 1:
        warn(tr("Only the first departure was used. For several, use a field of the trips."))
    return float(departure_hours(settings.departure)[0])


def _read_pairs(
    settings: TripTargetSettings, table: Table, departure: float, usual_field: str
) -> Places:
    field = settings.target_time_field
    if not field and settings.departure is None and usual_field and table.has(usual_field):
        field = usual_field
    departures = departure_hours(table.times(field)) if field else np.full(len(table), departure)
    return trip_places(*read_trip_ends(settings, table), departures)


def _columns(
    model: TripModel, predicting: Predicting, trips: Places, progress: Progress
) -> dict[str, Array]:
    is_far = model.is_far(trips)
    if count := int(is_far.sum()):
        progress.warn(
            tr("{count:,} trips are far from any observed one: see the field far.", count=count)
        )
    origins, destinations = np.hsplit(trips.extra["trip"], 2)
    is_round = (origins == destinations).all(axis=1)
    if count := int(is_round.sum()):
        progress.warn(
            tr(
                "{count:,} trips end where they start. They got the time of going nowhere, which "
                "says nothing of a round trip, and are marked in the field far.",
                count=count,
            )
        )
    return {**predicting.at_places(trips, progress), "far": (is_far | is_round).astype(int)}
