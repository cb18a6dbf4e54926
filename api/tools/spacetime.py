"""Kriging in space and time."""

from __future__ import annotations

from typing import Any

from ...core.methods import forecast as _forecast
from ...core.methods import spacetimekrige as _spacetimekrige
from ...core.methods import updatemodel as _updatemodel
from ..result import Result
from .defining import tool


@tool(_spacetimekrige.METHOD)
def spacetimekrige(
    input: Any, field: Any = None, time_field: Any = None, **settings: Any
) -> Result:
    """Predict any place at any time, by our sum model, Inoue's metric or Murakami's separable one.

    The sum model finds cycles. ``output_filled=True`` gives the panel with its gaps filled.

    >>> panel = town["price_panel"].query("site_id < 20")
    >>> asked = {"targets": town["hubs"], "target_times": [2015, 2020]}
    >>> len(api.tools.spacetimekrige(panel, "price", "year", **asked).output_targets)
    2
    """


@tool(_forecast.METHOD)
def forecast(input: Any, field: Any = None, time_field: Any = None, **settings: Any) -> Result:
    """Forecast the coming periods, with a backtest against the simple methods.

    The backtest chooses between damped growth and a return to each site's level and cycles.
    ``market_rate`` (percent a year) or ``market_index`` (a table of times and levels) gives the
    market's path as a scenario.

    >>> panel = town["price_panel"].query("site_id < 20")
    >>> result = api.tools.forecast(panel, "price", "year", targets=town["hubs"], origins=1)
    >>> int(result.output_targets["pred_time"].dt.year.iloc[0])
    2026
    >>> flat = api.tools.forecast(
    ...     panel, "price", "year", transform="log", origins=0, market_rate=0, output_gains=True
    ... )
    >>> bool(flat.output_gains["gain_pct"].abs().max() < 10)
    True
    """


@tool(_updatemodel.METHOD)
def updatemodel(model: Any, input: Any, **settings: Any) -> Result:
    """Add observations to a space-time model, and keep its parameters.

    >>> panel = town["price_panel"].query("site_id < 20")
    >>> model = api.tools.spacetimekrige(panel.query("year < 2025"), "price", "year").output_model
    >>> new = panel.query("year == 2025")
    >>> api.tools.updatemodel(model, new, time_field="year").added == len(new)
    True
    """
