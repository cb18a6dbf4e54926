"""Adding the network to a fitted Euclidean model, by a link metric that keeps it valid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Callable, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...covariance.kernel import Kernel, Mixture
from ...covariance.links import MAX_CERTIFIED, RESISTANCE, SHORTEST_PATH, Links, too_many
from ...covariance.network import (
    MAX_NODE_RATIO,
    THROUGH_STATION_RATIO,
    NetworkKernel,
    check_node_ranges,
)
from ...covariance.parameters import Parameter, starting_at
from ...engine.estimation import Estimate, polish, screen
from ...network.stations_graph import StationGraph
from .euclidean import Scales
from .model import KrigingModel

MAX_ARC_RATIO = 100.0
LEAST_SHARE = 1e-6


@dataclass(frozen=True)
class NetworkSettings:
    graph: StationGraph
    metric: str | None = None
    """``None`` takes the shortest path when it is certified at the fitted range."""
    given: Mapping[str, float] = field(default_factory=dict)
    target_cells: Array = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    """The cells in which the model will predict; the certificate covers them too."""

    def __post_init__(self) -> None:
        if "r_node1" in self.given and "r_node2" in self.given:
            check_node_ranges(self.given["r_node1"], self.given["r_node2"])


class Base(NamedTuple):
    """A Euclidean fit, and how to build its signal around another spatial correlation."""

    estimate: Estimate
    correlation: Kernel
    signal: Callable[[Kernel], Kernel]


class HybridFit(NamedTuple):
    estimate: Estimate
    base: Base
    links: Links
    reason: str = ""
    """Which link metric was used, and why."""

    def polished(self, neighbours: int | None, progress: Progress) -> HybridFit:
        return self._replace(estimate=polish(self.estimate, neighbours, progress))


def fit_hybrid(
    bases: Sequence[Base],
    network: NetworkSettings,
    neighbours: int | None,
    progress: Progress = SILENT,
) -> HybridFit:
    """Fit λ·exp(−d*) + (1 − λ)·correlation in place of the correlation of the best base."""
    stations = np.union1d(bases[0].estimate.problem.sites["cell"], network.target_cells)
    parameters = network_parameters(network.given, bases[0].estimate)
    reason = tr("Links are measured by resistance distance, as asked.")
    fit = None
    if network.metric is None and len(stations) > MAX_CERTIFIED:
        reason = tr(
            "Links are measured by resistance distance. {cause}", cause=too_many(len(stations))
        )
    elif network.metric != RESISTANCE:
        links = Links(network.graph, SHORTEST_PATH)
        fit, reason = _by_shortest_path(
            bases, links, stations, parameters, network, neighbours, progress.part(0, 0.6)
        )
    if fit is None:
        links = Links(network.graph, RESISTANCE)
        progress = progress.part(0.3, 1)
        links.prepare(progress.part(0, 0.1))
        rough = _screen(bases, links, parameters, progress.part(0.1, 0.5))
        fit = rough.polished(neighbours, progress.part(0.5, 1))
    progress.info(reason)
    if (note := through_station_note(fit.estimate.values)) is not None:
        progress.info(note)
    return fit._replace(reason=reason)


def through_station_note(values: Mapping[str, float]) -> str | None:
    ratio = values["r_node1"] / values["r_node2"]
    if ratio <= THROUGH_STATION_RATIO:
        return None
    return tr(
        "r_node1/r_node2 is {ratio:.3g}, above 2/π, so the way through the station is in use for "
        "points on opposite sides of it.",
        ratio=ratio,
    )


def uncertified(r_link: float, longest: float, count: int) -> str:
    return tr(
        "With the shortest path, r_link = {r_link:,.0f} m is not a valid covariance on these "
        "{count:,} stations, because the network has loops. It is certified up to {longest:,.0f} "
        "m. Lower r_link, or use resistance distance.",
        r_link=r_link,
        longest=np.floor(longest),
        count=count,
    )


def check_certificate(model: KrigingModel, target_cells: Array, progress: Progress) -> None:
    """A saved model may be asked about cells that its certificate did not cover."""
    for kernel in model.problem.covariance.signal.walk():
        if isinstance(kernel, NetworkKernel):
            kernel.links.prepare(progress.part(0, 0))
            stations = np.union1d(model.problem.sites["cell"], target_cells)
            r_link = model.values["r_link"]
            if not kernel.links.certifies(stations, r_link):
                longest = kernel.links.longest_range(stations, r_link, progress)
                raise NetKrigError(
                    tr(
                        "The targets lie in cells that the model was not fitted for. {cause}",
                        cause=uncertified(r_link, longest, len(stations)),
                    )
                )


def network_parameters(given: Mapping[str, float], base: Estimate) -> list[Parameter]:
    sites = base.problem.sites
    scales = Scales.of(sites["xy"])
    radius = float(np.median(sites["radius"]))
    # A long range inflates the sill far beyond the variance that the network could explain.
    sill = next(parameter for parameter in base.parameters if parameter.reference is not None)
    usual_share = min(1.0, (sill.reference or 1.0) / base.values[sill.name])
    size = max(radius, scales.spacing)
    share = Parameter(
        "network_share",
        tr("Network share λ"),
        "",
        tuple(usual_share * start for start in (0.3, 0.15, 0.5)),
        LEAST_SHARE,
        1 - LEAST_SHARE,
        given.get("network_share"),
        is_share=True,
    )
    link_starts = (4 * size, 1.5 * size, max(12 * size, scales.extent / 4))
    link = scales.range("r_link", tr("Range along links r_link"), link_starts, given.get("r_link"))
    label = tr("Range from the station r_node1")
    radial = scales.range("r_node1", label, (2 * size, size, 8 * size), given.get("r_node1"))
    if "r_node2" in given:
        upper = min(radial.upper, MAX_NODE_RATIO * given["r_node2"])
        radial = replace(radial, lower=min(radial.lower, upper / 10), upper=upper)
    first = radial.starts if radial.given is None else (radial.given,)
    around = Parameter(
        "r_node2",
        tr("Range around the station r_node2"),
        "m",
        tuple(1.2 * start for start in first),
        1 / MAX_NODE_RATIO,
        MAX_ARC_RATIO,
        given.get("r_node2"),
        relative_to="r_node1",
    )
    return [share, link, radial, around]


def _by_shortest_path(
    bases: Sequence[Base],
    links: Links,
    stations: Array,
    parameters: list[Parameter],
    network: NetworkSettings,
    neighbours: int | None,
    progress: Progress,
) -> tuple[HybridFit | None, str]:
    """The fit, or ``None`` if resistance distance must take over; and the reason."""
    share, link, *nodes = parameters
    forced = network.metric == SHORTEST_PATH
    ceiling = link.given or link.upper
    longest = links.longest_range(stations, ceiling, progress)
    fit = None
    if link.given is None or longest == ceiling:
        bounded = replace(link, lower=min(link.lower, longest / 10), upper=longest)
        fit = _screen(bases, links, [share, bounded, *nodes], progress.part(0, 0.5))

    def wants_more(fit: Estimate) -> bool:
        held_back = longest < ceiling and fit.at_bounds.get("r_link") == "upper"
        return held_back and not forced

    r_link = ceiling
    if fit is not None and not wants_more(fit.estimate):
        fit = fit.polished(neighbours, progress.part(0.5, 1))
        r_link = fit.estimate.values["r_link"]
        if not wants_more(fit.estimate) and links.certifies(stations, r_link):
            return fit, tr(
                "Links are measured by the shortest path, which is certified at r_link = "
                "{r_link:,.0f} m on the {count:,} stations in use.",
                r_link=r_link,
                count=len(stations),
            )
    if forced:
        raise NetKrigError(uncertified(r_link, longest, len(stations)))
    return None, tr(
        "Links are measured by resistance distance. The network has loops, so on the {count:,} "
        "stations in use the shortest path is certified only up to r_link = {longest:,.0f} m, and "
        "the model needs a longer range.",
        count=len(stations),
        longest=np.floor(longest),
    )


def _screen(
    bases: Sequence[Base], links: Links, parameters: list[Parameter], progress: Progress
) -> HybridFit:
    found = []
    for base, part in progress.parts(bases):
        start = base.estimate
        mixed = base.signal(Mixture((NetworkKernel(links), base.correlation), "network_share"))
        problem = replace(start.problem, covariance=replace(start.problem.covariance, signal=mixed))
        rough = screen(problem, starting_at(start.parameters, start.values) + parameters, part)
        found.append(HybridFit(rough, base, links))
    return max(found, key=lambda each: each.estimate.log_likelihood)
