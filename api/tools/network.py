"""Tools for lines and stations."""

from __future__ import annotations

from typing import Any

from ...core.methods import distancematrix as _distancematrix
from ...core.methods import preparenetwork as _preparenetwork
from ...core.methods import shortestpathtree as _shortestpathtree
from ...core.methods import stationaccess as _stationaccess
from ...core.methods import stationcells as _stationcells
from ..result import Result
from .defining import tool


@tool(_preparenetwork.METHOD)
def preparenetwork(network: Any, **settings: Any) -> Result:
    """The network as the other tools see it: lines joined, stations merged and snapped.

    >>> api.tools.preparenetwork(town["railways"], stations=town["stations"]).pieces
    1
    """


@tool(_stationcells.METHOD)
def stationcells(stations: Any, **settings: Any) -> Result:
    """A cell around each station: Voronoi's, or the catchment by walking along streets.

    >>> cells = api.tools.stationcells(town["stations"], mask=town["areas"]).output
    >>> round(cells["area_m2"].sum() / 1e6)
    280
    """


@tool(_shortestpathtree.METHOD)
def shortestpathtree(network: Any, roots: Any, **settings: Any) -> Result:
    """The cost of reaching every place on the lines from its nearest root, loops included.

    >>> branches = api.tools.shortestpathtree(town["railways"], town["hubs"]).output
    >>> float(branches["cost_from"].min())
    0.0
    """


@tool(_distancematrix.METHOD)
def distancematrix(network: Any, origins: Any, **settings: Any) -> Result:
    """Shortest-path, resistance or hybrid distances: metres, or with a speed field seconds.

    >>> origins = town["prices"].head(3)
    >>> len(api.tools.distancematrix(town["streets"], origins, speed_field="speed_kmh").output)
    9
    """


@tool(_stationaccess.METHOD)
def stationaccess(input: Any, stations: Any, **settings: Any) -> Result:
    """Each feature's nearest station, the metres to it, and the way on to a hub.

    >>> api.tools.stationaccess(town["hubs"], town["stations"]).output["near_stn"][0]
    'Central'
    """
