"""Kriging in space."""

from __future__ import annotations

from typing import Any

from ...core.methods import checkcovariance as _checkcovariance
from ...core.methods import comparemodels as _comparemodels
from ...core.methods import krige as _krige
from ...core.methods import networkkrige as _networkkrige
from ...core.methods import predict as _predict
from ...core.methods import simulate as _simulate
from ...core.methods import variogram as _variogram
from ..result import Result
from .defining import tool


@tool(_krige.METHOD)
def krige(input: Any, field: str, **settings: Any) -> Result:
    """Fit, validate and map. With lines and stations the covariance is Murakami and Tsutsumi's.

    >>> rail = {"network": town["railways"], "stations": town["stations"], "hubs": town["hubs"]}
    >>> prices = town["prices"].head(300)
    >>> result = api.tools.krige(prices, "price", transform="log", pixel_size=500, **rail)
    >>> result.rmse < result.rmse_euclidean, list(result.output.bands)
    (True, ['pred', 'std_err', 'lower', 'upper'])
    """


@tool(_networkkrige.METHOD)
def networkkrige(input: Any, field: str, network: Any, **settings: Any) -> Result:
    """Krige values that are measured on roads or rivers. The lines may be a networkx graph.

    >>> result = api.tools.networkkrige(town["gauges"], "temperature", town["river"])
    >>> result.network_kind, result.rmse < result.rmse_euclidean, list(result.output)[:4]
    ('rivers', True, ['line', 'length_m', 'pred', 'std_err'])
    """


@tool(_checkcovariance.METHOD)
def checkcovariance(network: Any, stations: Any, **settings: Any) -> Result:
    """Check Murakami and Tsutsumi's π/2 rule, and whether the shortest path is valid at r_link.

    >>> api.tools.checkcovariance(town["railways"], town["stations"], r_link=1000).valid
    True
    """


@tool(_variogram.METHOD)
def variogram(input: Any, field: str, **settings: Any) -> Result:
    """Semivariances by distance, direction, network distance and time, classed as in gstat.

    >>> table = api.tools.variogram(town["prices"], "price", transform="log", lags=5).output
    >>> bool(table["gamma"].iloc[0] < table["gamma"].iloc[-1])
    True
    """


@tool(_comparemodels.METHOD)
def comparemodels(input: Any, field: str, **settings: Any) -> Result:
    """Rank least squares, inverse distance and kriging on the same left-out observations.

    >>> api.tools.comparemodels(town["prices"].head(150), "price", transform="log").best
    'euclidean'
    """


@tool(_predict.METHOD)
def predict(model: Any, targets: Any = None, **settings: Any) -> Result:
    """Apply a ``FittedModel`` or a model file of any kind, to features or to a map.

    >>> model = api.tools.krige(town["prices"].head(99), "price", transform="log").output_model
    >>> api.tools.predict(model, extent=(0, 0, 3000, 2000), pixel_size=1000).output["pred"].shape
    (2, 3)
    """


@tool(_simulate.METHOD)
def simulate(model: Any, targets: Any = None, **settings: Any) -> Result:
    """Draw equally likely values from a spatial kriging model, given its observations.

    >>> model = api.tools.krige(town["prices"].head(99), "price", transform="log").output_model
    >>> list(api.tools.simulate(model, town["hubs"], realisations=2).output_targets)[-2:]
    ['sim_1', 'sim_2']
    """
