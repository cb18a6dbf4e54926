"""Applying a space-time model: at features with times, and on rasters for several times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.base.arrays import Array
from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.base.parsing.labels import is_missing
from ...core.base.progress import Progress
from ...core.base.storage import SavedModel
from ...core.models.kriging.places import Places
from ...core.models.spacetime.clock import Clock, usual_step
from ...core.models.spacetime.model import SpaceTimeModel
from ...layers import styles
from ...layers.loading import Look
from ...reports.page import Report
from ...reports.saved_models import model_report
from ..kriging.applying import check_targets
from ..shared.form import Form
from ..shared.job import Job
from ..shared.predicting import Predicting, held_values_note
from ..shared.targets import (
    FeatureTargets,
    RasterTargets,
    Targets,
    Typical,
    read_summary,
    read_targets,
)

MAX_TIMES = 100


def declare_target_times(form: Form) -> None:
    form.text(
        "TARGET_TIMES",
        tr("Times to predict"),
        tr(
            'Such as "2026; 2027". Empty: the last observed time, or for a forecast the next one. '
            "Several times play in the temporal controller."
        ),
    )
    help_ = tr("Gives each feature its own time. Empty: each is predicted at every time above.")
    form.field(
        "TARGET_TIME_FIELD", tr("Time field of the features"), help_, "TARGETS", advanced=True
    )


@dataclass(frozen=True)
class TimedTargets:
    where: Targets
    times: Array
    own_times: Array | None
    """Of each feature, if it has one."""

    @property
    def all_times(self) -> Array:
        if self.own_times is None:
            return self.times
        return (
            self.own_times if self.where.raster is None else np.append(self.times, self.own_times)
        )


def read_timed_targets(
    job: Job,
    xy: Array,
    typical: Typical,
    changing: Sequence[str],
    clock: Clock,
    observed: Array,
    is_forecast: bool,
) -> TimedTargets:
    where = read_targets(job, xy, typical)
    asked = job.times("TARGET_TIMES")
    own = None
    usual = np.array([observed.max() + is_forecast * usual_step(observed)])
    times = usual if asked is None else np.unique(clock.measure(asked))
    if len(times) > MAX_TIMES:
        raise NetKrigError(tr("At most {limit} times can be predicted at once.", limit=MAX_TIMES))
    if where.features is not None and (field := job.text("TARGET_TIME_FIELD")):
        source = where.features.source
        read = source.times(field)
        with source.blame(field):
            own = clock.measure(read)
    for name in changing:
        lacking = where.raster is not None and name not in where.covariates.supplied
        if lacking or (
            where.features is not None and is_missing(where.features.places.covariates[name]).any()
        ):
            raise NetKrigError(
                tr(
                    'The covariate "{name}" changes over time, so its values must be given: in '
                    "every feature to predict at, and for a raster under the covariate values.",
                    name=name,
                )
            )
    return TimedTargets(where, times, own)


def write_predictions(
    job: Job, model: SpaceTimeModel, field: str, targets: TimedTargets, progress: Progress
) -> None:
    where = targets.where
    last = model.times.max()
    if (
        model.is_asymmetric
        and (where.features or where.raster)
        and (targets.all_times <= last).any()
    ):
        job.warn(
            tr(
                "Some times lie inside the observed period, where asymmetric kriging is poor. Use "
                "it for the future only."
            )
        )
    predicting = Predicting.of(job, model, field, read_summary(job), model.inner)
    split = 0.0 if where.features is None else 1.0 if where.raster is None else 0.3
    if where.features is not None:
        _write_features(predicting, model, where.features, targets, progress.part(0, split))
    if where.raster is not None:
        _write_raster(predicting, model, where.raster, targets, progress.part(split, 1))


def _spans(model: SpaceTimeModel, times: Array) -> tuple[Array, Array]:
    """The first and the last day that each time stands for on the temporal controller."""
    first, after = (
        model.clock.moments(times + step).astype("datetime64[D]")
        for step in (0, usual_step(model.times))
    )
    return first, np.maximum(first, after - 1)


def _write_features(
    predicting: Predicting,
    model: SpaceTimeModel,
    features: FeatureTargets,
    targets: TimedTargets,
    progress: Progress,
) -> None:
    rows = np.arange(len(features.places))
    times = targets.own_times
    if times is None:
        times = np.repeat(targets.times, len(rows))
        rows = np.tile(rows, len(targets.times))
    columns = predicting.at_places(features.places.take(rows).adding(time=times), progress)
    columns["pred_time"] = model.clock.shown(times)
    style = styles.graduated("pred")
    if model.clock.is_calendar and len(np.unique(times)) > 1:
        style = styles.in_time(style, "pred_time", "pred_end")
    if model.clock.is_calendar:
        columns["pred_end"] = _spans(model, times)[1]
    predicting.write_features(features, columns, rows, style)


def _write_raster(
    predicting: Predicting,
    model: SpaceTimeModel,
    raster: RasterTargets,
    targets: TimedTargets,
    progress: Progress,
) -> None:
    covariates = targets.where.covariates
    times = targets.times
    names = predicting.summary.names()
    if note := held_values_note(covariates):
        progress.info(note)
    labels = [model.clock.label(time) for time in times]
    bands = names if len(times) == 1 else [f"{name}_{label}" for label in labels for name in names]
    looks = [replace(look, title=f"{look.title}, {labels[0]}") for look in predicting.looks()]
    if len(times) > 1:
        looks = _looks_in_time(predicting, model, times, labels)
    with predicting.job.outputs.raster("OUTPUT", raster.grid, bands, looks) as file:
        for number, part in progress.parts(range(len(times))):

            def places(xy: Array, time: float = times[number]) -> Places:
                return covariates.places(xy).adding(time=np.full(len(xy), time))

            for tile, columns in predicting.on_tiles(raster, places, part):
                file.write(tile, list(columns.values()), 1 + number * len(names))


def _looks_in_time(
    predicting: Predicting, model: SpaceTimeModel, times: Array, labels: list[str]
) -> list[Look]:
    """A layer of predictions and a hidden one of errors for each time, each kind on one scale."""
    looks = []
    size = len(predicting.summary.names())
    for offset, (look, ramp) in enumerate(
        zip(predicting.looks(), (styles.SEQUENTIAL, styles.UNCERTAINTY))
    ):
        bands = [1 + offset + size * number for number in range(len(times))]
        for number, (band, label) in enumerate(zip(bands, labels)):
            style = styles.surface(band, ramp, scale_bands=bands)
            if model.clock.is_calendar:
                style = styles.during(style, *(side[number] for side in _spans(model, times)))
            looks.append(Look(f"{look.title}, {label}", style, visible=look.visible))
    return looks


def apply(job: Job, saved: SavedModel) -> Report:
    model = saved.model
    kriging = model.inner
    targets = read_timed_targets(
        job,
        kriging.xy,
        kriging.maker.typical,
        model.changing,
        model.clock,
        model.times,
        model.is_asymmetric,
    )
    check_targets(job, kriging, targets.where)
    write_predictions(job, model, saved.field, targets, job.progress)
    return model_report(
        tr("Prediction of {field}", field=saved.field),
        replace(saved, model=kriging),
        model.clock.unit,
    )
