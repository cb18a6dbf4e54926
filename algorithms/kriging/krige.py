"""The main job: fit, validate and map."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import krige
from ...layers import looks
from ...layers.loading import Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = krige.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Makes a map from values measured at points, with its standard error and a report "
                "that says how far to trust it. Choose a layer and a field, and press Run. For "
                "prices, choose the log transform."
            ),
            tr(
                "Add lines and stations when the value may spread along a railway or another "
                "network: places near stations that are close by rail then count as close. The "
                "report compares this hybrid model with the Euclidean one and says whether the "
                "network helped. The map has steps at the borders of the station cells."
            ),
            tr(
                "pred is the prediction, and a new observation should fall between lower and upper "
                "95 times in 100. Where std_err is high, observations are too far away to say much."
            ),
        ]

    def looks(self, result: krige.Kriged) -> Looks:
        return looks.of_kriging(result.predicting, result.targets)
