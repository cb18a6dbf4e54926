"""Cross-validating several methods on the same folds."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import comparemodels
from ...layers.loading import Look, Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = comparemodels.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Tries least squares, inverse distance, Euclidean kriging and, with a network, "
                "hybrid kriging on the same left-out observations. It ranks them, says whether the "
                "differences are more than chance, and saves the best for Predict."
            ),
            tr(
                "Lines without stations are taken as roads or rivers that the values lie on. "
                "Kriging on that network then takes the place of hybrid kriging."
            ),
            tr(
                "Leave one out tells how well gaps between observations are filled. Spatial blocks "
                "tell how well a whole unobserved district is predicted. Leave out by group when "
                "observations come in clusters, such as sales in one building."
            ),
        ]

    def looks(self, result: comparemodels.Compared) -> Looks:
        return {"output": [Look(tr("Model comparison"))]}
