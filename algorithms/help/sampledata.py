"""A simulated town in one GeoPackage."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem

from ...core.base.errors import NetKrigError
from ...core.base.language import tr
from ...core.sample.town import simulate_town
from ...layers import styles
from ...layers.frame import Frame
from ...layers.loading import Look
from ...layers.writing import Geometries, Table, write_file
from ...reports.plots import GREY, ORANGE, SKY
from ..shared.base import Algorithm
from ..shared.form import Form
from ..shared.job import Job

PLANE = "EPSG:6677"


class Tool(Algorithm):
    def describe(self) -> list[str]:
        return [
            tr(
                "Writes a simulated town to try every tool on: railways with a loop, stations, "
                "streets, land prices now and over the years, dated events, districts and trips. "
                "Nothing in it is real."
            ),
            tr(
                "Start with Krige on the layer prices, the field price and the log transform, with "
                "railways, stations and hubs as the network."
            ),
        ]

    def declare(self, form: Form) -> None:
        form.seed()
        help_ = tr("One file with all the layers.")
        form.file_output("OUTPUT", tr("Sample data"), help_, "GeoPackage (*.gpkg)", required=True)

    def execute(self, job: Job) -> dict[str, Any]:
        path = job.outputs.file("OUTPUT")
        transforms = job.context.transformContext()
        if path.suffix.lower() != ".gpkg":
            raise NetKrigError(tr("The sample has several layers. Give a name that ends in .gpkg."))
        crs = QgsCoordinateReferenceSystem(PLANE)
        town = simulate_town(job.integer("SEED"), job.progress.part(0, 0.5))
        for name, progress in job.progress.part(0.5, 1).parts(list(town)):
            geometries = getattr(Geometries, town[name].kind)(town[name].shapes)
            table = Table.new(town[name].columns, geometries, Frame(crs, crs, transforms))
            write_file(path, table, transforms, progress, name)
        shown = {
            "prices": styles.graduated("price"),
            "stations": styles.plain("#ffffff", 2.4),
            "hubs": styles.plain(ORANGE, 4),
            "railways": styles.plain("#222222", 0.7),
        }
        hidden = {"areas": styles.outline(GREY), "events": styles.plain(ORANGE, 1.2)}
        looks = {
            name: Look(
                tr("{name} (simulated)", name=name),
                {**shown, **hidden}.get(name, styles.plain(SKY if name != "streets" else GREY)),
                visible=name in shown,
            )
            for name in town
        }
        job.outputs.file_layers("OUTPUT", looks)
        return {}
