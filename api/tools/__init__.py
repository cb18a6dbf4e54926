"""A function for each tool of the toolbox, with all its settings. Each returns a ``Result``.

A setting is named as the tool's parameter, in lower case; ``help`` on a function lists them. A
layer is a GeoDataFrame, a table any DataFrame, and lines may be a networkx graph. A choice is its
name or its number.

An output is asked for with ``True`` and declined with ``False``. Unasked, a tool gives the layers
that its dialog would, the model, and the map if ``pixel_size`` or ``extent`` is given. ``report``
and ``output_model`` may also be paths to write to.

In the examples, ``town`` is ``sampledata().output``.
"""

from __future__ import annotations

from .clusters import flexiblescan, networkscan, scan
from .data import landprices, sampledata
from .kriging import (
    checkcovariance,
    comparemodels,
    krige,
    networkkrige,
    predict,
    simulate,
    variogram,
)
from .local import gwr, gwrk, varyingkrige
from .network import distancematrix, preparenetwork, shortestpathtree, stationaccess, stationcells
from .spacetime import forecast, spacetimekrige, updatemodel
from .trips import odflows, traveltime

__all__ = [
    "checkcovariance",
    "comparemodels",
    "distancematrix",
    "flexiblescan",
    "forecast",
    "gwr",
    "gwrk",
    "krige",
    "landprices",
    "networkkrige",
    "networkscan",
    "odflows",
    "predict",
    "preparenetwork",
    "sampledata",
    "scan",
    "shortestpathtree",
    "simulate",
    "spacetimekrige",
    "stationaccess",
    "stationcells",
    "traveltime",
    "updatemodel",
    "variogram",
    "varyingkrige",
]
