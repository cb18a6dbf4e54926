"""Running a model over its targets, chunk by chunk."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Callable

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.executor import Lazy
from ...base.grid import Bounds, Grid, Tile
from ...base.language import Phrase, tr
from ...base.options import Choice, NumberList
from ...base.progress import Progress
from ...base.settings import Settings
from ...base.shapes import contains
from ...models.common.model import Model
from ...models.common.places import Places
from ...models.common.prediction import Summary
from ...models.common.transforms import Indicator
from ...models.common.zeros import WithZeros
from ...tables.outputs import Annotated, Map, Piece
from ...tables.table import POLYGONS, Table
from ...tables.workspace import Workspace
from ..inputs.targets import Covariates, FeatureTargets, RasterTargets, Targets
from .new_places import like_pixels
from .unusual import flag_features, warn_of_pixels

CHUNK = 4096
POINTS_IN_AN_AREA = 144
# A thin polygon is sampled from a lattice of at most so many points over its box.
MAX_LATTICE = 200_000


class Percentiles(NumberList):
    """Numbers between 0 and 100."""

    def convert(self, value: Any) -> tuple[float, ...]:
        percentiles = super().convert(value)
        if not all(0 < percent < 100 for percent in percentiles):
            raise NetKrigError(tr("Quantiles are percentages, and must lie between 0 and 100."))
        return percentiles


class SummarySettings(Settings):
    estimate: str = Choice(
        Phrase("After a transform, predict the"),
        Phrase("The median is the typical value. The mean is higher, and is the one to add up."),
        {"median": Phrase("Median"), "mean": Phrase("Mean")},
        advanced=True,
    )
    quantiles: tuple[float, ...] = Percentiles(
        Phrase("Quantiles (%)"),
        Phrase('Percentiles to add as fields and bands, such as "10; 90" for q_10 and q_90.'),
        advanced=True,
    )
    thresholds: tuple[float, ...] = NumberList(
        Phrase("Exceedance thresholds"),
        Phrase('Adds the probability of exceeding each value: "500" gives p_gt_500.'),
        advanced=True,
    )

    @property
    def summary(self) -> Summary:
        return Summary(self.estimate == "mean", self.quantiles, self.thresholds)


@dataclass(frozen=True)
class Predicting:
    """A model, and the columns that are wanted of it."""

    model: Model
    field: str
    summary: Summary
    workspace: Workspace

    @property
    def scale(self) -> str:
        """The name of the scale of the standard errors."""
        return self.model.transform.scale_name(self.field)

    @property
    def scores(self) -> str:
        """The name of the scale of the trend and the covariance."""
        return self.model.transform.score_name(self.field)

    @property
    def subject(self) -> str:
        """The name of what ``pred`` is."""
        return self.scale if isinstance(self.model.transform, Indicator) else self.field

    @property
    def meaning(self) -> str:
        """Says whether ``pred`` is a median or a mean."""
        if self.model.transform.is_linear:
            return tr("pred is a mean, so it may be added up.")
        if self.summary.mean:
            return tr("pred is a mean, so it may be added up. The typical value is lower.")
        if isinstance(self.model.transform, WithZeros):
            return tr(
                "pred is a median, so it is 0 wherever an amount is less likely than none. For "
                "totals, or if the map is blank, predict the mean or the chance of exceeding 0."
            )
        return tr("pred is a median: the truth is as often above as below. The mean is higher.")

    def outputs(self, targets: Targets, of_features: Progress, of_map: Progress) -> dict[str, Any]:
        """``output_targets`` and ``output``, as far as they were asked for."""
        self._warn_of_the_past(targets)
        self.workspace.note(self.meaning)
        outputs: dict[str, Any] = {}
        if targets.features is not None:
            outputs["output_targets"] = self._at_features(targets.features, targets, of_features)
        if targets.raster is not None:
            outputs["output"] = self._map(targets.raster, targets, of_map)
        return outputs

    def at_places(self, places: Places, progress: Progress) -> dict[str, Array]:
        """A column for each name of the summary."""
        parts = list(self._run(places.chunks(CHUNK), progress))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def on_tiles(
        self, raster: RasterTargets, places_at: Callable[[Array], Places], progress: Progress
    ) -> Iterator[Piece]:
        """The summary of each tile, whose centres ``places_at`` turns into places."""

        def pixels(tile: Tile) -> Places:
            return raster.pixels(places_at(raster.centres(tile)))

        tiles = raster.grid.tiles(self.model.tile_side)
        for number, columns in enumerate(self._run(Lazy(pixels, tiles), progress)):
            yield Piece(tiles[number], list(columns.values()))

    def annotated(
        self, table: Table, columns: dict[str, Array], rows: Array | None = None
    ) -> Annotated:
        """The features with their predictions. Those that got none are counted."""
        if missing := int(np.isnan(columns["pred"]).sum()):
            self.workspace.warn(
                tr(
                    'Layer "{layer}": {count:,} features got NULL, because they have no usable '
                    "place, or lack something else that the model needs.",
                    layer=table.name,
                    count=missing,
                )
            )
        return Annotated(table, columns, rows)

    def _at_features(
        self, features: FeatureTargets, targets: Targets, progress: Progress
    ) -> Annotated:
        table = features.table
        flags = flag_features(self.model, features)
        if table.dimension == POLYGONS and self.model.has_area_means:
            columns = self._over_areas(features, targets.covariates, progress)
            return self.annotated(table, {**columns, **flags})
        if table.dimension == POLYGONS:
            progress.warn(tr("This kind of model predicts each polygon at its centroid."))
        clock = self.model.clock
        if clock is None or targets.times is None:
            return self.annotated(table, {**self.at_places(features.places, progress), **flags})
        rows = np.arange(len(table))
        times = features.own_times
        if times is None:
            times = np.repeat(targets.times, len(rows))
            rows = np.tile(rows, len(targets.times))
        columns = self.at_places(features.places.take(rows).adding(time=times), progress)
        columns["pred_time"] = clock.shown(times)
        if clock.is_calendar:
            columns["pred_end"] = clock.spans(times, self.model.times)[1]
        columns.update({name: column[rows] for name, column in flags.items()})
        return self.annotated(table, columns, rows)

    def _over_areas(
        self, features: FeatureTargets, covariates: Covariates, progress: Progress
    ) -> dict[str, Array]:
        shapes = features.table.shapes()

        def inside(row: int) -> Places:
            xy = _lattice(shapes[row], POINTS_IN_AN_AREA)
            own = {name: column[[row] * len(xy)] for name, column in features.fields.items()}
            covered = covariates.covered(xy, own)
            return covered if np.isfinite(covered.xy).any() else covariates.places(xy, own)

        progress.info(tr("The targets are polygons, so each gets the mean over its area."))
        prediction = self.model.predict_areas(Lazy(inside, range(len(shapes))), progress)
        return self._checked(self.summary.columns(prediction))

    def _map(self, raster: RasterTargets, targets: Targets, progress: Progress) -> Map:
        if note := targets.held_note():
            progress.info(note)
        warn_of_pixels(self.model, like_pixels(targets, raster), progress)
        bands = self.summary.names()
        clock = self.model.clock
        if clock is not None and targets.times is not None and len(targets.times) > 1:
            bands = [f"{name}_{clock.label(time)}" for time in targets.times for name in bands]
        return Map(raster.grid, bands, self._pieces(raster, targets, progress))

    def _pieces(
        self, raster: RasterTargets, targets: Targets, progress: Progress
    ) -> Iterator[Piece]:
        times = [None] if targets.times is None else targets.times.tolist()
        is_empty = True
        for number, (time, part) in enumerate(progress.parts(times)):
            for piece in self.on_tiles(raster, places_at(targets.covariates, time), part):
                is_empty = is_empty and bool(np.isnan(piece.bands[0]).all())
                yield piece._replace(first_band=number * len(piece.bands))
        if is_empty:
            progress.warn(tr("The raster is empty. Check that the covariate rasters cover it."))

    def _run(self, tasks: Sequence[Places], progress: Progress) -> Iterator[dict[str, Array]]:
        shared = self.model, self.summary
        return map(self._checked, self.workspace.executor.map(_summarise, shared, tasks, progress))

    def _checked(self, columns: dict[str, Array]) -> dict[str, Array]:
        if (columns["pred"] < 0).any() and self._is_non_negative:
            self.workspace.warn(
                tr(
                    "Some predictions are negative, although no observation is. If the value "
                    "cannot be negative, choose the automatic transform."
                )
            )
        return columns

    @cached_property
    def _is_non_negative(self) -> bool:
        return self.model.is_non_negative()

    def _warn_of_the_past(self, targets: Targets) -> None:
        if not self.model.is_asymmetric or targets.times is None:
            return
        asked = [] if targets.raster is None else [targets.times]
        if targets.features is not None:
            own = targets.features.own_times
            asked.append(targets.times if own is None else own)
        if any((times <= self.model.times.max()).any() for times in asked):
            self.workspace.warn(
                tr(
                    "Some times lie inside the observed period, where asymmetric kriging is poor. "
                    "Use it for the future only."
                )
            )


def places_at(covariates: Covariates, time: float | None) -> Callable[[Array], Places]:
    """Gives any (n, 2) coordinates their covariates, and this time if there is one."""

    def places(xy: Array) -> Places:
        described = covariates.covered(xy)
        return described if time is None else described.adding(time=np.full(len(xy), time))

    return places


def _summarise(shared: tuple[Model, Summary], places: Places) -> dict[str, Array]:
    model, summary = shared
    return summary.columns(model.predict(places))


def _lattice(shape: Any, count: int) -> Array:
    """About so many points, evenly spread inside a polygon; none if it is empty."""
    if shape.is_empty:
        return np.zeros((0, 2))
    bounds = Bounds(*shape.bounds)
    if shape.area > 0:
        step = math.sqrt(max(shape.area / count, bounds.width * bounds.height / MAX_LATTICE))
        rows = max(1, round(bounds.height / step))
        columns = max(1, round(bounds.width / step))
        # The centres of unit squares, to the right of the origin and below it.
        unit = Grid(0, 0, 1, rows, columns).centres(Tile(0, 0, rows, columns))
        points = (bounds.left, bounds.top) + unit * (bounds.width / columns, bounds.height / rows)
        points = points[contains(shape, points)]
        if len(points):
            return points
    return np.array(shape.representative_point().coords)
