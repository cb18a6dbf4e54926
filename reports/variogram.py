"""The report of the variogram tool."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.base.language import tr
from ..core.base.progress import Progress
from ..core.engine.variogram import Variogram
from ..core.methods.variogram import Measured
from .colours import BLUE, GREY
from .page import Report
from .plots import new_figure
from .variogram_plots import distance_label, distance_unit, draw_variogram
from .verdict import Verdict

ENOUGH_PAIRS = 30
# Near pairs must be at least this much more alike than any two to count as correlated.
CORRELATED_BELOW = 0.8


def variogram_report(result: Measured, progress: Progress) -> Report:
    report = Report(result.title, variogram_verdicts(result))
    variograms = result.variograms
    variance = result.variance
    straight = variograms["euclidean"]
    report.heading(tr("By distance"))
    kinds = [kind for kind in ("euclidean", "network") if kind in variograms]
    figure, panels = new_figure(len(kinds))
    for axes, kind in zip(panels, kinds):
        each = variograms[kind]
        lags = each.lags[0] / distance_unit(each.lags[0])[0]
        axes.plot(lags, each.robust, "+", color=BLUE, label=tr("Robust"))
        axes.axhline(variance, color=GREY, linestyle=":", label=tr("Variance"))
        draw_variogram(axes, each, by_network=kind == "network")
    report.figure(figure, tr("Larger dots rest on more pairs."))
    filled = straight.pairs > 0
    columns = straight.lags[0], straight.pairs, straight.classical, straight.robust
    header = [distance_label("m"), tr("Pairs"), tr("Semivariance"), tr("Robust")]
    report.table(header, zip(*(column[filled] for column in columns)))
    if "direction" in variograms:
        _directions(report, variograms["direction"])
    if "crossed" in variograms:
        _crossed(report, variograms["crossed"])
    if "space_time" in variograms:
        _in_time(report, variograms["space_time"], variograms["same_place"], result.time_unit)
    return report


def _in_time(report: Report, crossed: Variogram, same_place: Variogram, unit: str) -> None:
    report.heading(tr("In space and time"))
    figure, (in_space, in_time) = new_figure(2)
    size, symbol = distance_unit(crossed.lags[1])
    filled = np.flatnonzero(crossed.pairs.any(axis=1))
    for row in filled[:: 1 + len(filled) // 6]:
        label = f"{np.nanmean(crossed.lags[0][row]):.3g} {unit}"
        in_space.plot(crossed.lags[1][row] / size, crossed.classical[row], ".-", label=label)
    in_space.set(xlabel=distance_label(symbol), ylabel=tr("Semivariance"), ylim=(0, None))
    in_space.legend(frameon=False, fontsize=8)
    in_time.plot(same_place.lags[1][0], same_place.classical[0], "o-", color=GREY)
    in_time.set(
        xlabel=tr("Time lag ({unit})", unit=unit), ylabel=tr("Semivariance"), ylim=(0, None)
    )
    report.figure(
        figure, tr("Left: by distance, for several time lags. Right: at one place, by time lag.")
    )


def variogram_verdicts(result: Measured) -> Iterator[Verdict]:
    variogram = result.variograms["euclidean"]
    solid = np.flatnonzero(variogram.pairs >= ENOUGH_PAIRS)
    if not len(solid):
        advice = tr("Use fewer classes or a longer distance.")
        yield Verdict(tr("No class has enough pairs to judge by."), advice, good=False)
        return
    share = variogram.classical[solid[0]] / result.variance
    detail = tr(
        "About {distance:,.0f} m apart, the semivariance is {share:.0%} of the variance.",
        distance=variogram.lags[0][solid[0]],
        share=share,
    )
    if share < CORRELATED_BELOW:
        yield Verdict(tr("Near observations are alike, so kriging should work."), detail, good=True)
    else:
        yield Verdict(
            tr("Near observations are little more alike than far ones."), detail, good=False
        )


def _directions(report: Report, variogram: Variogram) -> None:
    report.heading(tr("By direction"))
    figure, (axes,) = new_figure()
    size, symbol = distance_unit(variogram.lags[1])
    for number, (lags, values) in enumerate(zip(variogram.lags[1], variogram.classical)):
        label = f"{number * 180 / len(variogram.pairs):g}°"
        axes.plot(lags / size, values, marker="os^Dv"[number % 5], markersize=4, label=label)
    axes.set(xlabel=distance_label(symbol), ylabel=tr("Semivariance"))
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend(frameon=False, ncol=2)
    report.figure(
        figure,
        tr(
            "Directions are clockwise from north. If one curve rises much more slowly than the "
            "others, let the range depend on the direction."
        ),
    )


def _crossed(report: Report, variogram: Variogram) -> None:
    solid = variogram.pairs >= ENOUGH_PAIRS
    if not solid.any():
        return
    report.heading(tr("Straight-line against network distance"))
    figure, (axes,) = new_figure(height=4.2)
    size, symbol = distance_unit(variogram.lags[1])
    x, y = (variogram.lags[axis][solid] / size for axis in (1, 0))
    dots: Any = axes.scatter(x, y, 70, variogram.classical[solid], marker="s", cmap="viridis")
    figure.colorbar(dots, label=tr("Semivariance"))
    axes.set(xlabel=distance_label(symbol), ylabel=distance_label(symbol, by_network=True))
    report.figure(
        figure,
        tr(
            "If the colour brightens upwards within a column, pairs at the same straight-line "
            "distance are less alike when the way through the network is longer."
        ),
    )
