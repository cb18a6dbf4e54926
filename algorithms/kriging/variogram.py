"""Empirical variograms by distance, direction, network distance and time."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import variogram
from ...layers.loading import Look, Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = variogram.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Shows how unlike two observations are by the distance between them. Use it to see "
                "what Krige fits, or to choose a range or a direction yourself. With covariates it "
                "works on the residuals of the trend."
            ),
            tr(
                "gamma starts near the nugget and levels off at the sill. gamma_rob is the robust "
                "estimate: where it is much lower, outliers are at work. Trust a class only if it "
                "has some 30 pairs or more."
            ),
            tr(
                "With a network, the table also has the variogram by network distance, and both "
                "distances crossed. With times, it has those at one time, at one place, and of "
                "both lags. The field kind tells the rows apart."
            ),
        ]

    def looks(self, result: variogram.Measured) -> Looks:
        return {"output": [Look(result.title)]}
