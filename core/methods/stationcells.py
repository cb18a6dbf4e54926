"""A cell around each station."""

from __future__ import annotations

from dataclasses import dataclass

from ..base.arrays import Array
from ..base.grid import Bounds
from ..base.language import Phrase
from ..base.progress import Progress
from ..network.cells import voronoi_cells, walking_cells
from ..network.paths import length_matrix
from ..network.stations import Stations
from ..network.tree import Tree
from ..tables.options import Layer, LayerOutput
from ..tables.table import Table
from ..tables.workspace import Workspace
from .inputs.networks import (
    JoinSettings,
    StationSettings,
    attach_points,
    read_lines,
    read_stations,
    station_layer,
)
from .inputs.targets import read_mask
from .method import Method, Reporting, Result
from .outputs.networks import cell_polygons

MARGIN = 0.1
LEAST_MARGIN_METRES = 1000.0


class Settings(StationSettings, JoinSettings, Reporting):
    """Of ``stationcells``."""

    stations: Table = station_layer(required=True)
    mask: Table | None = Layer(
        Phrase("Study area"),
        Phrase("The cells fill these polygons. Empty: a box around the stations."),
        "polygons",
    )
    streets: Table | None = Layer(
        Phrase("Streets"), Phrase("For catchments by walking. Empty: by straight line."), "lines"
    )
    output: bool = LayerOutput(
        Phrase("Station cells"),
        Phrase("One for each merged station: station_id, station and area_m2."),
        "polygons",
        required=True,
    )


@dataclass(frozen=True)
class Divided(Result):
    """The cells of the merged stations."""

    stations: Stations


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Divided:
    """Give each place to its nearest station, by straight line or by the walk along streets."""
    stages = progress.stages(stations=1, streets=1, cells=7)
    stations, names = read_stations(settings.stations, settings, stages["stations"])
    xy = stations.xy
    mask = read_mask(settings.mask)
    bounds = (
        Bounds.of(xy).padded(MARGIN, LEAST_MARGIN_METRES) if mask is None else Bounds(*mask.bounds)
    )
    if settings.streets is None:
        cells = voronoi_cells(xy, bounds, stages["cells"])
    else:
        walks = _walks(settings, settings.streets, xy, stages["streets"])
        cells = walking_cells(walks, len(xy), bounds, stages["cells"])
    return Divided({}, {"output": cell_polygons(cells, names, mask, progress)}, stations)


def _walks(settings: Settings, streets: Table, xy: Array, progress: Progress) -> Tree:
    network = read_lines(streets, settings, progress).prepared.network
    attached = attach_points(network, xy, settings.stations.name, settings.snap_distance, progress)
    return Tree.grown(attached.network, length_matrix(attached.network), attached.nodes)


METHOD = Method(Settings, run)
