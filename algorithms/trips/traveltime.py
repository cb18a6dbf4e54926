"""Travel times by kriging in four dimensions."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import traveltime
from ...layers import looks
from ...layers.loading import Look, Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = traveltime.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Predicts the time of any trip from observed ones, with no network model. A trip "
                "takes a time in proportion to its distance, plus what trips with a similar origin "
                "and destination took beyond that."
            ),
            tr(
                "For noisy trips such as taxi rides, choose the log scale and give the departure "
                "time. With streets, the cost along them replaces the straight line."
            ),
            tr(
                "Times keep the unit of your field. Where far is 1, no similar trip was observed, "
                "and the interval may be too narrow."
            ),
        ]

    def looks(self, result: traveltime.Timed) -> Looks:
        return {
            **looks.of_trips(result.predicting, result.outputs),
            **looks.of_validation(result.predicting),
            "output_set_aside": [Look(tr("Trips set aside"), visible=False)],
        }
