"""The network as the other tools see it."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import preparenetwork
from ...layers import looks
from ...layers.loading import Look, Looks
from ...layers.styles import vectors
from ...reports.colours import BLUE, ORANGE
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = preparenetwork.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Shows the network as every other tool sees it: lines joined, duplicates counted "
                "once, stations merged and snapped, transfers added. The other tools do all this "
                "themselves, so run it only to check a network or to find what needs mending."
            ),
            tr(
                "Piece 1 is the longest connected part. No path leads from one piece to another, "
                "so look at the problems layer wherever you expected one."
            ),
        ]

    def looks(self, result: preparenetwork.Prepared) -> Looks:
        pieces = [(1, tr("Largest piece"), BLUE), ("", tr("Other pieces"), ORANGE)]
        return {
            "output": [Look(tr("Links"), vectors.categorized("piece", pieces))],
            "output_stations": [Look(tr("Merged stations"), vectors.plain("#ffffff", 1.8))],
            **looks.of_problems(visible=True),
        }
