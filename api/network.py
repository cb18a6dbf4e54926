"""Lines with their stations and hubs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..core.base.arrays import Array
from ..core.methods import preparenetwork
from ..core.methods.inputs.networks import DEFAULTS
from .running import call


@dataclass(frozen=True)
class Network:
    """A railway or another network, for the short forms.

    Args:
        lines: a GeoDataFrame or a networkx graph. A graph's nodes have ``x`` and ``y``, its edges
            may have a ``geometry``, and its CRS is ``graph.graph["crs"]`` or else that of the
            stations, as OSMnx writes them.
        stations: a GeoDataFrame. An interchange may have a row for each line. GWR and travel
            times also work along lines without stations.
        hubs: centres such as the main station.
        transfer_distance: rows that all lie within so many metres are one station.

    >>> railway = api.Network(town["railways"], town["stations"], town["hubs"])
    >>> railway.distances().shape
    (52, 52)
    """

    lines: Any
    stations: Any = None
    hubs: Any = None
    transfer_distance: float = DEFAULTS.transfer

    def distances(self) -> Array:
        """The shortest paths in metres between the rows of the stations; infinite without one."""
        unwanted = dict.fromkeys(["output", "output_stations", "output_problems"], False)
        prepared = call(preparenetwork.METHOD, {**self.settings(), **unwanted}).details
        return prepared.station_distances()

    def settings(self) -> dict[str, Any]:
        """The same as keywords of a tool."""
        settings = {"network": self.lines}
        if self.stations is not None:
            settings.update(stations=self.stations, transfer_distance=self.transfer_distance)
        if self.hubs is not None:
            settings.update(hubs=self.hubs)
        return settings
