"""Forecasting, with a backtest against the last value."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.language import Phrase, tr
from ..base.options import Choice, Number
from ..base.progress import Progress
from ..models.common.clock import Clock
from ..models.spacetime.backtest import Backtest, HorizonScore
from ..models.spacetime.model import SpaceTimeModel
from ..tables.options import LayerOutput
from ..tables.outputs import Annotated
from ..tables.workspace import Workspace
from .inputs.kriging import KrigingInput, observed_by
from .inputs.observations import Observations
from .inputs.panels import read_panel
from .inputs.saved import to_save
from .inputs.targets import read_targets
from .method import Figure, Method
from .outputs.predictions import Predicting
from .outputs.space_time import CourseSettings, InTime, SpaceTimeFit


class Settings(CourseSettings):
    """Of ``forecast``."""

    method: str = Choice(
        Phrase("Method"),
        Phrase("Asymmetric kriging is Murakami's method as printed, on the separable model."),
        {"best": Phrase("Best valid model"), "asymmetric": Phrase("Asymmetric kriging")},
        advanced=True,
    )
    origins: int = Number(
        Phrase("Origins of the backtest"),
        Phrase("Each costs one more fit. 0 skips the backtest."),
        5,
        minimum=0,
        maximum=100,
        whole=True,
        advanced=True,
    )
    horizon: int = Number(
        Phrase("Horizon of the backtest"),
        Phrase("How many periods ahead each origin is tested."),
        3,
        minimum=1,
        maximum=50,
        whole=True,
        advanced=True,
    )
    output_backtest: bool = LayerOutput(
        Phrase("Backtest"),
        Phrase("Each past forecast: origin, horizon, pred, std_err, observed and last_value."),
        "geometries",
        usual=False,
    )


@dataclass(frozen=True)
class Forecast(InTime):
    """With the scores of the backtest, by horizon."""

    scores: list[HorizonScore]
    horizon: int


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Forecast:
    """Fit all periods for the forecast, and the earlier ones alone for the backtest."""
    stages = progress.stages(
        read=0.2, fit=1, backtest=settings.origins, features=0.2, map=0.5 if settings.output else 0
    )
    observations, clock = read_panel(settings)
    inputs = KrigingInput.of(settings, observations, stages["read"])
    targets = read_targets(settings, observed_by(inputs.training, clock), workspace, ahead=True)
    inputs = replace(inputs, targets=targets)
    is_asymmetric = settings.method == "asymmetric"
    if is_asymmetric and settings.structure == "metric":
        reason = tr("Asymmetric kriging builds on the separable model.")
        settings.warn_unused(["structure", "slope_ratio"], reason, progress.warn)

    def fit(known: KrigingInput, part: Progress) -> SpaceTimeFit:
        return SpaceTimeFit.of(settings, known, clock, part, is_asymmetric=is_asymmetric)

    def fit_past(rows: Array, part: Progress) -> SpaceTimeModel:
        return fit(inputs.earlier(rows, part), part).model

    fitted = fit(inputs, stages["fit"])
    backtest = Backtest.run(
        observations.places,
        observations.values,
        fit_past,
        settings.origins,
        settings.horizon,
        stages["backtest"],
    )
    predicting = Predicting(fitted.model, observations.field, settings.summary, workspace)
    outputs = predicting.outputs(targets, stages["features"], stages["map"])
    outputs["output_model"] = to_save(fitted.model, observations.field, workspace)
    scores = []
    if backtest is not None:
        scores = backtest.scores()
        outputs["output_backtest"] = _past_forecasts(backtest, observations, clock)
    figures = {
        "rmse": scores[0].model.rmse if scores else None,
        "rmse_last_value": scores[0].last_value.rmse if scores else None,
        **settings.fitted(fitted.values),
    }
    common = settings, observations, targets, fitted, predicting
    return Forecast(figures, outputs, *common, scores, settings.horizon)


def _past_forecasts(backtest: Backtest, observations: Observations, clock: Clock) -> Annotated:
    columns = {
        "origin": clock.shown(backtest.origins),
        "horizon": backtest.horizons,
        "pred": backtest.forecasts,
        "std_err": np.sqrt(backtest.variances),
        "observed": backtest.values,
        "last_value": np.where(backtest.has_history, backtest.last_values, np.nan),
        "residual": backtest.observed - backtest.centres,
    }
    return Annotated(observations.table, columns, observations.rows[backtest.rows])


FIGURES = {
    "rmse": Figure(Phrase("RMSE one period ahead")),
    "rmse_last_value": Figure(Phrase("The same for the last value")),
}
METHOD = Method(Settings, run, FIGURES, gives_fitted=True)
