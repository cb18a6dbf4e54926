"""Finding where and when events concentrate."""

from __future__ import annotations

from typing import Any

from ...core.methods import flexiblescan as _flexiblescan
from ...core.methods import networkscan as _networkscan
from ...core.methods import scan as _scan
from ..result import Result
from .defining import tool


@tool(_scan.METHOD)
def scan(input: Any = None, **settings: Any) -> Result:
    """Kulldorff's scan with circles, ellipses and cylinders, as in SaTScan.

    >>> result = api.tools.scan(town["events"], time_field="date", max_radius=1200, replicates=19)
    >>> str(result.output["start"][0].date())
    '2025-06-01'
    """


@tool(_flexiblescan.METHOD)
def flexiblescan(input: Any = None, **settings: Any) -> Result:
    """Clusters of any connected shape, by Inoue's hierarchical search or Tango's flexible scans.

    >>> counts = {"cases_field": "cases", "population_field": "population"}
    >>> result = api.tools.flexiblescan(town["areas"], search="tango", replicates=19, **counts)
    >>> bool(result.output["rel_risk"][0] > 1)
    True
    """


@tool(_networkscan.METHOD)
def networkscan(input: Any = None, network: Any = None, **settings: Any) -> Result:
    """Clusters along lines: balls by shortest path or, with stations, runs of their cells.

    >>> dated = {"time_field": "date", "stations": town["stations"], "replicates": 19}
    >>> api.tools.networkscan(town["events"], town["railways"], **dated).significant > 0
    True
    """
