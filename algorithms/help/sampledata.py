"""A simulated town in one GeoPackage."""

from __future__ import annotations

from ...core.base.language import tr
from ...core.methods import sampledata
from ...core.methods.method import Result
from ...layers.loading import Look, Looks
from ...layers.styles import vectors
from ...reports.colours import GREY, ORANGE, SKY
from ..forms.tool import Algorithm


class Tool(Algorithm):
    method = sampledata.METHOD

    def describe(self) -> list[str]:
        return [
            tr(
                "Writes a simulated town to try every tool on: railways with a loop, stations, "
                "streets, land prices now and over the years, dated events, districts, trips, "
                "traffic counts, and a river with its temperatures. Nothing in it is real."
            ),
            tr(
                "Start with Krige on the layer prices, the field price and the log transform, with "
                "railways, stations and hubs as the network."
            ),
        ]

    def looks(self, result: Result) -> Looks:
        """One for each layer of the file, in its order."""
        shown = {
            "prices": vectors.graduated("price", sizes=(1.3,)),
            "stations": vectors.plain("#ffffff", 2.4),
            "hubs": vectors.plain(ORANGE, 4),
            "railways": vectors.plain("#222222", 0.7),
        }
        hidden = {
            "areas": vectors.outline(GREY),
            "events": vectors.plain(GREY, 0.7),
            "counts": vectors.plain("#ffffff", 2.0),
            "gauges": vectors.graduated("temperature"),
            "streets": vectors.plain(GREY),
        }
        every = [
            Look(
                tr("{name} (simulated)", name=name),
                shown.get(name) or hidden.get(name) or vectors.plain(SKY),
                visible=name in shown,
            )
            for name in result.outputs["output"].layers
        ]
        return {"output": every}
