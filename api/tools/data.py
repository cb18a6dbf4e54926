"""Data to start from."""

from __future__ import annotations

from typing import Any

from ...core.methods import landprices as _landprices
from ...core.methods import sampledata as _sampledata
from ..result import Result
from .defining import tool


@tool(_sampledata.METHOD)
def sampledata(**settings: Any) -> Result:
    """A simulated town in EPSG:6677. Its ``output`` is a GeoDataFrame for each layer, by name.

    >>> town = api.tools.sampledata().output
    >>> len(town["prices"])
    500
    """


@tool(_landprices.METHOD)
def landprices(input: Any, **settings: Any) -> Result:
    """Japan's official land prices (National Land Numerical Information L01, L02), in yen/m².

    Read the file with ``geopandas.read_file(path, encoding="cp932")``. This simulated one has one
    site, in the columns of the 2025 edition:

    >>> columns = {f"L01_{number:03}": "000" for number in range(1, 147)}
    >>> columns.update(L01_007=2025, L01_008=500_000, L01_103=480_000, L01_104=500_000)
    >>> api.tools.landprices(town["hubs"].assign(**columns)).output_panel["year"].tolist()
    [2024, 2025]
    """
