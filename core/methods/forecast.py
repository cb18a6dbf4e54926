"""Forecasting, with a backtest against the simple methods."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import Phrase, tr
from ..base.options import Choice, Number
from ..base.progress import Progress
from ..base.rhythm import DAYS_A_YEAR
from ..base.settings import Several
from ..covariance.terms.damped_growth import DAMPING
from ..covariance.terms.space_time import OWN_SILL
from ..models.common.clock import Clock, periods_of, usual_step
from ..models.spacetime.backtest import Backtest, HorizonScore
from ..models.spacetime.forecasting import ForecastModel
from ..models.spacetime.schedule import LONGEST_HORIZON, Schedule
from ..tables.options import LayerOutput
from ..tables.outputs import Annotated
from ..tables.workspace import Workspace
from .inputs.observations import Observations
from .inputs.panels import read_panel
from .inputs.saved import to_save
from .inputs.scenarios import ScenarioSettings, read_scenario
from .method import Figure, Method
from .outputs.outlook import Outlook, last_asked
from .outputs.predictions import Predicting
from .outputs.space_time import InTime, InTimeSettings
from .plans.cycles import note_cycles
from .plans.forecasts import DAMPED, RETURNING, Forecaster
from .plans.in_plane import InPlane

RIVALS = {DAMPED: Phrase("Damped growth"), RETURNING: Phrase("Return to levels and cycles")}
# Only damped growth has a use for these.
OF_DAMPED = ("market_rate", "market_index", "output_gains")


class Settings(InTimeSettings, ScenarioSettings):
    """Of ``forecast``."""

    finds_zeros = False
    stays_non_negative = True
    method: str = Choice(
        Phrase("Kind of forecast"),
        Phrase(
            "The backtest chooses between damped growth, as of prices, and a return to each site's "
            "level and cycles, as of sensors. Asymmetric kriging is Murakami's method as printed, "
            "on the separable model."
        ),
        {"best": Phrase("Best valid model"), "asymmetric": Phrase("Asymmetric kriging"), **RIVALS},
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
    horizon: int | None = Number(
        Phrase("Horizon of the backtest"),
        Phrase(
            "How many periods ahead each origin is tested. Empty: 3, or in a long series of "
            "months, days or hours as far as the times to predict."
        ),
        minimum=1,
        maximum=LONGEST_HORIZON,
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
    end: float
    """The last time to predict, or else the next period."""
    outlook: Outlook | None
    """``None`` unless the model is damped growth, which tells the market from the places."""
    rivals: Mapping[str, Backtest]
    """If the backtest chose between ``RIVALS``: what each would have done alone."""


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Forecast:
    """Fit all periods for the forecast, and the earlier ones alone for the backtest."""
    stages = progress.stages(
        read=0.2,
        fit=1 + settings.origins,
        gains=0.1,
        features=0.2,
        map=0.5 if settings.output else 0,
    )
    observations, clock = read_panel(settings)
    # A backtest leaves out whole periods, so no copy can give its value away.
    inputs = InPlane.of(settings, observations, stages["read"], keeps_copies=True)
    observations = inputs.sample.observations
    inputs, targets = inputs.with_targets(settings, ahead=True)
    times = observations.places.extra["time"]
    now = float(times.max())
    end = last_asked(targets)
    if end <= now:
        end = float(clock.after(np.array([now]), times)[0])
    kind = _kind(settings, stages["read"])
    scenario = read_scenario(settings, inputs.sample.training, clock, stages["read"])
    if scenario is not None:
        # A path that is too short is refused before the work.
        scenario.ratios(np.array([last_asked(targets)]), now, clock)
    schedule = _schedule(settings, times, clock, end)
    forecaster = Forecaster(settings, inputs, clock, schedule)
    fitted, backtest, of_market, rivals = forecaster.of_kind(kind, stages["fit"])
    outlook = None
    if isinstance(fitted.model, ForecastModel) and of_market is not None:
        model = replace(fitted.model, scenario=scenario)
        fitted = replace(fitted, model=model)
        outlook = Outlook(model, of_market, observations.places, end)
    if rivals:
        chosen = RIVALS[RETURNING if outlook is None else DAMPED]
        workspace.note(tr("The backtest chose this kind of forecast: {kind}.", kind=chosen))
    note_cycles(fitted.fit, workspace)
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
    return Forecast(figures, outputs, *common, scores, schedule.horizon, end, outlook, rivals or {})


def _kind(settings: Settings, progress: Progress) -> str:
    """A kind of forecast, or the structure of a paper's model."""
    kind = settings.method
    if kind == "asymmetric" and settings.structure == "metric":
        reason = tr("Asymmetric kriging builds on the separable model.")
        settings.warn_unused(["structure", "slope_ratio"], reason, progress.warn)
    elif kind in RIVALS and settings.structure != "sum":
        reason = tr("This kind of forecast builds on the sum model.")
        settings.warn_unused(["structure", "slope_ratio"], reason, progress.warn)
    elif kind == "best" and settings.structure != "sum":
        return _without_a_market(settings, settings.structure, progress)
    if kind == "best":
        is_open = settings.is_automatic or settings.cycles == "always"
        return kind if is_open and not any(map(settings.is_set, OF_DAMPED)) else DAMPED
    return kind if kind == DAMPED else _without_a_market(settings, kind, progress)


def _without_a_market(settings: Settings, kind: str, progress: Progress) -> str:
    reason = tr("Only damped growth, on the sum model, tells the market from places.")
    if settings.market_rate is not None or settings.market_index is not None:
        raise NetKrigError(tr("{reason} Choose those, or empty the scenario.", reason=reason))
    settings.warn_unused(["output_gains"], reason, progress.warn)
    return kind


def _schedule(settings: Settings, times: Array, clock: Clock, end: float) -> Schedule:
    step = usual_step(times)
    is_yearly = clock.is_calendar and step > 0.9 * (1 if clock.counts_years else DAYS_A_YEAR)
    # Years are too few, and the old ones too unlike the present, to spare a third of them.
    asked = 0 if is_yearly else max(round((end - times.max()) / step), 1)
    return Schedule.of(periods_of(times), settings.origins, settings.horizon, asked)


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
