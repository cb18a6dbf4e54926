"""How well a fitted model describes its data: its weaknesses, and its variograms."""

from __future__ import annotations

from collections.abc import Sequence

from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...covariance.links import Links
from ...engine.exact import ExactSolver
from ...engine.validation import Validation
from ...engine.variogram import (
    Lags,
    NetworkDistance,
    Variogram,
    default_cutoff,
)
from ..common.kriging_model import KrigingModel
from .residuals import Residuals

CLASSES = 20
ILL_CONDITIONED = 1e10
# Kriging that does not cut the trend's error by this share has found no spatial structure.
LEAST_GAIN = 0.01
# The share of values that 95% intervals hold.
OVERCONFIDENT = 0.5


def warn_of_weaknesses(
    model: KrigingModel, validation: Validation, trend_alone: Validation, progress: Progress
) -> None:
    """Of a map that shows little but the trend, and of one that may swing."""
    # Panels and trips are ill-conditioned by nature, and their verdicts have other baselines.
    if {"time", "trip"} & model.problem.sites.columns.keys():
        return
    gains_nothing = validation.rmse > (1 - LEAST_GAIN) * trend_alone.rmse
    # Too smooth a model is wrong and sure of itself, where a pure nugget knows its ignorance.
    swings = gains_nothing and validation.coverage < OVERCONFIDENT
    solver = model.solver
    if swings or (isinstance(solver, ExactSolver) and solver.condition() > ILL_CONDITIONED):
        progress.warn(
            tr(
                "The model is ill-conditioned, so predictions may swing wildly between "
                "observations. Raise the nugget, or choose the exponential family."
            )
        )
    elif gains_nothing:
        progress.warn(
            tr(
                "The fit is close to a pure nugget: near observations are no more alike than far "
                "ones, and the map shows little but the trend. Try another transform, look for "
                "outliers, or add closer observations."
            )
        )


def fitted_variograms(
    models: Sequence[KrigingModel], links: Links | None, progress: Progress = SILENT
) -> list[Variogram]:
    """Of the first model's residuals, with a curve for each model.

    The first is by straight line. Given links, the second is through the network.
    """
    residuals = Residuals.of(models)
    cutoff = default_cutoff(residuals.sites["xy"])
    axes = [Lags(cutoff, CLASSES)]
    if links is not None:
        axes.append(Lags(cutoff, CLASSES, NetworkDistance(links)))
    return [residuals.variogram(axis, part) for axis, part in progress.parts(axes)]
