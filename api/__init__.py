"""NetKrig on GeoDataFrames and networkx graphs. Nothing here needs QGIS.

``api.tools`` has a function for each tool of the toolbox, with all its settings and outputs. The
classes and functions here are short forms of the commonest ones. Both run the same methods as the
toolbox, so they give its numbers, its warnings and its refusals.

Frames may be in any CRS; distances are metres. Warnings go through Python's ``warnings``, and bad
input raises ``NetKrigError``. In QGIS, call this from the console and not from a background task,
where pyproj can crash.
"""

from __future__ import annotations

from ..core.base.errors import NetKrigError
from . import tools
from .fitted import FittedModel, load
from .models import GWR, Kriging, SpaceTimeKriging, TravelTimes
from .network import Network
from .rasters import Raster
from .result import Result
from .short_forms import gravity_flows, scan

__all__ = [
    "GWR",
    "FittedModel",
    "Kriging",
    "NetKrigError",
    "Network",
    "Raster",
    "Result",
    "SpaceTimeKriging",
    "TravelTimes",
    "gravity_flows",
    "load",
    "scan",
    "tools",
]
