"""The nearest station of each feature, and the way on to a hub."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import Phrase, tr
from ..base.progress import Progress
from ..network.prepared import PreparedNetwork
from ..tables.options import Layer, LayerOutput
from ..tables.outputs import Annotated
from ..tables.table import Table
from ..tables.workspace import Workspace
from .inputs.networks import HubSettings, read_network, read_stations, station_layer, usable_points
from .inputs.travel import TravelSettings, read_travel
from .method import Method, Reporting, Result
from .outputs.networks import problem_points, problems_output


class Settings(HubSettings, TravelSettings, Reporting):
    """Of ``stationaccess``."""

    input: Table = Layer(
        Phrase("Features"),
        Phrase("Lines and polygons count at their centroids."),
        "geometries",
        required=True,
    )
    stations: Table = station_layer(required=True)
    output: bool = LayerOutput(
        Phrase("Station access"),
        Phrase("The features with station_id, near_stn, station_m, hub_m and hub_cost."),
        "geometries",
        required=True,
    )
    output_problems: bool = problems_output()


@dataclass(frozen=True)
class Accessed(Result):
    """For each feature that has a place, the metres to its station and on to a hub."""

    xy: Array
    to_station: Array
    to_hub: Array
    network: PreparedNetwork | None


def run(settings: Settings, workspace: Workspace, progress: Progress) -> Accessed:
    """Find each feature's station, and that station's way to the nearest hub."""
    stages = progress.stages(stations=1, network=5, nearest=4)
    workspace.needs_plane = settings.network is not None
    rows, xy = usable_points(settings.input)
    stations, names = read_stations(settings.stations, settings, stages["stations"])
    if settings.hubs is not None and settings.network is None:
        raise NetKrigError(tr("Distances to hubs run along lines. Give the network lines too."))
    outputs: dict[str, Any] = {}
    prepared = None
    hub_metres, hub_costs = np.full((2, len(names)), np.nan)
    if settings.network is not None:
        lines = read_network(settings.network, settings, stages["network"])
        prepared = lines.prepared
        travel = read_travel(settings, lines, progress)
        outputs["output_problems"] = problem_points([*prepared.problems, travel.problems])
        if settings.hubs is None:
            of_travel = "direction_field", "speed_field", "cost_field"
            settings.warn_unused(of_travel, tr("There are no hubs to travel to."), progress.warn)
        else:
            hub_metres = prepared.hub_distance
            hub_costs = prepared.hub_costs(travel.rates)
    stages["nearest"].update(0)
    distances, nearest = workspace.frame.nearest(xy, stations.xy)
    found = {
        "station_id": nearest + 1,
        "near_stn": np.array(names, dtype=object)[nearest],
        "station_m": distances,
        "hub_m": hub_metres[nearest],
        "hub_cost": hub_costs[nearest],
    }
    columns = {name: _spread(values, rows, len(settings.input)) for name, values in found.items()}
    outputs["output"] = Annotated(settings.input, columns)
    return Accessed({}, outputs, xy, distances, found["hub_m"], prepared)


def _spread(values: Array, rows: Array, count: int) -> Array:
    """A column with the values in these rows, and NULL in the others."""
    column = np.ma.masked_all(count, values.dtype)
    column[rows] = values
    return column


METHOD = Method(Settings, run)
