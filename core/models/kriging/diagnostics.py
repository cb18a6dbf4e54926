"""The variograms that show how well fitted models describe their data."""

from __future__ import annotations

from collections.abc import Sequence

from ...base.progress import SILENT, Progress
from ...covariance.links import Links
from ...engine.variogram import (
    Lags,
    NetworkDistance,
    Variogram,
    default_cutoff,
    empirical_variogram,
    sample_rows,
)
from .model import KrigingModel

SAMPLE = 2000
CLASSES = 20


def fitted_variograms(
    models: Sequence[KrigingModel],
    links: Links | None,
    progress: Progress = SILENT,
    sample: int = SAMPLE,
) -> list[Variogram]:
    """Of the first model's residuals: by straight line and, given links, through the network."""
    problem = models[0].problem.take(sample_rows(len(models[0].problem), sample))
    residuals = problem.observed - problem.design @ models[0].solver.trend.coefficients
    cutoff = default_cutoff(problem.sites["xy"])
    axes = [Lags(cutoff, CLASSES)]
    if links is not None:
        axes.append(Lags(cutoff, CLASSES, NetworkDistance(links)))
    covariances = [(model.problem.covariance, model.values) for model in models]
    return [
        empirical_variogram(problem.sites, residuals, [axis], covariances, part)
        for axis, part in progress.parts(axes)
    ]
