"""The land price files of the National Land Numerical Information, L01 and L02, made tidy."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import landprices
from ...layers.loading import Look, Looks
from ...layers.styles import vectors
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = landprices.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Turns an official land price file (地価公示, L01, or 都道府県地価調査, L02) as "
                "downloaded into sites with named fields, for Krige, and a panel with a row for "
                "each site and year, for the space-time tools. Prices are yen per m²."
            ),
            tr(
                "The columns are numbered differently in each edition. They are found by its "
                "layout or by their contents, and the log says which were taken. A field that "
                "cannot be established is left empty. The panel holds the past of the edition's "
                "sites only."
            ),
        ]

    def looks(self, result: landprices.LandPrices) -> Looks:
        style = vectors.graduated("price")
        return {
            "output": [Look(result.title, style)],
            "output_panel": [Look(tr("Yearly panel"), style, visible=False)],
        }
