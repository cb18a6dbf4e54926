"""What the backtest says of a forecast, at every horizon."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.base.language import tr
from ..core.base.wording import show_number
from ..core.methods.forecast import RIVALS, Forecast
from ..core.models.spacetime.backtest import HorizonScore
from .colours import BLUE, COLOURS, GREY
from .page import Report
from .plots import new_figure
from .verdict import Verdict

LEAST_COVERAGE = 0.88


def backtest_verdicts(scores: Sequence[HorizonScore], scale: str, ahead: int) -> Iterator[Verdict]:
    """``ahead`` is how many periods beyond the data the user's own targets lie."""
    if not scores:
        detail = tr("A backtest needs an origin, and at least four periods.")
        yield Verdict(tr("The forecast has not been tested."), detail, good=False)
        return
    yield _error_verdict(scores, scale)
    yield _coverage_verdict(scores)
    if ahead > scores[-1].horizon:
        headline = tr(
            "The forecast looks {ahead} periods ahead, and was tested up to {tested} only.",
            ahead=ahead,
            tested=scores[-1].horizon,
        )
        yield Verdict(
            headline, tr("Raise the horizon and the origins of the backtest."), good=False
        )


def _band(score: HorizonScore) -> str:
    return str(score.horizon) if score.first == score.horizon else f"{score.first}–{score.horizon}"


def _horizons(scores: Sequence[HorizonScore]) -> str:
    return ", ".join(map(_band, scores))


def _error_verdict(scores: Sequence[HorizonScore], scale: str) -> Verdict:
    lost = [score for score in scores if score.model.rmse >= score.best_simple[1].rmse]
    told = (lost or scores)[0]
    method, simple = told.best_simple
    detail = tr(
        "At horizon {horizon} its RMSE in {scale} was {ours}, against {theirs} for {method}, the "
        "best of the simple methods.",
        horizon=_band(told),
        scale=scale,
        ours=show_number(told.model.rmse),
        theirs=show_number(simple.rmse),
        method=method,
    )
    if not lost and told.model.rmse_above(simple, told.origins).is_clear:
        return Verdict(tr("In the backtest the forecast beat the simple methods."), detail, True)
    if not lost:
        headline = tr("In the backtest the forecast led the simple methods, perhaps by chance.")
        return Verdict(headline, detail)
    if len({score.best_simple[0] for score in lost}) > 1:
        method = tr("the best simple method")
    if len(lost) == len(scores):
        headline = tr("In the backtest the forecast did not beat {method}.", method=method)
    else:
        headline = tr(
            "In the backtest the forecast did not beat {method} at horizon {horizons}.",
            method=method,
            horizons=_horizons(lost),
        )
    return Verdict(headline, detail, good=False)


def _coverage_verdict(scores: Sequence[HorizonScore]) -> Verdict:
    """It never says that they can be trusted: most backtests hold no turn of the market."""
    caveat = tr("Sites move together, so a few origins say little about this.")
    worst = min(scores, key=lambda score: score.model.coverage)
    narrow = [score for score in scores if score.model.coverage < LEAST_COVERAGE]
    if not narrow:
        headline = tr(
            "In the backtest the 95% intervals held {coverage:.0%} at their worst horizon.",
            coverage=worst.model.coverage,
        )
        return Verdict(headline, caveat)
    headline = tr(
        "In the backtest the 95% intervals were too narrow at horizon {horizons}.",
        horizons=_horizons(narrow),
    )
    detail = tr(
        "At horizon {horizon} they held {coverage:.0%}.",
        horizon=_band(worst),
        coverage=worst.model.coverage,
    )
    return Verdict(headline, f"{detail} {caveat}", good=False)


def backtest_section(report: Report, scores: Sequence[HorizonScore]) -> None:
    """The scores by horizon, if there are any."""
    if not scores:
        return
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
            (_band(s), s.model.count, s.model.rmse, s.last_value.rmse, 100 * s.model.coverage)
            for s in scores
        ],
    )
    if np.isfinite([score.error_rate for score in scores]).all():
        report.table(
            [tr("Periods ahead"), tr("Error rate (%)"), tr("Error rate of the last value (%)")],
            [(_band(s), 100 * s.error_rate, 100 * s.last_error_rate) for s in scores],
        )
        report.paragraph(
            tr(
                "The error rate is the mean of each error as a share of its observed value. A few "
                "values near zero can make it huge; then go by the RMSE."
            )
        )
    figure, (axes,) = new_figure(height=2.8)
    x = range(len(scores))
    axes.plot(x, [s.model.rmse for s in scores], "o-", color=BLUE, label=tr("Forecast"))
    for title, colour in zip(scores[0].simple, COLOURS[1:]):
        rmse = [s.simple[title].rmse for s in scores]
        axes.plot(x, rmse, ".-", color=colour, linewidth=1, label=title[0].upper() + title[1:])
    claimed = [np.sqrt(s.model.variances.mean()) for s in scores]
    axes.plot(x, claimed, ":", color=GREY, label=tr("Standard error"))
    axes.set(xlabel=tr("Periods ahead"), ylabel="RMSE", xticks=x, ylim=(0, None))
    axes.set_xticklabels(list(map(_band, scores)))
    axes.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    report.figure(figure, tr("The standard error is what the model expected its own RMSE to be."))


def rivals_section(report: Report, result: Forecast) -> None:
    """If the backtest chose the kind of forecast."""
    if not result.rivals:
        return
    text = tr(
        "Above, each origin chose between two kinds of forecast by what was known then. This is "
        "the RMSE of each alone."
    )
    report.paragraph(text)
    each = [backtest.scores() for backtest in result.rivals.values()]
    report.table(
        [tr("Periods ahead"), *(str(RIVALS[kind]) for kind in result.rivals)],
        [(_band(row[0]), *(score.model.rmse for score in row)) for row in zip(*each)],
    )
