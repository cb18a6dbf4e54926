"""Distances between all origins and destinations."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import distancematrix
from ...layers import looks
from ...layers.loading import Look, Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = distancematrix.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Measures from every origin to every destination along the lines. cost is NULL "
                "where there is no path. Points start on their nearest line, and the way there is "
                "given apart, in metres, as origin_gap and dest_gap."
            ),
            tr(
                "Resistance distance is shorter where there are several routes, and equals the "
                "shortest path where there is one. The hybrid distance is the d* of network "
                "kriging: it needs stations and three ranges, and its gaps are to the stations."
            ),
        ]

    def looks(self, result: distancematrix.Distances) -> Looks:
        title = tr("Distance matrix ({unit})", unit=result.costs.unit)
        return {"output": [Look(title)], **looks.of_problems()}
