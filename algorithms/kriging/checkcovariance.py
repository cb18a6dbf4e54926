"""Whether parameters make a valid covariance on a network."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import checkcovariance
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = checkcovariance.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Checks parameters of the hybrid covariance before you hold them fixed in Krige, "
                "which makes the same checks itself. An invalid covariance gives negative "
                "variances and meaningless maps."
            ),
            tr(
                "Two rules must hold: r_node1 ≤ (π/2)·r_node2, and exp(−d/r_link) must be positive "
                "definite among the stations. On a network with loops the shortest path meets the "
                "second only up to MAX_R_LINK. Resistance distance always meets it."
            ),
        ]
