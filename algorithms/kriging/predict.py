"""Applying a saved model of any kind."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import predict
from ...layers import looks
from ...layers.loading import Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = predict.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Applies a model file to new features or to a raster, without fitting again. The "
                "file holds its observations and its network, so the layers that it was made from "
                "are not needed."
            ),
            tr(
                "The targets need the model's covariates, as fields of the same names or as "
                "rasters. The outputs are those of the tool that saved the model."
            ),
        ]

    def looks(self, result: predict.Predicted) -> Looks:
        if result.targets is None:
            return looks.of_trips(result.predicting, result.outputs)
        return {
            **looks.of_predictions(result.predicting, result.targets),
            "output_network": looks.of_pieces(result.predicting, result.targets),
        }
