"""Geographically weighted regression."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import gwr
from ...core.methods.outputs.weighted import Weighted
from ...layers import looks
from ...layers.loading import Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = gwr.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Fits a regression at every place, with near observations counting most, to show "
                "how the effect of each covariate differs over the map. With times, nearness in "
                "time counts too. With lines, distance runs along them."
            ),
            tr(
                "Faded points are not significant, after a correction for testing everywhere. "
                "Where cond_num is above 30, covariates overlap and their coefficients are "
                "unstable. To predict, varying-coefficient kriging is usually better."
            ),
        ]

    def looks(self, result: Weighted) -> Looks:
        kriging = looks.of_kriging(result.predicting, result.inputs.targets)
        return {**kriging, **looks.of_coefficients(result.coefficients)}
