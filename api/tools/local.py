"""Models whose coefficients differ from place to place."""

from __future__ import annotations

from typing import Any

from ...core.methods import gwr as _gwr
from ...core.methods import gwrk as _gwrk
from ...core.methods import varyingkrige as _varyingkrige
from ..result import Result
from .defining import tool


@tool(_gwr.METHOD)
def gwr(input: Any, field: Any = None, **settings: Any) -> Result:
    """Geographically weighted regression in space, time or along lines, with GWR4's statistics.

    >>> result = api.tools.gwr(town["prices"], "price", transform="log", covariates=["road_width"])
    >>> "t_road_width" in result.output_coefficients
    True
    """


@tool(_gwrk.METHOD)
def gwrk(input: Any, field: Any = None, **settings: Any) -> Result:
    """Inoue's (2013) GWR-kriging: universal kriging of observations weighted by their nearness.

    >>> sites = town["prices"].head(150)
    >>> api.tools.gwrk(sites, "price", transform="log", bandwidths=[9000]).fitted_bandwidth
    9000.0
    """


@tool(_varyingkrige.METHOD)
def varyingkrige(input: Any, field: Any = None, **settings: Any) -> Result:
    """Kriging in which each covariate's effect is a random field of its own.

    >>> sites = town["prices"].head(150)
    >>> result = api.tools.varyingkrige(sites, "price", transform="log", covariates=["road_width"])
    >>> "b_road_width" in result.output_coefficients
    True
    """
