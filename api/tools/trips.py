"""Travel times and flows."""

from __future__ import annotations

from typing import Any

from ...core.methods import odflows as _odflows
from ...core.methods import traveltime as _traveltime
from ..result import Result
from .defining import tool


@tool(_traveltime.METHOD)
def traveltime(input: Any, field: str, **settings: Any) -> Result:
    """Miura's kriging of travel times over the four coordinates of a trip's two ends.

    >>> trips = town["trips"].head(200)
    >>> result = api.tools.traveltime(trips, "minutes", origin=(0, 0), pixel_size=500)
    >>> len(result.output_isochrones) > 0
    True
    """


@tool(_odflows.METHOD)
def odflows(
    input: Any, id_field: str, production_field: str, attraction_field: str, **settings: Any
) -> Result:
    """Flows from zone totals: by gravity, or by Nakai, Kikuchi and Kitamura's cokriging.

    >>> zones = town["areas"], "area_id", "trips_out", "trips_in"
    >>> result = api.tools.odflows(*zones, mean_cost=4000, output_matrix=True)
    >>> round(result.fitted_mean_cost), result.output_matrix.shape
    (4000, (120, 120))
    """
