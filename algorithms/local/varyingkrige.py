"""Kriging with coefficients that vary over the map."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import varyingkrige
from ...layers import looks
from ...layers.loading import Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = varyingkrige.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Kriges as Krige does, but lets the effect of each covariate vary smoothly over "
                "the map: a metre of road may be worth more in one district than in another. With "
                "a time field it builds on space-time kriging."
            ),
            tr(
                "There is no bandwidth to choose: how much and how fast each effect varies is "
                "estimated. Faded points in the coefficient layers do not differ clearly from zero."
            ),
        ]

    def looks(self, result: varyingkrige.Varying) -> Looks:
        kriging = looks.of_kriging(result.kriged.predicting, result.kriged.targets)
        if result.coefficients is None:
            return kriging
        return {**kriging, **looks.of_coefficients(result.coefficients)}
