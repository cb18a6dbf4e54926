"""Forecasting, with a backtest against the simple methods."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import forecast
from ...layers import looks
from ...layers.loading import Look, Looks
from ...layers.styles import vectors
from ...reports.colours import DIVERGING
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = forecast.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Forecasts the coming periods at any place. For values such as prices, it adds "
                "the recent growth of the market and of the place to the last value, fading from "
                "period to period. For sensors, it returns to each site's level and cycles. The "
                "backtest chooses between the two."
            ),
            tr(
                "Nobody foresees a turn of the market, so you may give its path as a scenario, and "
                "get each place's forecast under it."
            ),
            tr(
                "Read the backtest first. It goes back to earlier origins, fits the model to what "
                "was known by then, and compares its forecasts with the last value, the last "
                "cycle and the mean. Save the model, and add each new period to it."
            ),
        ]

    def looks(self, result: forecast.Forecast) -> Looks:
        is_relative = result.settings.transform == "log"
        gains = vectors.graduated("gain_pct" if is_relative else "gain", DIVERGING)
        return {
            **looks.of_predictions(result.predicting, result.targets),
            "output_gains": [Look(tr("Gain on the market"), gains, visible=False)],
            "output_backtest": [Look(tr("Backtest"), vectors.residuals(), visible=False)],
        }
