"""Short forms that fit a model. Each ``fit`` also takes any setting of its tool."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..core.base.errors import NetKrigError
from ..core.base.language import tr
from ..core.base.options import Flag, unknown_name
from ..core.methods import gwr, gwrk, krige, spacetimekrige, traveltime, varyingkrige
from ..core.methods.method import Method
from ..core.methods.outputs.predictions import SummarySettings
from .fitted import FittedModel
from .network import Network
from .result import run


@dataclass(frozen=True)
class _Trended:
    transform: str = "none"
    covariates: Sequence[str] = ()

    def _observations(self, points: Any, value: str) -> dict[str, Any]:
        trend = {"transform": self.transform, "covariates": self.covariates}
        return {"input": points, "field": value, **trend}


@dataclass(frozen=True)
class Kriging(_Trended):
    """Euclidean kriging or, with a network, Murakami and Tsutsumi's hybrid: ``tools.krige``.

    Args:
        transform: none, log, box_cox, normal_score, indicator or automatic.
        covariates: columns that help to explain the value. Text is taken as categories.
        family: exponential, matern, gaussian or spherical. ``None`` averages the plausible.
        given: parameters to hold, named as in the toolbox but in lower case. Ranges are metres,
            and variances are on the scale of the transform.
        neighbours: predict from so many observations. ``None`` is exact up to 3,000.
        varying: let the coefficients vary over the map, as ``tools.varyingkrige``.

    >>> railway = api.Network(town["railways"], town["stations"], town["hubs"])
    >>> model = api.Kriging("log", given={"nugget": 0.002}).fit(town["prices"], "price", railway)
    >>> model.rmse < model.result.rmse_euclidean
    True
    """

    family: str | None = None
    given: Mapping[str, float] = field(default_factory=dict)
    neighbours: int | None = None
    varying: bool = False

    def fit(
        self, points: Any, value: str, network: Network | None = None, **settings: Any
    ) -> FittedModel:
        """To the column ``value`` of a GeoDataFrame, with any further settings of the tool."""
        method: Method[Any, Any] = (
            varyingkrige.METHOD if _flag("varying", self.varying) else krige.METHOD
        )
        own = {
            **self._observations(points, value),
            **_hybrid(network),
            **_held(method, self.given),
            "family": self.family,
            "neighbours": self.neighbours,
        }
        return _fitted(method, own, settings)


@dataclass(frozen=True)
class SpaceTimeKriging(_Trended):
    """Kriging in space and time, as ``tools.spacetimekrige``. A later time gives a forecast.

    Args:
        transform: none, log, box_cox, normal_score, indicator or automatic.
        covariates: columns that help to explain the value.
        structure: sum; metric, after Inoue (2013); or separable, after Murakami.
        given: parameters to hold, in lower case. Ranges in time are years if the times are years
            or months, else days or your own numbers.

    >>> panel = town["price_panel"].query("site_id < 20")
    >>> model = api.SpaceTimeKriging("log").fit(panel, "price", "year")
    >>> len(model.predict(town["hubs"].assign(year=2027), "year"))
    1
    """

    structure: str = "sum"
    given: Mapping[str, float] = field(default_factory=dict)

    def fit(
        self, points: Any, value: str, time: str, network: Network | None = None, **settings: Any
    ) -> FittedModel:
        """To a GeoDataFrame with a row for each site and time, with any further settings."""
        own = {
            **self._observations(points, value),
            **_hybrid(network),
            **_held(spacetimekrige.METHOD, self.given),
            "time_field": time,
            "structure": self.structure,
        }
        return _fitted(spacetimekrige.METHOD, own, settings)


@dataclass(frozen=True)
class GWR(_Trended):
    """Geographically weighted regression, as ``tools.gwr``.

    Args:
        transform: none, log, box_cox, normal_score, indicator or automatic.
        covariates: the columns whose effects may differ over the map.
        bisquare: the bisquare kernel, in place of the Gaussian exp(−(d/δ)²).
        adaptive: the bandwidth is a number of neighbours.
        bandwidth: δ in metres, or that number. ``None`` searches for it.
        kriged: Inoue's (2013) GWR-kriging, as ``tools.gwrk``.

    >>> streets = api.Network(town["streets"])
    >>> model = api.GWR("log", ["road_width"]).fit(town["prices"].head(150), "price", streets)
    >>> model.result.fitted_bandwidth > 0
    True
    """

    bisquare: bool = False
    adaptive: bool = False
    bandwidth: float | None = None
    kriged: bool = False

    def fit(
        self, points: Any, value: str, network: Network | None = None, **settings: Any
    ) -> FittedModel:
        """To a GeoDataFrame, with distances along any network, and any further settings."""
        own = {
            **self._observations(points, value),
            **({} if network is None else _checked(network).settings_for(gwr.METHOD)),
            "kernel": "bisquare" if _flag("bisquare", self.bisquare) else None,
            "adaptive": self.adaptive,
            "bandwidth": self.bandwidth,
        }
        method: Method[Any, Any] = gwrk.METHOD if _flag("kriged", self.kriged) else gwr.METHOD
        return _fitted(method, own, settings)


@dataclass(frozen=True)
class TravelTimes:
    """Miura's kriging of travel times in four dimensions, as ``tools.traveltime``.

    Args:
        log: model the logarithm, for times whose errors grow with their length.

    >>> model = api.TravelTimes(log=True).fit(town["trips"].head(200), "minutes", "departure")
    >>> bool((model.predict(town["trips"].tail(), "departure")["pred"] > 0).all())
    True
    """

    log: bool = False

    def fit(self, trips: Any, value: str, time: str | None = None, **settings: Any) -> FittedModel:
        """To lines from origin to destination, with times in any unit and any departures."""
        transform = "log" if _flag("log", self.log) else None
        own = {"input": trips, "field": value, "time_field": time, "transform": transform}
        if isinstance(settings.get("network"), Network):
            own.update(settings.pop("network").settings_for(traveltime.METHOD))
        return _fitted(traveltime.METHOD, own, settings)


def _fitted(method: Method[Any, Any], own: dict[str, Any], settings: dict[str, Any]) -> FittedModel:
    """A further setting takes the place of the short form's own."""
    result = run(method, {**own, **settings})
    summary = {name: settings[name] for name in SummarySettings.options() if name in settings}
    return replace(result.output_model, result=result, summary=summary)


def _held(method: Method[Any, Any], given: Mapping[str, float]) -> Mapping[str, float]:
    names = method.settings.fixable_names()
    if "smoothness" in method.settings.options():
        names.append("smoothness")
    for name in given:
        if name not in names:
            raise unknown_name(name, names)
    return given


def _hybrid(network: Network | None) -> dict[str, Any]:
    """The model's targets are not known yet, so it must be valid anywhere."""
    return {} if network is None else {**_checked(network).settings(), "every_cell": True}


def _checked(network: Any) -> Network:
    if not isinstance(network, Network):
        raise NetKrigError(tr("Give the network as api.Network(lines, stations)."))
    return network


def _flag(name: str, value: Any) -> bool:
    flag = Flag(name, "")
    flag.name = name
    return flag.checked(value)
