"""The extended shortest-path tree."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import shortestpathtree
from ...layers import looks
from ...layers.loading import Look, Looks
from ...layers.styles import vectors
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = shortestpathtree.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Gives every place on the lines the cost of reaching it from its nearest root. A "
                "link that can be reached from both ends is cut where the two branches meet, so "
                "the tree covers loops as well."
            ),
            tr(
                "Each branch runs away from its root, from cost_from to cost_to; parent is the id "
                "of the branch before it. Give stations if lines connect only through transfers."
            ),
        ]

    def looks(self, result: shortestpathtree.Grown) -> Looks:
        return {"output": [Look(result.title, vectors.graduated("cost_to"))], **looks.of_problems()}
