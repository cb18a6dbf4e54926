"""A matrix of flows from the totals of zones."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import odflows
from ...layers.loading import Look, Looks
from ...layers.styles import vectors
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = odflows.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Estimates how many trips go from each zone to each other, from the trips that "
                "each produces and attracts. Gravity meets both totals, and lets flows fall with "
                "cost."
            ),
            tr(
                "Give some observed flows if you have any, or else the mean cost of a trip. They "
                "set how fast flows fall; observed flows also correct the pairs near them, and let "
                "the report rank the methods. The cokriging methods follow a paper, and are far "
                "less accurate in our trials."
            ),
        ]

    def looks(self, result: odflows.Distributed) -> Looks:
        return {"output": [Look(tr("Desire lines"), vectors.flows("flow"))]}
