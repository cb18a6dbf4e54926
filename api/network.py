"""Lines with their stations and hubs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..core.base.arrays import Array
from ..core.base.errors import NetKrigError
from ..core.base.language import tr
from ..core.base.memory import explaining_memory
from ..core.methods import preparenetwork
from ..core.methods.inputs.networks import DEFAULTS
from ..core.methods.method import Method
from .running import call, warn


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

    @explaining_memory()
    def distances(self) -> Array:
        """The shortest paths in metres between the rows of the stations; infinite without one.

        Every line counts both ways. For one-way lines, use ``tools.distancematrix``.
        """
        if self.stations is None:
            raise NetKrigError(tr("Give the network as api.Network(lines, stations)."))
        unwanted = dict.fromkeys(["output", "output_stations", "output_problems"], False)
        prepared = call(preparenetwork.METHOD, {**self.settings(), **unwanted}).details
        return prepared.station_distances()

    def settings_for(self, method: Method[Any, Any]) -> dict[str, Any]:
        """Those of the keywords that a method has. A warning names any layer that is left out."""
        settings = self.settings()
        known = method.settings.options()
        for name in ("stations", "hubs"):
            if name in settings and name not in known:
                warn(tr("This method does not use the network's {name}.", name=name))
        return {name: value for name, value in settings.items() if name in known}

    def settings(self) -> dict[str, Any]:
        """The same as keywords of a tool."""
        settings = {"network": self.lines}
        if self.stations is not None:
            settings.update(stations=self.stations, transfer_distance=self.transfer_distance)
        if self.hubs is not None:
            settings.update(hubs=self.hubs)
        return settings
