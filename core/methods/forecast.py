"""Forecasting, with a backtest against the last value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import Phrase, tr
from ..base.options import Choice, Number
from ..base.progress import Progress
from ..base.settings import Several
from ..covariance.terms.damped_growth import DAMPING
from ..covariance.terms.space_time import OWN_SILL
from ..models.common.clock import Clock
from ..models.common.model import Model
from ..models.spacetime.backtest import Backtest, HorizonScore
from ..models.spacetime.model import SpaceTimeModel, changing_covariates
from ..models.spacetime.weighing import Weigher
from ..tables.options import LayerOutput
from ..tables.outputs import Annotated
from ..tables.workspace import Workspace
from .inputs.observations import Observations
from .inputs.panels import read_panel
from .inputs.saved import to_save
from .inputs.scenarios import ScenarioSettings, read_scenario
from .inputs.targets import Targets
from .method import Figure, Method
from .outputs.outlook import Outlook, last_asked
from .outputs.predictions import Predicting
from .outputs.space_time import InTime, InTimeSettings, SpaceTimeFit
from .pipeline import choose_model
from .plans.damped import fit_damped
from .plans.in_plane import InPlane


class Settings(InTimeSettings, ScenarioSettings):
    """Of ``forecast``."""

    finds_zeros = False
    method: str = Choice(
        Phrase("Kind of forecast"),
        Phrase("Asymmetric kriging is Murakami's method as printed, on the separable model."),
        {"best": Phrase("Best valid model"), "asymmetric": Phrase("Asymmetric kriging")},
        advanced=True,
    )
    origins: int = Number(
        Phrase("Origins of the backtest"),
        Phrase("Each costs one more fit. 0 skips the backtest, and the weights learnt from it."),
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
    _of_the_trends = Several(lambda: [DAMPING, OWN_SILL])
    output_gains: bool = LayerOutput(
        Phrase("Gain on the market"),
        Phrase(
            "The sites of the last period, with how much more than the market each is expected to "
            "move by the last time to predict: gain, gain_err and gain_pct."
        ),
        "geometries",
        usual=False,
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
    outlook: Outlook | None
    """``None`` unless the model is the default one, which tells the market from the places."""


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Forecast:
    """Fit all periods for the forecast, and the earlier ones alone for the backtest."""
    stages = progress.stages(
        read=0.2,
        fit=1,
        backtest=settings.origins,
        gains=0.1,
        features=0.2,
        map=0.5 if settings.output else 0,
    )
    observations, clock = read_panel(settings)
    # A backtest leaves out whole periods, so no copy can give its value away.
    inputs = InPlane.of(settings, observations, stages["read"], keeps_copies=True)
    observations = inputs.sample.observations
    inputs, targets = inputs.with_targets(settings, ahead=True)
    outlook = None
    if settings.method == "best" and settings.structure == "sum":
        fitted, backtest, outlook = _damped(settings, inputs, targets, clock, stages)
    else:
        fitted, backtest = _plain(settings, inputs, clock, stages)
    predicting = Predicting(fitted.model, observations.field, settings.summary, workspace)
    outputs = predicting.outputs(targets, stages["features"], stages["map"])
    outputs["output_model"] = to_save(fitted.model, observations.field, workspace)
    if outlook is not None and settings.output_gains:
        rows, columns = outlook.gains(stages["gains"])
        outputs["output_gains"] = Annotated(observations.table, columns, observations.rows[rows])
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
    return Forecast(figures, outputs, *common, scores, settings.horizon, outlook)


def _damped(
    settings: Settings,
    inputs: InPlane,
    targets: Targets,
    clock: Clock,
    stages: Mapping[str, Progress],
) -> tuple[SpaceTimeFit, Backtest | None, Outlook]:
    """Damped growth, combined with the last value."""
    observations = inputs.sample.observations
    now = float(observations.places.extra["time"].max())
    end = last_asked(targets)
    scenario = read_scenario(settings, inputs.sample.training, clock, stages["read"])
    if scenario is not None:
        # A path that is too short is refused before the work.
        scenario.ratios(np.array([end]), now, clock)
    weigher = Weigher(observations.places, observations.values, settings.horizon)

    def fit_past(rows: Array, part: Progress) -> Model:
        past = replace(inputs, sample=inputs.sample.part(rows, part))
        model = fit_damped(settings, past, clock, part).model
        weigher.try_out(model, part.still())
        return weigher.weighed(model)

    fit, model, of_market = fit_damped(settings, inputs, clock, stages["fit"])
    backtest = _backtest(settings, observations, clock, fit_past, stages["backtest"])
    model = replace(weigher.weighed(model), scenario=scenario)
    if end <= now:
        end = float(clock.after(np.array([now]), model.times)[0])
    outlook = Outlook(model, of_market, observations.places, end)
    return SpaceTimeFit(fit, model, "sum"), backtest, outlook


def _plain(
    settings: Settings, inputs: InPlane, clock: Clock, stages: Mapping[str, Progress]
) -> tuple[SpaceTimeFit, Backtest | None]:
    """The papers' models, as printed."""
    reason = tr("Only the best valid model with the sum covariance tells the market from places.")
    if settings.market_rate is not None or settings.market_index is not None:
        raise NetKrigError(tr("{reason} Choose those, or empty the scenario.", reason=reason))
    settings.warn_unused(["output_gains"], reason, stages["read"].warn)
    is_asymmetric = settings.method == "asymmetric"
    if is_asymmetric and settings.structure == "metric":
        reason = tr("Asymmetric kriging builds on the separable model.")
        settings.warn_unused(["structure", "slope_ratio"], reason, stages["read"].warn)

    def fit(known: InPlane, part: Progress) -> SpaceTimeFit:
        # Asymmetric kriging takes the parameters of the separable model.
        kind = "separable" if is_asymmetric else settings.structure
        found = choose_model(known.sample, known.plan_in_time(kind, clock, part.still()), part)
        changing = changing_covariates(known.sample.training)
        model = SpaceTimeModel(found.best.model, clock, changing, is_asymmetric)
        return SpaceTimeFit(found, model, kind)

    def fit_past(rows: Array, part: Progress) -> Model:
        return fit(replace(inputs, sample=inputs.sample.part(rows, part)), part).model

    fitted = fit(inputs, stages["fit"])
    return fitted, _backtest(
        settings, inputs.sample.observations, clock, fit_past, stages["backtest"]
    )


def _backtest(
    settings: Settings,
    observations: Observations,
    clock: Clock,
    fit: Callable[[Array, Progress], Model],
    progress: Progress,
) -> Backtest | None:
    return Backtest.run(
        observations.places,
        observations.values,
        clock,
        fit,
        settings.origins,
        settings.horizon,
        progress,
    )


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
