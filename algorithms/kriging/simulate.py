"""Conditional simulation from a saved model."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import simulate
from ...layers.loading import Look, Looks
from ...layers.styles import rasters, vectors
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = simulate.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Draws equally likely maps from a model that Krige saved. A kriged map is smoother "
                "than reality; each realisation is as rough, and agrees with the observations."
            ),
            tr(
                "Use them for questions about many places at once, such as the area above a limit: "
                "answer the question on each realisation, and read the spread of the answers. "
                "Features are simulated at their centroids."
            ),
        ]

    def looks(self, result: simulate.Simulated) -> Looks:
        title = tr("Simulated {field}, first realisation", field=result.saved.field)
        return {
            "output": [Look(title, rasters.surface(1))],
            "output_targets": [Look(title, vectors.graduated("sim_1"))],
            "output_network": [Look(title, vectors.flow_map("sim_1"))],
        }
