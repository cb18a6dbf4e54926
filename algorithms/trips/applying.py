"""Applying a model of travel times: to pairs, to a full matrix, and from one origin."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.grid import round_size
from ...core.base.language import tr
from ...core.base.progress import Progress
from ...core.base.storage import SavedModel
from ...core.models.kriging.places import Places
from ...core.models.trips.travel_times import TripModel, TripTerms, departure_hours, trip_places
from ...layers import styles
from ...layers.contours import contour_lines
from ...layers.source import Source
from ...layers.writing import Geometries
from ...reports.page import Report
from ...reports.saved_models import model_report
from ..shared.form import LINES, TABLES, Form
from ..shared.job import Job
from ..shared.network_output import read_mask
from ..shared.predicting import Predicting
from ..shared.targets import (
    FeatureTargets,
    RasterTargets,
    read_numbers,
    read_raster_targets,
    read_summary,
)
from .trip_input import read_trip_ends

MAX_MATRIX_PLACES = 1500
WEDNESDAY_NOON = 2 * 24 + 12.0
ISOCHRONE_CLASSES = 8


def declare_trip_targets(form: Form, advanced: bool = False) -> None:
    help_ = tr("For a map of the travel time from this place to everywhere.")
    form.point("ORIGIN", tr("Map times from"), help_, advanced=advanced)
    help_ = tr('Such as "2025-10-01 08:00", if the model knows times. Empty: a Wednesday at noon.')
    form.text("DEPARTURE", tr("Departure"), help_, advanced=True)
    form.text(
        "ISOCHRONES",
        tr("Isochrones at"),
        tr('Such as "10; 20; 30". Empty: round steps.'),
        advanced=True,
    )


def declare_trip_outputs(form: Form, create: bool) -> None:
    form.vector_output(
        "OUTPUT_ISOCHRONES",
        tr("Isochrones"),
        tr("Lines of equal time from the origin."),
        LINES,
        create,
    )
    help_ = tr("The times between all the places: origin, destination, pred, lower, upper, far.")
    form.vector_output("OUTPUT_MATRIX", tr("Matrix of travel times"), help_, TABLES, create=False)
    help_ = tr("With a network, each trip to predict along its shortest route.")
    form.vector_output("OUTPUT_ROUTES", tr("Routes"), help_, LINES, create=False)


@dataclass(frozen=True)
class TripTargets:
    job: Job
    pairs: FeatureTargets | None
    matrix: Source | None
    origin: Array | None
    raster: RasterTargets | None
    departure: float

    @classmethod
    def read(cls, job: Job, terms: TripTerms, ends: Array) -> TripTargets:
        asked = job.times("DEPARTURE")
        pairs = None
        matrix = None
        raster = None
        departure = WEDNESDAY_NOON if asked is None else float(departure_hours(asked)[0])
        if (source := job.optional_source("TARGETS")) is not None:
            field = job.text("TARGET_TIME_FIELD") or job.text("TIME_FIELD")
            departures = np.full(len(source), departure)
            if job.given("TARGET_TIME_FIELD") or (
                field and asked is None and source.fields.lookupField(field) >= 0
            ):
                departures = departure_hours(source.times(field))
            pairs = FeatureTargets(
                source, trip_places(*read_trip_ends(job, source), departures), {}
            )
        if job.wants("OUTPUT_MATRIX"):
            matrix = job.source("PLACES")
            matrix.refuse_above(MAX_MATRIX_PLACES)
        if job.wants("OUTPUT_ROUTES") and (terms.router is None or pairs is None):
            raise NetKrigError(tr("Routes need a network, and trips to predict."))
        origin = job.point("ORIGIN")
        if origin is not None and (job.wants("OUTPUT") or job.wants("OUTPUT_ISOCHRONES")):
            raster = read_raster_targets(job, ends, read_mask(job))
        return cls(job, pairs, matrix, origin, raster, departure)

    def write(self, model: TripModel, field: str, progress: Progress) -> None:
        predicting = Predicting.of(self.job, model, field, read_summary(self.job), model.kriging)
        if self.pairs is not None:
            self._write_pairs(predicting, model, self.pairs, progress.part(0, 0.3))
        if self.matrix is not None:
            xy = self.matrix.points()
            ids = self.matrix.ids(self.job.text("PLACE_ID"))
            first, second = np.nonzero(~np.eye(len(xy), dtype=bool))
            columns = self._columns(
                predicting, model, self._places(xy[first], xy[second]), progress.part(0.3, 0.6)
            )
            self.job.outputs.table(
                "OUTPUT_MATRIX",
                {"origin": ids[first], "destination": ids[second], **columns},
                title=tr("Matrix of travel times"),
            )
        if self.raster is not None:
            self._write_map(predicting, self.raster, progress.part(0.6, 1))

    def _places(self, origins: Array, destinations: Array) -> Places:
        origins = np.broadcast_to(origins, destinations.shape)
        return trip_places(origins, destinations, np.full(len(origins), self.departure))

    def _columns(
        self, predicting: Predicting, model: TripModel, places: Places, progress: Progress
    ) -> dict[str, Array]:
        far = model.is_far(places)
        if far.any():
            self.job.warn(
                tr(
                    "{count:,} trips are far from any observed one: see the field far.",
                    count=int(far.sum()),
                )
            )
        return {**predicting.at_places(places, progress), "far": far.astype(int)}

    def _write_pairs(
        self, predicting: Predicting, model: TripModel, pairs: FeatureTargets, progress: Progress
    ) -> None:
        columns = self._columns(predicting, model, pairs.places, progress)
        predicting.write_features(pairs, columns)
        if self.job.wants("OUTPUT_ROUTES") and model.terms.router is not None:
            trips = pairs.places.extra["trip"]
            routes = Geometries.lines(
                model.terms.router.routes(trips[:, :2], trips[:, 2:], progress)
            )
            columns = {"trip": np.arange(len(pairs.places)) + 1, **columns}
            self.job.outputs.table(
                "OUTPUT_ROUTES", columns, routes, tr("Routes"), styles.graduated("pred")
            )

    def _write_map(self, predicting: Predicting, raster: RasterTargets, progress: Progress) -> None:
        job = self.job
        grid = raster.grid
        names = predicting.summary.names()
        times = np.empty((grid.rows, grid.columns), np.float32)
        with ExitStack() as stack:
            file = (
                stack.enter_context(job.outputs.raster("OUTPUT", grid, names, predicting.looks()))
                if job.wants("OUTPUT")
                else None
            )
            for tile, columns in predicting.on_tiles(
                raster, lambda xy: self._places(self.origin, xy), progress
            ):
                times[tile.window] = columns["pred"].reshape(tile.rows, tile.columns)
                if file is not None:
                    file.write(tile, list(columns.values()))
        if np.isnan(times).all():
            raise NetKrigError(
                tr("No place can be reached from the origin. Move it onto the network.")
            )
        if job.wants("OUTPUT_ISOCHRONES"):
            steps = round_size(float(np.nanquantile(times, 0.95)) / ISOCHRONE_CLASSES) * np.arange(
                1, 1 + ISOCHRONE_CLASSES
            )
            lines, levels = contour_lines(
                times, grid, read_numbers(job, "ISOCHRONES") or steps.tolist()
            )
            job.outputs.table(
                "OUTPUT_ISOCHRONES",
                {"time": levels},
                Geometries.lines(lines),
                tr("Isochrones"),
                styles.labelled("time"),
            )


def apply(job: Job, saved: SavedModel) -> Report:
    model = saved.model
    targets = TripTargets.read(job, model.terms, model.ends)
    if targets.pairs is None and targets.matrix is None and targets.raster is None:
        raise NetKrigError(
            tr("There is nothing to do. Give trips, places or an origin, with their output.")
        )
    targets.write(model, saved.field, job.progress)
    return model_report(
        tr("Prediction of {field}", field=saved.field), replace(saved, model=model.kriging)
    )
