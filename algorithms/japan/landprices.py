"""The land price file of the National Land Numerical Information, L01, made tidy."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import landprices
from ...layers import styles
from ...layers.loading import Look, Looks
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = landprices.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Turns the official land price file (地価公示, L01) as downloaded into sites with "
                "named fields, for Krige, and a panel with a row for each site and year, for the "
                "space-time tools. Prices are yen per m²."
            ),
            tr(
                "The columns are numbered differently in each edition. Those of 2023 and 2025 are "
                "known; any other is refused. The panel holds the past of today's sites only."
            ),
        ]

    def looks(self, result: landprices.LandPrices) -> Looks:
        style = styles.graduated("price")
        return {
            "output": [Look(result.title, style)],
            "output_panel": [Look(tr("Yearly panel"), style)],
        }
