"""Scans for clusters of any connected shape."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import flexiblescan
from ...core.methods.outputs.clusters import Scanned
from ...layers import looks
from ...layers.loading import Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = flexiblescan.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Finds clusters made of neighbouring areas, in any shape: along a river, a coast "
                "or a road, where a circle would take in much that is ordinary."
            ),
            tr(
                "The hierarchical search joins areas and periods that have events, so its clusters "
                "may grow, move and shrink. Tango's scan tries every connected set of a few areas. "
                "His restricted scan reaches larger sets, using only areas whose own rate is high."
            ),
            tr(
                "Free shapes fit chance too, so judge by p_value and not by rel_risk. If a cluster "
                "sprawls, limit its size or lower alpha."
            ),
        ]

    def looks(self, result: Scanned) -> Looks:
        return looks.of_clusters(result)
