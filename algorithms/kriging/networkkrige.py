"""Kriging on roads and rivers."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import networkkrige
from ...layers import looks
from ...layers.loading import Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = networkkrige.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Predicts a value that is measured on a network, such as speed, traffic or stream "
                "temperature, on every line of it. Choose the observations, the field and the "
                "lines, and press Run. The lines need no repair and no stations. For counts, "
                "choose the log transform."
            ),
            tr(
                "Opposite carriageways and neighbouring streams are different places, so each "
                "observation must land on its own line. Look at the doubtful ones in the problems "
                "layer, and give a line id or a heading if you have one. For a river, check the "
                "outlets there too."
            ),
            tr(
                "The report says whether the network beats straight lines, and what each term "
                "adds. A new observation should fall between lower and upper 95 times in 100."
            ),
        ]

    def looks(self, result: networkkrige.KrigedOnNetwork) -> Looks:
        return {
            **looks.of_kriging(result.predicting, result.targets),
            "output": looks.of_pieces(result.predicting, result.targets),
        }
