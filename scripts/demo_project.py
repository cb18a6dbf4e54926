"""Make the demo's project and picture from the files in the working folder.

qgis_process loads no layers, so the plugin's styles are applied here.
"""

from __future__ import annotations

import warnings
from pathlib import Path

from map_picture import export_picture
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer, QgsVectorLayer

from netkrig.layers.styles import rasters, vectors
from netkrig.reports.colours import UNCERTAINTY


def main() -> None:
    project, layers = QgsProject.instance(), []
    for name, source, style in [
        ("Stations", "town.gpkg|layername=stations", vectors.plain("#ffffff", 2.4)),
        ("Validation residuals", "validation.gpkg", vectors.residuals()),
        ("Railways", "town.gpkg|layername=railways", vectors.plain("#222222", 0.6)),
        ("Station cells", "cells.gpkg", vectors.cells()),
        ("Predicted price", "price.tif", rasters.surface(1)),
        ("Standard error of ln(price)", "price.tif", rasters.surface(2, UNCERTAINTY)),
    ]:
        kind = QgsRasterLayer if source.endswith(".tif") else QgsVectorLayer
        layers.append(kind(f"{Path.cwd()}/{source}", name))
        style(layers[-1], {})
        project.addMapLayer(layers[-1], False)
        project.layerTreeRoot().addLayer(layers[-1])
    project.setCrs(layers[-1].crs())
    project.setTitle("NetKrig demo (simulated data)")
    if not project.write(str(Path.cwd() / "demo.qgz")):
        raise OSError(project.error())
    credit = (
        "Simulated data. Red dots are dearer than the other observations predict; blue, cheaper."
    )
    export_picture(layers[:-1], "Land prices in a simulated town (yen per m²)", credit, "map.png")
    project.clear()


if __name__ == "__main__":
    # Newer QGIS releases deprecate the layout's font calls, and 3.22 lacks what replaces them.
    warnings.simplefilter("ignore", DeprecationWarning)
    application = QgsApplication([], False)
    application.initQgis()
    main()
    application.exitQgis()
