"""Scans along streets and railways."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import networkscan
from ...core.methods.outputs.clusters import Scanned
from ...layers import looks
from ...layers.loading import Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = networkscan.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Finds clusters that follow a network. With lines alone, a window is everything "
                "within some distance along them, 1,000 m at most unless you give a radius: the "
                "right scan for crashes and street crime."
            ),
            tr(
                "With stations too, a window is a run of station cells along the shortest way "
                "between two stations: the right scan for something that spreads along a railway."
            ),
            tr(
                "Without a population, controls or times, events are expected to follow street "
                "length or cell area, so busy places show as clusters. Read p_value first."
            ),
        ]

    def looks(self, result: Scanned) -> Looks:
        return looks.of_clusters(result)
