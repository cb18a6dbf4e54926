"""Adding observations to a saved space-time model."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import updatemodel
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = updatemodel.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Adds new observations, such as this year's prices, to a saved space-time model or "
                "forecast. The covariance parameters stay as they are, so nothing is fitted again."
            ),
            tr(
                "The report says how well the model had foreseen the new values. If its intervals "
                "miss, fit it anew. The output may be the same file: it is replaced only when all "
                "has succeeded."
            ),
        ]
