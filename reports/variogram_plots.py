"""Drawing empirical variograms and the models beside them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.base.arrays import Array
from ..core.base.language import tr
from ..core.engine.variogram import Variogram
from .colours import BLUE, GREY, ORANGE

KILOMETRES_FROM = 3000.0


def distance_unit(lags: Array) -> tuple[float, str]:
    """The size in metres and the symbol of the unit that suits these distances."""
    longest = lags[np.isfinite(lags)].max(initial=0)
    return (1000.0, "km") if longest >= KILOMETRES_FROM else (1.0, "m")


def distance_label(symbol: str, *, by_network: bool = False) -> str:
    if by_network:
        return tr("Distance through the network ({unit})", unit=symbol)
    return tr("Straight-line distance ({unit})", unit=symbol)


def draw_variogram(
    axes: Any, variogram: Variogram, *, by_network: bool = False, models: Sequence[str] = ()
) -> None:
    """A variogram of one axis: dots sized by their pairs, and a line for each named model."""
    size, symbol = distance_unit(variogram.lags[0])
    filled = variogram.pairs > 0
    lags = variogram.lags[0][filled] / size
    pairs = variogram.pairs[filled]
    areas = 10 + 50 * pairs / pairs.max(initial=1)
    axes.scatter(lags, variogram.classical[filled], areas, GREY, label=tr("Data"), zorder=3)
    for name, values, line in zip(models, variogram.modelled, [(BLUE, "-"), (ORANGE, "--")]):
        axes.plot(lags, values[filled], color=line[0], linestyle=line[1], label=name)
    axes.set_xlabel(distance_label(symbol, by_network=by_network))
    axes.set_ylabel(tr("Semivariance"))
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.legend(frameon=False, loc="best")
