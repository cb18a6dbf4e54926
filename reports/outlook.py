"""The sections of a forecast's report that tell the market from the places."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.base.wording import show_number
from ..core.covariance.terms.damped_growth import DAMPING
from ..core.engine.validation import Z_95
from ..core.methods.forecast import Forecast
from ..core.methods.outputs.outlook import Outlook, present_rows
from ..core.models.spacetime.market import PRIOR_DAMPING, PRIOR_PERIODS
from . import sections
from .colours import BLUE, ORANGE
from .page import Report
from .plots import label_dates, new_figure
from .verdict import Verdict

POINTS_ON_THE_PATH = 60
MAX_ROWS = 8
LEAST_STRETCHES = 3
SITES_IN_AN_AVERAGE = 200


def scenario_verdicts(outlook: Outlook) -> Iterator[Verdict]:
    model = outlook.model
    if model.scenario is not None:
        detail = tr(
            "The forecasts and their intervals hold only if it does. The backtest is of the "
            "forecast without a scenario."
        )
        yield Verdict(model.scenario.describe(model.clock), detail)


def history_verdicts(outlook: Outlook, ahead: int) -> Iterator[Verdict]:
    """A short history holds too few stretches of that length to show how far a market can move."""
    periods = outlook.model.market.periods
    known = (periods - 1) // LEAST_STRETCHES
    if ahead > known:
        headline = tr(
            "From {horizon} periods ahead, the 95% intervals cannot be known.", horizon=known + 1
        )
        detail = tr(
            "{periods} periods do not show how far the market can move in that time. Add earlier "
            "periods, or give the market's path as a scenario.",
            periods=periods,
        )
        yield Verdict(headline, detail, good=False)


def market_section(report: Report, result: Forecast, outlook: Outlook, end: float) -> None:
    model = outlook.model
    market = model.market
    scale = result.predicting.scale
    report.heading(tr("What is guessed about the market"))
    report.paragraph(
        tr(
            "The market is one series of {periods} periods, however many sites there are, and its "
            "turns cannot be foreseen. Of each period's growth, {damping:.0%} is carried on into "
            "the next.",
            periods=market.periods,
            damping=market.values[DAMPING.name],
        )
    )
    if DAMPING.name not in result.settings.fixed:
        report.paragraph(
            tr(
                "That share is estimated, and shrunk towards {prior:.0%} as if {count} more "
                "periods had shown it.",
                prior=PRIOR_DAMPING,
                count=PRIOR_PERIODS,
            )
        )
    if market.cycle is not None:
        periods = round(market.cycle / market.step)
        report.paragraph(tr("It has a season of {periods} periods.", periods=periods))
    _market_figure(report, outlook, end, scale)
    _horizon_table(report, outlook, end, scale)


def places_section(report: Report, result: Forecast, outlook: Outlook, progress: Progress) -> None:
    report.heading(tr("What is known about places"))
    if result.scores:
        first = result.scores[0]
        report.paragraph(
            tr(
                "Had the market's change been known, the backtest's RMSE one period ahead would "
                "have been {known}, in place of {whole}.",
                known=show_number(first.rmse_of_places),
                whole=show_number(first.model.rmse),
            )
        )
    rows, gains = outlook.gains(progress)
    is_relative = np.isfinite(gains["gain_pct"]).all()
    shown = gains["gain_pct"] if is_relative else gains["gain"]
    limit = float(np.quantile(np.abs(shown), 0.98)) or 1.0
    xy = outlook.observed.xy[rows]
    east, north = (xy - xy.min(axis=0)).T / 1000
    figure, (axes,) = new_figure(height=4.2)
    dots = axes.scatter(
        east,
        north,
        c=shown,
        s=float(np.clip(8000 / len(rows), 5, 45)),
        cmap="RdBu_r",
        vmin=-limit,
        vmax=limit,
        edgecolors="#7a8594",
        linewidths=0.3,
        rasterized=len(rows) > 1000,
    )
    axes.set(xlabel="km", ylabel="km")
    axes.set_aspect("equal", adjustable="datalim")
    figure.colorbar(dots, ax=axes, label="%" if is_relative else tr("Gain on the market"))
    report.figure(
        figure,
        tr(
            "Red sites are expected to gain on the market by {time}, and blue ones to fall behind. "
            "At {clear:,} of {count:,} sites the 95% interval leaves no doubt which.",
            time=outlook.model.clock.label(outlook.end),
            clear=int(np.sum(np.abs(gains["gain"]) > Z_95 * gains["gain_err"])),
            count=len(rows),
        ),
    )


def market_parameters(report: Report, result: Forecast, outlook: Outlook) -> None:
    """Those that were estimated, or that the user gave."""
    found = outlook.of_market
    shown = [p for p in found.parameters if p.fixed is None or p.name in result.settings.fixed]
    report.heading(tr("Covariance of the market"))
    sections.parameter_table(report, replace(found, parameters=shown), result.predicting.scale)


def _market_figure(report: Report, outlook: Outlook, end: float, scale: str) -> None:
    model = outlook.model
    shown = model.clock.shown
    index = model.market.problem
    present = model.market.level(np.array([model.now]))
    times = np.linspace(model.now, end, POINTS_ON_THE_PATH)
    change, variance = replace(model, scenario=None).market_outlook(times)
    margin = Z_95 * np.sqrt(variance)
    figure, (axes,) = new_figure(height=2.8)
    axes.plot(shown(index.sites["time"]), index.observed - present, ".-", color="#222222")
    axes.fill_between(
        shown(times), change - margin, change + margin, color=BLUE, alpha=0.2, linewidth=0
    )
    axes.plot(shown(times), change, color=BLUE, label=tr("Forecast"))
    if model.scenario is not None:
        axes.plot(shown(times), model.market_outlook(times)[0], color=ORANGE, label=tr("Scenario"))
    axes.legend(frameon=False, ncol=2, loc="lower left", bbox_to_anchor=(0, 1))
    if model.clock.is_calendar:
        label_dates(axes)
    caption = tr(
        "The market's level in {scale}, measured from its last. The band is the 95% interval, "
        "which allows for how few periods it was learnt from.",
        scale=scale,
    )
    report.figure(figure, caption)


def _horizon_table(report: Report, outlook: Outlook, end: float, scale: str) -> None:
    model = outlook.model
    count = max(1, round((end - model.now) / model.market.step))
    horizons = np.unique(np.linspace(1, count, MAX_ROWS).round())
    times = model.now + horizons * (end - model.now) / count
    rows = present_rows(outlook.observed)
    sites = outlook.observed.take(rows[:: math.ceil(len(rows) / SITES_IN_AN_AVERAGE)])
    change, variance = model.market_outlook(times)
    of_places = [model.gains(sites.adding(time=np.full(len(sites), t)))[1].mean() for t in times]
    report.table(
        [
            tr("Periods ahead"),
            tr("The market's change"),
            tr("Its standard error"),
            tr("A site's own standard error"),
        ],
        zip(horizons.astype(int), change, np.sqrt(variance), np.sqrt(of_places)),
    )
    report.paragraph(tr("Changes and errors are in {scale}.", scale=scale))


def weights_section(report: Report, outlook: Outlook) -> None:
    weights = outlook.model.weights
    report.heading(tr("Weights"))
    report.paragraph(
        tr(
            "A forecast is the last value, plus the market's change and the place's own, each "
            "times a weight from the backtest. Weights of 0 keep the last value. A scenario takes "
            "the place of the market's part."
        )
    )
    report.table(
        [tr("Periods ahead"), tr("Of the market"), tr("Of the place")],
        [(number, *pair) for number, pair in enumerate(zip(weights.market, weights.places), 1)],
    )
