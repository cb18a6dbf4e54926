"""The nearest station of each feature, and the way on to a hub."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import stationaccess
from ...layers import looks
from ...layers.loading import Look, Looks
from ...layers.styles import vectors
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = stationaccess.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Adds to each feature its nearest station and the straight-line distance to it, "
                "station_m. Use them as covariates, or to group features by station."
            ),
            tr(
                "With lines and hubs, hub_m is the distance from that station to the nearest hub "
                "along the lines, and hub_cost the same with directions, speeds or costs. Both are "
                "NULL where there is no path."
            ),
        ]

    def looks(self, result: stationaccess.Accessed) -> Looks:
        look = Look(tr("Distance to the station (m)"), vectors.graduated("station_m"))
        return {"output": [look], **looks.of_problems()}
