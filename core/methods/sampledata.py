"""A simulated town to try every method on."""

from __future__ import annotations

from ..base.language import Phrase
from ..base.progress import Progress
from ..sample.town import simulate_town
from ..tables.options import FileOutput
from ..tables.outputs import Bundle, Features
from ..tables.table import LINES, POINTS, POLYGONS
from ..tables.workspace import Workspace
from .method import Method, Result, Seeded

PLANE = "EPSG:6677"
DIMENSIONS = {"points": POINTS, "lines": LINES, "polygons": POLYGONS}


class Settings(Seeded):
    """Of ``sampledata``."""

    output: bool = FileOutput(
        Phrase("Sample data"),
        Phrase("One file with all the layers."),
        "GeoPackage (*.gpkg)",
        required=True,
    )


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Result:
    """Simulate the town."""
    workspace.work_in(PLANE)
    layers = {
        name: Features(layer.columns, DIMENSIONS[layer.kind], layer.shapes)
        for name, layer in simulate_town(settings.seed, progress).items()
    }
    return Result({}, {"output": Bundle(layers)})


METHOD = Method(Settings, run)
