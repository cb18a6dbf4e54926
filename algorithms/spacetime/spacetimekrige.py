"""Interpolating in space and time."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import spacetimekrige
from ...layers import looks
from ...layers.loading import Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = spacetimekrige.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Predicts any place at any time from values observed over the years, at sites that "
                "may come and go. Give a table with a row for each site and time, or one with a "
                "field for each year."
            ),
            tr(
                "For sensors, it finds the daily, weekly and yearly cycles of each site. To mend a "
                "record, ask for the panel with its gaps filled."
            ),
            tr(
                "Choose the validation that matches your question. Leaving out one observation "
                "tells how well a gap in a site's record is filled. A whole site tells how good "
                "the map is between sites, and is usually far worse. For the future, use Forecast."
            ),
        ]

    def looks(self, result: spacetimekrige.Interpolated) -> Looks:
        return looks.of_kriging(result.predicting, result.targets)
