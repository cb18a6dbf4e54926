"""Sections of the reports of space-time kriging and forecasts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.base.wording import show_number
from ..core.models.kriging.places import Places
from ..core.models.kriging.prediction import Summary
from ..core.models.kriging.spatial import path_title
from ..core.models.spacetime.backtest import HorizonScore
from ..core.models.spacetime.model import SpaceTimeFit, SpaceTimeModel
from ..core.models.spacetime.structures import METRIC, SpaceTimeSettings, structure_title
from . import sections
from .page import Report
from .plots import BLUE, GREY, ORANGE, label_dates, literal, new_figure

POINTS_ON_A_COURSE = 60


def new_report(title: str, fit: SpaceTimeFit, settings: SpaceTimeSettings) -> Report:
    model = fit.model
    kriging = fit.model.inner
    method = (
        tr("Asymmetric kriging") if model.is_asymmetric else structure_title(settings.structure)
    )
    span = " – ".join(model.clock.label(time) for time in (model.times.min(), model.times.max()))
    return Report(title, f"{method}; {span}. {path_title(len(model.times), kriging.neighbours)}")


def model_section(
    report: Report, fit: SpaceTimeFit, settings: SpaceTimeSettings, scale: str
) -> None:
    kriging = fit.model.inner
    values = fit.estimate.values
    report.heading(tr("Covariance"))
    if settings.structure == METRIC:
        phi = show_number(values["range"] / values["time_range"])
        report.paragraph(
            tr(
                "One unit of time ({unit}) counts as φ = {phi} m.",
                unit=fit.model.clock.unit,
                phi=phi,
            )
        )
    if fit.hybrid is not None:
        report.paragraph(fit.hybrid.reason)
    sections.parameter_table(report, fit.estimate, scale)
    sections.trend_section(report, kriging.maker.trend.coefficients(kriging.solver.trend), scale)


def course_section(
    report: Report,
    model: SpaceTimeModel,
    places: Places,
    values: Array,
    sites: Mapping[str, Array],
    end: float,
) -> None:
    """``sites`` gives the rows of the observations of each site to plot."""
    report.heading(tr("Courses of some sites"))
    columns = min(2, len(sites))
    last = model.times.max()
    clock = model.clock
    figure, panels = new_figure(columns, -(-len(sites) // columns), height=2.5)
    first = last + 1e-6 * np.ptp(model.times) if model.is_asymmetric else model.times.min()
    times = np.linspace(first, max(end, last), POINTS_ON_A_COURSE)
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
    for axes in panels[len(sites) :]:
        axes.set_visible(False)
    report.figure(
        figure,
        tr(
            "Dots are observations, and the band is the 95% interval. Covariates keep their "
            "nearest observed values."
        ),
    )


def backtest_section(report: Report, scores: Sequence[HorizonScore], scale: str) -> None:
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
    sections.coverage_verdict(
        report, ours, tr("Sites move together, so a few origins say little about this.")
    )
    report.heading(tr("Backtest"))
    report.table(
        [
            tr("Periods ahead"),
            tr("Forecasts"),
            "RMSE",
            tr("Last value"),
            tr("Error rate (%)"),
            tr("Last value"),
            tr("Inside the 95% interval (%)"),
        ],
        [
            (
                s.horizon,
                s.model.count,
                s.model.rmse,
                s.last_value.rmse,
                100 * s.error_rate,
                100 * s.last_error_rate,
                100 * s.model.coverage,
            )
            for s in scores
        ],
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
