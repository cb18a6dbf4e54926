"""Comparing models on the same folds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.executor import SERIAL, Executor
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...engine.validation import Difference, Validation
from ..common.model import Model
from ..common.training import Training
from .baselines import InverseDistanceModel, TrendModel, validate_trend
from .fitting import Fit, Fitted

BLOCKS_IN_A_FOLD = 5


@dataclass(frozen=True)
class Candidate:
    """A model with its errors on the folds."""

    key: str
    """Stays the same in every language, for scripts."""
    title: str
    model: Model
    validation: Validation


def spatial_candidates(
    training: Training,
    fit: Fit,
    folds: Array | None,
    progress: Progress = SILENT,
    executor: Executor = SERIAL,
) -> list[Candidate]:
    """Least squares, inverse distance and each kriging model, validated on the folds."""
    models = {
        "euclidean" if fitted is fit.euclidean else "hybrid": (title, fitted)
        for title, fitted in fit.models().items()
    }
    return beside_baselines(training, models, folds, progress, executor)


def beside_baselines(
    training: Training,
    models: Mapping[str, tuple[str, Fitted]],
    folds: Array | None,
    progress: Progress = SILENT,
    executor: Executor = SERIAL,
) -> list[Candidate]:
    """The same for any kriging models, which come by key and with their titles."""
    stages = progress.stages(trend=1, inverse_distance=1, kriging=8)
    trend = validate_trend(training.sites["design"], training.observed, folds, stages["trend"])
    nearest, of_nearest = InverseDistanceModel.validated(
        training, folds, stages["inverse_distance"]
    )
    candidates = [
        Candidate(
            "least_squares", tr("Least squares"), TrendModel.of(training), training.recorded(trend)
        ),
        Candidate(
            "inverse_distance", tr("Inverse distance"), nearest, training.recorded(of_nearest)
        ),
    ]
    for (key, (title, fitted)), part in stages["kriging"].parts(list(models.items())):
        if folds is None:
            validation = fitted.leave_one_out(part, executor)
        else:
            validation = fitted.ensemble.validate(folds, part, executor)
        candidates.append(Candidate(key, title, fitted.ensemble.simplest(), validation))
    return candidates


def ranked(candidates: list[Candidate], groups: Array | None) -> list[tuple[Candidate, Difference]]:
    """Best first by RMSE, each with its distance from the best.

    All are scored on the observations that every one of them can predict.
    """
    common = np.all([np.isfinite(each.validation.errors) for each in candidates], axis=0)
    if common.sum() < 2:
        raise NetKrigError(
            tr(
                "With these folds the models cannot predict the left-out observations. Use other "
                "folds, or leave out any covariate that is the same as the group."
            )
        )
    scored = [replace(each, validation=each.validation.only(common)) for each in candidates]
    scored.sort(key=lambda each: each.validation.rmse)
    return [(each, each.validation.rmse_above(scored[0].validation, groups)) for each in scored]


def spatial_blocks(xy: Array, folds: int, size: float | None) -> Array:
    """The number of each point's square. By default there are a few squares for each fold."""
    extent = np.ptp(xy, axis=0)
    if size is None:
        count = folds * BLOCKS_IN_A_FOLD
        size = max(math.sqrt(extent.prod() / count), extent.max() / count) * (1 + 1e-9)
    squares = np.floor((xy - xy.min(axis=0)) / size)
    return np.unique(squares, axis=0, return_inverse=True)[1].ravel()
