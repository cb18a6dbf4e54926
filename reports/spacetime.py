"""The reports of space-time kriging and forecasts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.base.wording import show_number
from ..core.covariance.terms.damped_growth import DAMPING
from ..core.methods.forecast import Forecast
from ..core.methods.inputs.kriging import STRUCTURES
from ..core.methods.outputs.space_time import InTime, SpaceTimeFit
from ..core.methods.spacetimekrige import Interpolated
from ..core.models.common.clock import usual_step
from ..core.models.common.prediction import Summary
from ..core.models.kriging.fitting import path_title
from ..core.models.spacetime.forecasting import ForecastModel
from . import hidden, sections, trust
from .answer import answer_verdict
from .backtest import backtest_section, backtest_verdicts, rivals_section
from .colours import BLUE
from .cycles import cycle_section
from .effects import effects_section
from .outlook import (
    history_verdicts,
    market_parameters,
    market_section,
    places_section,
    scenario_verdicts,
    weights_section,
)
from .page import Report
from .plots import label_dates, literal, new_gallery
from .verdict import Verdict

POINTS_ON_A_COURSE = 60
PERIODS_OF_A_COURSE = 168


def interpolation_verdicts(result: Interpolated) -> Iterator[Verdict]:
    kriging = result.kriging
    fills_gaps = "output_filled" in result.outputs
    yield from trust.verdicts(
        kriging, result.new_places, result.unlike, result.predicting.field, fills_gaps=fills_gaps
    )
    yield from trust.held_verdicts(result.targets)
    if kriging.hold_out is not None and kriging.fit.hybrid is not None:
        yield hidden.network_verdict(kriging.hold_out)


def interpolation_report(result: Interpolated, progress: Progress) -> Report:
    stages = progress.stages(schemes=2, effects=1)
    scale = result.predicting.scale
    validation = result.validation
    title = tr("Space-time kriging of {field}", field=result.predicting.field)
    report = Report(title, interpolation_verdicts(result), _subtitle(result.fitted))
    hidden.section(report, result.kriging.hold_out, result.predicting)
    report.heading(tr("Validation, by what is left out"))
    schemes = result.in_every_scheme(stages["schemes"])
    sections.score_table(report, schemes, tr("What is left out"))
    sections.validation_figure(report, validation, scale)
    trust.coverage_table(report, result.kriging.assessment, result.new_places)
    effects_section(report, result.kriging.assessment.model, result.observations, stages["effects"])
    cycle_section(report, result.fitted.fit, result.observations, result.courses())
    _course_section(report, result, result.last_time)
    _model_section(report, result.fitted, result.predicting.scores)
    return report


def forecast_verdicts(result: Forecast) -> Iterator[Verdict]:
    yield answer_verdict(result)
    if result.outlook is not None:
        yield from scenario_verdicts(result.outlook)
    times = result.fitted.model.times
    ahead = round((result.last_time - times.max()) / usual_step(times))
    yield from backtest_verdicts(result.scores, result.predicting.scale, ahead)
    if result.outlook is not None and result.outlook.model.scenario is None:
        tested = result.scores[-1].horizon if result.scores else 1
        yield from history_verdicts(result.outlook, max(ahead, tested))


def forecast_report(result: Forecast, progress: Progress) -> Report:
    scale = result.predicting.scale
    times = result.fitted.model.times
    title = tr("Forecast of {field}", field=result.predicting.field)
    report = Report(title, forecast_verdicts(result), _subtitle(result.fitted))
    end = max(result.last_time, times.max() + result.horizon * usual_step(times))
    outlook = result.outlook
    backtest_section(report, result.scores)
    rivals_section(report, result)
    if outlook is not None:
        scenario = outlook.model.scenario
        end = min(max(end, outlook.end), np.inf if scenario is None else scenario.end)
        market_section(report, result, outlook, end)
        places_section(report, result, outlook, progress)
    cycle_section(report, result.fitted.fit, result.observations, result.courses())
    _course_section(report, result, end)
    if outlook is not None:
        weights_section(report, outlook)
        market_parameters(report, result, outlook)
    _model_section(report, result.fitted, scale)
    return report


def _subtitle(fitted: SpaceTimeFit) -> str:
    model = fitted.model
    method = tr("Covariance in space and time: {kind}", kind=STRUCTURES[fitted.kind])
    if model.is_asymmetric:
        method = tr("Asymmetric kriging")
    if isinstance(model, ForecastModel):
        method = tr("Damped growth, combined with the last value")
    elif model.looks_ahead:
        method = tr("Return to levels and cycles")
    span = " – ".join(model.clock.label(time) for time in (model.times.min(), model.times.max()))
    path = path_title(len(model.times), fitted.fit.best.model.neighbours)
    return f"{method}; {span}. {path}"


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
    step = usual_step(model.times)
    earliest = max(model.times.min(), model.times.max() - PERIODS_OF_A_COURSE * step)
    first = just_after if model.is_asymmetric else earliest
    # At every period, where there are many: a cycle must not slip between the points.
    steps = int(np.clip(round((end - first) / step), POINTS_ON_A_COURSE, 3 * PERIODS_OF_A_COURSE))
    times = np.linspace(first, end, steps + 1)
    for axes, (name, rows) in zip(panels, sites.items()):
        own = places.extra["time"][rows]
        nearest = rows[np.abs(own - times[:, None]).argmin(axis=1)]
        course = Summary().columns(model.predict(places.take(nearest).adding(time=times)))
        x = clock.shown(times)
        axes.fill_between(x, course["lower"], course["upper"], color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(x, course["pred"], color=BLUE)
        shown = own >= earliest
        size = 3 if shown.sum() < POINTS_ON_A_COURSE else 1.5
        axes.plot(clock.shown(own[shown]), values[rows[shown]], "o", color="#222222", ms=size)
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
