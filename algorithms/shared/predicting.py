"""Running a model over its targets, chunk by chunk, and writing what it predicts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from ...core.base.arrays import Array
from ...core.base.executor import Lazy
from ...core.base.grid import Tile
from ...core.base.language import tr
from ...core.base.progress import Progress
from ...core.base.wording import show_number
from ...core.models.kriging.areas import discretise, predict_areas
from ...core.models.kriging.model import KrigingModel
from ...core.models.kriging.places import Places
from ...core.models.kriging.prediction import Predictor, Summary, summarise
from ...core.models.kriging.transforms import Indicator
from ...layers import styles
from ...layers.loading import Look
from .job import Job
from .targets import Covariates, FeatureTargets, RasterTargets, Targets

CHUNK = 4096
POINTS_IN_AN_AREA = 144


@dataclass(frozen=True)
class Predicting:
    job: Job
    model: Predictor
    summary: Summary
    field: str
    scale: str
    """The name of the scale of the standard errors."""
    is_non_negative: bool

    @classmethod
    def of(
        cls, job: Job, model: Any, field: str, summary: Summary, kriging: Any = None
    ) -> Predicting:
        """For any model with a ``transform``; ``kriging`` is the one inside it, if it wraps one."""
        transform = model.transform
        kriging = kriging or model
        is_non_negative = False
        if isinstance(kriging, KrigingModel):
            is_non_negative = bool(
                transform.inverse(kriging.problem.observed + kriging.known_mean).min() >= 0
            )
        scale = transform.scale_name(field)
        name = scale if isinstance(transform, Indicator) else field
        return cls(job, model, summary, name, scale, is_non_negative)

    def write(self, targets: Targets, progress: Progress) -> None:
        """``OUTPUT_TARGETS`` and ``OUTPUT``, as far as they were asked for."""
        features = targets.features
        raster = targets.raster
        split = 0.0 if features is None else 1.0 if raster is None else 0.3
        if features is not None:
            columns = self._at_features(features, targets.covariates, progress.part(0, split))
            self.write_features(features, columns)
        if raster is not None:
            self.write_raster(raster, targets.covariates, progress.part(split, 1))

    def at_places(self, places: Places, progress: Progress) -> dict[str, Array]:
        chunks = Lazy(lambda n: places.take(slice(n, n + CHUNK)), range(0, len(places), CHUNK))
        parts = list(self._run(chunks, progress))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def on_tiles(
        self, raster: RasterTargets, places: Callable[[Array], Places], progress: Progress
    ) -> Iterator[tuple[Tile, dict[str, Array]]]:
        tiles = raster.tiles()
        results = self._run(
            Lazy(lambda tile: replace(places(raster.centres(tile)), are_pixels=True), tiles),
            progress,
        )
        return ((tiles[number], columns) for number, columns in enumerate(results))

    def write_features(
        self,
        features: FeatureTargets,
        columns: dict[str, Array],
        rows: Array | None = None,
        style: styles.Style | None = None,
    ) -> None:
        if missing := int(np.isnan(columns["pred"]).sum()):
            self.job.warn(
                tr(
                    'Layer "{layer}": {count:,} features got NULL, because they have no geometry, '
                    "lack a covariate, or have a category that no observation has.",
                    layer=features.source.name,
                    count=missing,
                )
            )
        title = tr("Predicted {field} at {layer}", field=self.field, layer=features.source.name)
        style = style or styles.graduated("pred")
        self.job.outputs.copy("OUTPUT_TARGETS", features.source, columns, rows, title, style)

    def write_raster(
        self, raster: RasterTargets, covariates: Covariates, progress: Progress
    ) -> None:
        if note := held_values_note(covariates):
            progress.info(note)
        names = self.summary.names()
        is_empty = True
        with self.job.outputs.raster("OUTPUT", raster.grid, names, self.looks()) as file:
            for tile, columns in self.on_tiles(raster, covariates.places, progress):
                file.write(tile, list(columns.values()))
                is_empty = is_empty and bool(np.isnan(columns["pred"]).all())
        if is_empty:
            self.job.warn(
                tr(
                    "The raster is empty. Check that the covariate rasters cover it, and that each "
                    "stated category occurs among the observations."
                )
            )

    def _at_features(
        self, features: FeatureTargets, covariates: Covariates, progress: Progress
    ) -> dict[str, Array]:
        if features.source.dimension != 2 or not isinstance(self.model, KrigingModel):
            return self.at_places(features.places, progress)
        shapes = features.source.shapes()

        def inside(row: int) -> Places:
            xy = discretise(shapes[row], POINTS_IN_AN_AREA)
            own = {name: column[[row] * len(xy)] for name, column in features.fields.items()}
            return covariates.places(xy, own)

        progress.info(tr("The targets are polygons, so each gets the mean over its area."))
        areas = Lazy(inside, range(len(shapes)))
        return self._checked(self.summary.columns(predict_areas(self.model, areas, progress)))

    def _run(self, tasks: Sequence[Places], progress: Progress) -> Iterator[dict[str, Array]]:
        results = self.job.executor.map(summarise, (self.model, self.summary), tasks, progress)
        return map(self._checked, results)

    def _checked(self, columns: dict[str, Array]) -> dict[str, Array]:
        if self.is_non_negative and (columns["pred"] < 0).any():
            self.job.warn(
                tr(
                    "Some predictions are negative, although no observation is. If the value "
                    "cannot be negative, use the log or the normal-score transform."
                )
            )
        return columns

    def looks(self) -> list[Look]:
        field = self.field
        summary = self.summary
        error = tr("Standard error of {scale}", scale=self.scale)
        looks = [
            Look(tr("Predicted {field}", field=field), styles.surface(1)),
            Look(error, styles.surface(2, styles.UNCERTAINTY), visible=False),
        ]
        for percent in summary.percentiles:
            title = tr("{percent:g}% quantile of {field}", percent=percent, field=field)
            looks.append(Look(title, styles.surface(len(looks) + 3), visible=False))
        for threshold in summary.thresholds:
            style = styles.surface(len(looks) + 3, breaks=(0.05, 0.25, 0.5, 0.75, 0.95))
            looks.append(Look(f"P({field} > {threshold:,.10g})", style, visible=False))
        return looks


def held_values_note(covariates: Covariates) -> str:
    """Says which standard lot a raster shows; empty if no covariate is held."""
    held = [
        f"{name} = {value if isinstance(value, str) else show_number(value, 4)}"
        for name, value in covariates.held.items()
        if name not in covariates.rasters
    ]
    return tr("The raster holds covariates at: {values}.", values="; ".join(held)) if held else ""
