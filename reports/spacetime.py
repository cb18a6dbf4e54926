"""The reports of space-time kriging and forecasts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.base.wording import show_number
from ..core.methods.forecast import Forecast
from ..core.methods.inputs.kriging import STRUCTURES
from ..core.methods.outputs.space_time import InTime, SpaceTimeFit
from ..core.methods.spacetimekrige import Interpolated
from ..core.models.common.clock import usual_step
from ..core.models.common.prediction import Summary
from ..core.models.kriging.fitting import path_title
from ..core.models.spacetime.backtest import HorizonScore
from ..core.models.spacetime.damping import DAMPING
from . import sections, trust
from .colours import BLUE, GREY, ORANGE
from .effects import effects_section
from .outlook import (
    market_parameters,
    market_section,
    places_section,
    scenario_verdict,
    weights_section,
)
from .page import Report
from .plots import label_dates, literal, new_figure, new_gallery

POINTS_ON_A_COURSE = 60


def interpolation_report(result: Interpolated, progress: Progress) -> Report:
    stages = progress.stages(without_network=1, schemes=2, effects=1)
    field = result.predicting.field
    scale = result.predicting.scale
    validation = result.validation
    report = _new_report(tr("Space-time kriging of {field}", field=field), result.fitted)
    trust.verdicts(report, result.assessment, result.new_places, field)
    if result.fitted.fit.hybrid is not None:
        sections.network_verdict(
            report, validation, result.without_network(stages["without_network"])
        )
    report.heading(tr("Validation, by what is left out"))
    sections.score_table(report, result.in_every_scheme(stages["schemes"]), tr("Left out"))
    sections.validation_figure(report, validation, scale)
    trust.coverage_table(report, result.assessment, result.new_places)
    effects_section(report, result.assessment.model, result.observations, stages["effects"])
    _course_section(report, result, result.last_time)
    _model_section(report, result.fitted, scale)
    return report


def forecast_report(result: Forecast, progress: Progress) -> Report:
    scale = result.predicting.scale
    times = result.fitted.model.times
    report = _new_report(tr("Forecast of {field}", field=result.predicting.field), result.fitted)
    end = max(result.last_time, times.max() + result.horizon * usual_step(times))
    outlook = result.outlook
    if outlook is not None:
        scenario_verdict(report, outlook)
    _backtest_section(report, result.scores, scale)
    if outlook is not None:
        scenario = outlook.model.scenario
        end = min(max(end, outlook.end), np.inf if scenario is None else scenario.end)
        market_section(report, result, outlook, end)
        places_section(report, result, outlook, progress)
    _course_section(report, result, end)
    if outlook is not None:
        weights_section(report, outlook)
        market_parameters(report, result, outlook)
    _model_section(report, result.fitted, scale)
    return report


def _new_report(title: str, fitted: SpaceTimeFit) -> Report:
    model = fitted.model
    method = tr("Asymmetric kriging") if model.is_asymmetric else STRUCTURES[fitted.kind]
    if model.looks_ahead:
        method = tr("Damped growth, combined with the last value")
    span = " – ".join(model.clock.label(time) for time in (model.times.min(), model.times.max()))
    path = path_title(len(model.times), fitted.fit.best.model.neighbours)
    return Report(title, f"{method}; {span}. {path}")


def _model_section(report: Report, fitted: SpaceTimeFit, scale: str) -> None:
    report.heading(tr("Covariance"))
    if "phi" in fitted.values:
        report.paragraph(
            tr(
                "One unit of time ({unit}) counts as φ = {phi} m.",
                unit=fitted.model.clock.unit,
                phi=show_number(fitted.values["phi"]),
            )
        )
    if fitted.fit.hybrid is not None:
        report.paragraph(fitted.fit.hybrid.reason)
    found = fitted.fit.best.estimate
    # The damping is the market's, and is shown with it.
    own = [parameter for parameter in found.parameters if parameter.name != DAMPING.name]
    sections.parameter_table(report, replace(found, parameters=own), scale)
    sections.trend_section(report, fitted.model.trend_coefficients(), scale)


def _course_section(report: Report, result: InTime, end: float) -> None:
    report.heading(tr("Courses of some sites"))
    model = result.fitted.model
    clock = model.clock
    places = result.observations.places
    values = result.observations.values
    sites = result.courses()
    figure, panels = new_gallery(len(sites), height=2.5)
    # Asymmetric kriging is for the future only, so its curves begin just after the observations.
    just_after = model.times.max() + 1e-6 * np.ptp(model.times)
    first = just_after if model.is_asymmetric else model.times.min()
    times = np.linspace(first, end, POINTS_ON_A_COURSE)
    for axes, (name, rows) in zip(panels, sites.items()):
        own = places.extra["time"][rows]
        nearest = rows[np.abs(own - times[:, None]).argmin(axis=1)]
        course = Summary().columns(model.predict(places.take(nearest).adding(time=times)))
        x = clock.shown(times)
        axes.fill_between(x, course["lower"], course["upper"], color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(x, course["pred"], color=BLUE)
        axes.plot(clock.shown(own), values[rows], "o", color="#222222", markersize=3)
        axes.set_title(literal(name), fontsize=10, loc="left")
        axes.yaxis.set_major_formatter("{x:,.10g}")
        if clock.is_calendar:
            label_dates(axes)
    report.figure(
        figure,
        tr(
            "Dots are observations, and the band is the 95% interval. Covariates keep their "
            "nearest observed values."
        ),
    )


def _backtest_section(report: Report, scores: Sequence[HorizonScore], scale: str) -> None:
    if not scores:
        detail = tr("A backtest needs an origin, and at least four periods.")
        report.verdict(tr("The forecast has not been tested."), detail, good=False)
        return
    ours = scores[0].model
    last = scores[0].last_value
    detail = tr(
        "One period ahead its RMSE in {scale} was {ours}, against {last} if the last value stays.",
        scale=scale,
        ours=show_number(ours.rmse),
        last=show_number(last.rmse),
    )
    if ours.rmse < last.rmse:
        report.verdict(tr("In the backtest the forecast beat the last value."), detail, good=True)
    else:
        report.verdict(
            tr("In the backtest the forecast did not beat the last value."), detail, good=False
        )
    caveat = tr("Sites move together, so a few origins say little about this.")
    if ours.coverage < sections.NOMINAL:
        sections.coverage_verdict(report, ours, caveat)
    else:
        # The intervals allow for turns of the market, which most backtests do not hold.
        held = tr("The 95% intervals held {coverage:.1%} in the backtest.", coverage=ours.coverage)
        report.verdict(held, caveat)
    report.heading(tr("Backtest"))
    report.table(
        [
            tr("Periods ahead"),
            tr("Forecasts"),
            "RMSE",
            tr("RMSE of the last value"),
            tr("Inside the 95% interval (%)"),
        ],
        [
            (s.horizon, s.model.count, s.model.rmse, s.last_value.rmse, 100 * s.model.coverage)
            for s in scores
        ],
    )
    report.table(
        [tr("Periods ahead"), tr("Error rate (%)"), tr("Error rate of the last value (%)")],
        [(s.horizon, 100 * s.error_rate, 100 * s.last_error_rate) for s in scores],
    )
    figure, (axes,) = new_figure(height=2.8)
    horizons = [score.horizon for score in scores]
    axes.plot(horizons, [s.model.rmse for s in scores], "o-", color=BLUE, label=tr("Forecast"))
    axes.plot(
        horizons, [s.last_value.rmse for s in scores], "s-", color=ORANGE, label=tr("Last value")
    )
    claimed = [np.sqrt(s.model.variances.mean()) for s in scores]
    axes.plot(horizons, claimed, ":", color=GREY, label=tr("Standard error"))
    axes.set(xlabel=tr("Periods ahead"), ylabel="RMSE", xticks=horizons, ylim=(0, None))
    axes.legend(frameon=False)
    report.figure(figure, tr("The standard error is what the model expected its own RMSE to be."))
