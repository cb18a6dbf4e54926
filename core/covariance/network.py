"""The network part of Murakami and Tsutsumi's hybrid covariance, exp(−d*).

With ρ a point's distance to its nearest station and θ the angle between two points of one cell:

    other cells:  d* = (ρi + ρj)/r_node1 + d_link/r_link
    same cell:    d* = the lesser of |ρi − ρj|/r_node1 + min(ρi, ρj)·θ/r_node2, around the station,
                       and (ρi + ρj)/r_node1, through it
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.progress import Progress
from ..base.rows import in_parts
from ..base.storage import saved
from ..network.stations_graph import StationGraph
from .kernel import Finder, Finding, Kernel, KernelZones, Slopes, Space, Values
from .links import NEGLIGIBLE, Links, uncertified
from .sites import Pairs, Sites

MAX_NODE_RATIO = math.pi / 2
# Above this r_node1/r_node2, the way through the station is the shorter one for some pairs.
THROUGH_STATION_RATIO = 2 / math.pi
# Stands for an infinite d_link, whose derivative would be undefined.
UNREACHABLE = 1e14
# Likewise for the way around a station between places in two cells.
NO_WAY = 1e40
# Where more than this share of the pairs lie in one cell, picking them out does not pay.
FEW_PAIRS = 0.2
CELLS_AT_ONCE = 64


def node_finding(values: Values) -> Finding:
    """Whether r_node1 ≤ (π/2)·r_node2."""
    bound = MAX_NODE_RATIO * values["r_node2"]
    if values["r_node1"] <= bound * (1 + 1e-12):
        holds = tr("The rule r_node1 ≤ (π/2)·r_node2 holds.")
        return Finding(True, f"{holds} {through_station_note(values)}".strip())
    refusal = tr(
        "r_node1 = {r_node1:,.6g} m and r_node2 = {r_node2:,.6g} m break the rule "
        "r_node1 ≤ (π/2)·r_node2 = {bound:,.6g} m. Lower r_node1 or raise r_node2.",
        r_node1=values["r_node1"],
        r_node2=values["r_node2"],
        bound=bound,
    )
    return Finding(False, refusal)


def check_node_ranges(values: Values) -> None:
    """Refuse values that break that rule. One of the two may be left to a fit."""
    if "r_node1" in values and "r_node2" in values:
        holds, text = node_finding(values)
        if not holds:
            raise NetKrigError(text)


def through_station_note(values: Values) -> str:
    """Says that the way through the station is in use; empty if it is not."""
    ratio = values["r_node1"] / values["r_node2"]
    if ratio <= THROUGH_STATION_RATIO:
        return ""
    return tr(
        "r_node1/r_node2 is {ratio:.3g}, above 2/π, so the way through the station is in use for "
        "points on opposite sides of it.",
        ratio=ratio,
    )


def cells_holding(graph: StationGraph, places: Iterable[Array]) -> Array:
    """The stations in whose cells any of these chunks of (n, 2) places lie."""
    is_used = np.zeros(len(graph.xy), dtype=bool)
    for xy in places:
        is_used[graph.nearest(xy[np.isfinite(xy).all(axis=1)])[0]] = True
    return np.flatnonzero(is_used)


def locate(graph: StationGraph, xy: Array) -> Sites:
    """Sites that know their cell, and their distance and bearing from its station."""
    cell, radius = graph.nearest(xy)
    east, north = (xy - graph.xy[cell]).T
    return Sites({"xy": xy, "cell": cell, "radius": radius, "bearing": np.arctan2(north, east)})


class _Lags(NamedTuple):
    """In metres."""

    through: Array
    link: Array
    near: Any
    """An index of pairs that holds all which share a cell; the next two are given for those."""
    radial: Array
    arc: Array

    def distance(self, values: Values) -> tuple[Array, Array]:
        """d*, and for the near pairs whether their way leads around their station."""
        per_metre = 1 / values["r_node1"]
        distance = self.through * per_metre
        distance += self.link * (1 / values["r_link"])
        around = self.radial * per_metre
        around += self.arc * (1 / values["r_node2"])
        through = distance[self.near]
        is_around = around < through
        distance[self.near] = np.minimum(around, through, out=through)
        return distance, is_around


@saved("network_kernel")
@dataclass(frozen=True)
class NetworkKernel(Kernel):
    """exp(−d*)."""

    links: Links

    def distance(self, pairs: Pairs, values: Values) -> Array:
        """d*, which has no unit; infinite between pieces of the network."""
        lags = self._lags(pairs)
        return np.where(lags.link < UNREACHABLE, lags.distance(values)[0], np.inf)

    def evaluate(
        self, pairs: Pairs, values: Values, wanted: Collection[str]
    ) -> tuple[Array, Slopes]:
        lags = self._lags(pairs)
        distance, is_around = lags.distance(values)
        # exp is slow where it underflows.
        np.negative(np.minimum(distance, NEGLIGIBLE, out=distance), out=distance)
        correlation = np.exp(distance, out=distance)
        slopes = {}
        if "r_link" in wanted:
            slopes["r_link"] = lags.link * correlation
        if "r_node1" in wanted:
            slopes["r_node1"] = lags.through.copy()
            slopes["r_node1"][lags.near] = np.where(is_around, lags.radial, lags.through[lags.near])
            slopes["r_node1"] *= correlation
        if "r_node2" in wanted:
            slopes["r_node2"] = np.zeros(pairs.shape)
            slopes["r_node2"][lags.near] = lags.arc * is_around * correlation[lags.near]
        for name, slope in slopes.items():
            slope *= values[name] ** -2
        return correlation, slopes

    def spaces(self, values: Values) -> list[Space]:
        return [lambda sites: sites["xy"] / min(values["r_node1"], values["r_link"])]

    def finders(self, pool: Sites, values: Values) -> list[Finder]:
        index = _CellIndex.of(pool, len(self.links.graph.xy))
        return [partial(_down_the_line, self.links, index, values)]

    def zones(self, targets: Sites, observed: Sites, values: Values) -> KernelZones:
        cells, of_targets = np.unique(targets["cell"], return_inverse=True)
        logs = -targets["radius"] / values["r_node1"]
        return KernelZones(of_targets, logs, np.isin(observed["cell"], cells))

    def site_columns(self, sites: Sites) -> dict[str, Array]:
        # A trend with the distance to the station has located the sites already.
        return {} if "cell" in sites.columns else locate(self.links.graph, sites["xy"]).columns

    def within_zones(self, moved: Sites) -> Sites:
        east, north = (moved["xy"] - self.links.graph.xy[moved["cell"]]).T
        return moved.adding(radius=np.hypot(east, north), bearing=np.arctan2(north, east))

    def findings(self, sites: Sites, values: Values) -> list[Finding]:
        if self.links.certifies(np.unique(sites["cell"]), values["r_link"]):
            certificate = Finding(True, tr("The covariance is certified at this r_link."))
        else:
            text = tr(
                "The shortest path is not certified at this r_link; a run will use resistance "
                "distance."
            )
            certificate = Finding(False, text)
        return [node_finding(values), certificate]

    def check_targets(
        self, sites: Sites, values: Values, targets: Iterable[Array], progress: Progress
    ) -> None:
        """A saved model may be asked about cells that its certificate did not cover."""
        self.links.prepare(progress.still())
        stations = np.union1d(sites["cell"], cells_holding(self.links.graph, targets))
        r_link = values["r_link"]
        if not self.links.certifies(stations, r_link):
            longest = self.links.longest_range(stations, r_link, progress)
            raise NetKrigError(
                tr(
                    "The targets lie in cells that the model was not fitted for. {cause}",
                    cause=uncertified(r_link, longest, len(stations)),
                )
            )

    def _lags(self, pairs: Pairs) -> _Lags:
        return pairs.lag(self.links, self._measure)

    def _measure(self, pairs: Pairs) -> _Lags:
        cells = [_without_repeats(side) for side in pairs.column("cell")]
        radii = pairs.column("radius")
        sides = (*radii, *pairs.column("bearing"))
        link = np.minimum(self.links.between(*cells), UNREACHABLE)
        is_same = cells[0] == cells[1]
        if np.count_nonzero(is_same) > FEW_PAIRS * is_same.size:
            radial, arc = _way_around(*sides)
            radial += ~is_same * NO_WAY
            return _Lags(radii[0] + radii[1], link, ..., radial, arc)
        near = np.unravel_index(np.flatnonzero(np.broadcast_to(is_same, pairs.shape)), pairs.shape)
        radial, arc = _way_around(*(np.broadcast_to(side, pairs.shape)[near] for side in sides))
        return _Lags(radii[0] + radii[1], link, near, radial, arc)


def _without_repeats(cells: Array) -> Array:
    """The pixels of each block (blocks, pixels, 1) of a map share a cell, so one stands for all."""
    return cells[:, :1] if cells.ndim == 3 and (cells == cells[:, :1]).all() else cells


def _way_around(
    radius_i: Array, radius_j: Array, bearing_i: Array, bearing_j: Array
) -> tuple[Array, Array]:
    """The metres outwards, and those along the inner circle."""
    radial = radius_i - radius_j
    arc = bearing_i - bearing_j
    np.abs(arc, out=arc)
    np.minimum(arc, 2 * math.pi - arc, out=arc)
    arc *= np.minimum(radius_i, radius_j)
    return np.abs(radial, out=radial), arc


def hybrid_distances(links: Links, first: Array, second: Array, values: Values) -> Array:
    """d* from each of the first points to each of the second; NaN for one without a place."""
    rows, columns = (np.flatnonzero(np.isfinite(xy).all(axis=1)) for xy in (first, second))
    pairs = Pairs.grid(locate(links.graph, first[rows]), locate(links.graph, second[columns]))
    distances = np.full((len(first), len(second)), np.nan)
    distances[np.ix_(rows, columns)] = NetworkKernel(links).distance(pairs, values)
    return distances


class _CellIndex(NamedTuple):
    """A pool's rows by cell, each cell's from its station outwards."""

    starts: Array
    sizes: Array
    rows: Array
    radii: Array

    @classmethod
    def of(cls, pool: Sites, stations: int) -> _CellIndex:
        rows = np.lexsort((pool["radius"], pool["cell"]))
        sizes = np.bincount(pool["cell"], minlength=stations)
        return cls(np.cumsum(sizes) - sizes, sizes, rows, pool["radius"][rows])


def _down_the_line(
    links: Links, index: _CellIndex, values: Values, targets: Sites, count: int
) -> Array:
    """The pool's rows nearest by d* to each target's station, which a whole cell shares."""
    cells, of_target = np.unique(targets["cell"], return_inverse=True)
    parts = in_parts(cells, CELLS_AT_ONCE)
    found = [_nearest_to_stations(links, index, values, part, count) for part in parts]
    return np.vstack(found)[of_target]


def _nearest_to_stations(
    links: Links, index: _CellIndex, values: Values, cells: Array, count: int
) -> Array:
    near, link = (each[cells][..., None] for each in links.closest)
    depth = np.arange(min(count, index.sizes.max()))
    positions = np.minimum(index.starts[near] + depth, len(index.rows) - 1)
    cost = link / values["r_link"] + index.radii[positions] / values["r_node1"]
    cost = np.where(depth < index.sizes[near], cost, np.inf).reshape(len(cells), -1)
    best = np.argpartition(cost, min(count, cost.shape[1]) - 1, axis=1)[:, :count]
    found = np.take_along_axis(positions.reshape(len(cells), -1), best, axis=1)
    return index.rows[found]
