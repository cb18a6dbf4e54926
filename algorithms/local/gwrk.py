"""GWR-kriging."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import gwrk
from ...core.methods.outputs.weighted import Weighted
from ...layers import looks
from ...layers.loading import Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = gwrk.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Inoue's GWR-kriging: at every place, universal kriging of observations weighted "
                "by their nearness. Unlike kriging the residuals of a GWR, it estimates the local "
                "coefficients and the spatial correlation's effect together."
            ),
            tr(
                "The bandwidths are those of a grid with the least leave-one-out error, which "
                "flatters RMSE a little; RMSE_UNSEEN does not. With infinite bandwidths the method "
                "is universal kriging. It takes at most 5,000 observations."
            ),
        ]

    def looks(self, result: Weighted) -> Looks:
        kriging = looks.of_kriging(result.predicting, result.inputs.targets)
        return {**kriging, **looks.of_coefficients(result.coefficients)}
