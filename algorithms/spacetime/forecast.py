"""Forecasting, with a backtest against the last value."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import forecast
from ...layers import looks, styles
from ...layers.loading import Look, Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = forecast.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Forecasts the coming periods at any place. It carries on each site's level and "
                "the recent movement around it, and cannot foresee a turn of the market."
            ),
            tr(
                "Read the backtest first. It goes back to earlier origins, fits the model to what "
                "was known by then, and compares its forecasts with the guess that the last value "
                "stays. Save the model, and add each new period to it."
            ),
        ]

    def looks(self, result: forecast.Forecast) -> Looks:
        return {
            **looks.of_predictions(result.predicting, result.targets),
            "output_backtest": [Look(tr("Backtest"), styles.residuals())],
        }
