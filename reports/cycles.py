"""The cycles of a space-time model, drawn for a few sites."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.base.rhythm import WEEKDAYS
from ..core.covariance.cycles import DAY, FIRST_MONDAY, WEEK, Cycle
from ..core.covariance.terms.network_trends import NetworkTrends
from ..core.covariance.terms.space_time import CommonTrend, LocalTrends
from ..core.methods.inputs.observations import Observations
from ..core.methods.plans.cycles import cycles_of
from ..core.models.common.clock import Clock
from ..core.models.kriging.fitting import Fit
from .page import Report
from .plots import label_dates, literal, new_figure

PASSING = (CommonTrend, LocalTrends, NetworkTrends)
MOST_POINTS = 400


def cycle_section(
    report: Report, fit: Fit, observations: Observations, sites: Mapping[str, Array]
) -> None:
    """``sites`` has the rows of each site's observations, by its name."""
    terms = cycles_of(fit)
    clock = observations.clock
    if not terms or clock is None:
        return
    report.heading(tr("Cycles"))
    report.paragraph("; ".join(str(term.label) for term in terms))
    # A week shows the days too.
    cycles = {WEEK if term.cycle.name == DAY else term.cycle.name: term.cycle for term in terms}
    last = float(observations.places.extra["time"].max())
    for name, cycle in cycles.items():
        times = _last_week(cycle, last) if name == WEEK else _last_cycle(cycle, last)
        figure, (axes,) = new_figure(height=2.8)
        x = times - times[0] if name == WEEK else clock.shown(times)
        for title, rows in sites.items():
            axes.plot(x, _usual(fit, observations, rows[-1], times), label=literal(title))
        _label_times(axes, name, clock)
        axes.set_ylabel(literal(observations.field))
        axes.yaxis.set_major_formatter("{x:,.10g}")
        axes.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
        caption = tr(
            "What is usual at some sites through the last cycle: their level and their cycles, "
            "without passing swings."
        )
        report.figure(figure, caption)


def _last_cycle(cycle: Cycle, last: float) -> Array:
    return np.linspace(last - cycle.length, last, min(cycle.slots, MOST_POINTS) + 1)


def _last_week(cycle: Cycle, last: float) -> Array:
    """From a Monday, and without a holiday."""
    day = np.floor(last) - 6
    monday = day - (day - FIRST_MONDAY) % 7
    while np.isin(monday + np.arange(5), cycle.holidays).any():
        monday -= 7
    count = min(round(7 / cycle.cadence), MOST_POINTS)
    return monday + np.arange(count) * 7 / count


def _usual(fit: Fit, observations: Observations, row: int, times: Array) -> Array:
    structure = fit.best.structure
    lasting = tuple(term for term in structure.others if not isinstance(term, PASSING))
    model = fit.best.model
    sites = model.sites(observations.places.take(np.full(len(times), row)).adding(time=times))[1]
    scores = model.solver.predict(sites, replace(structure, others=lasting).signal())[0]
    return model.transform.inverse(scores + model.known_mean)


def _label_times(axes: Any, name: str, clock: Clock) -> None:
    if name == WEEK:
        days = [str(WEEKDAYS[(FIRST_MONDAY + number) % 7])[:3] for number in range(7)]
        axes.set_xticks(range(7))
        axes.set_xticklabels(days, ha="left")
    elif clock.is_calendar:
        label_dates(axes)
