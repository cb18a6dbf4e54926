"""A cell around each station."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import stationcells
from ...layers import looks
from ...layers.loading import Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = stationcells.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Divides the area among the stations, so that each place belongs to its nearest "
                "one. These Voronoi cells are the ones that network kriging uses."
            ),
            tr(
                "With streets, each place goes to the station that is the shortest walk from its "
                "nearest street, so that rivers and tracks without a crossing divide catchments."
            ),
        ]

    def looks(self, result: stationcells.Divided) -> Looks:
        return {"output": [looks.of_cells()]}
