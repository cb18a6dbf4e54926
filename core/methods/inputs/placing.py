"""Finding each feature's place on a network: by its line's id, its heading, or nearness."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.language import tr
from ...base.parsing.labels import join_keys
from ...base.parsing.numbers import parse_numbers, tidy
from ...models.common.same_site import SiteRegister
from ...models.kriging.network_model import Placing
from ...network.edges import EdgeGraph
from ...network.gaps import LEAST_ODD, LEAST_ODD_ACROSS, are_odd
from ...network.graph import least_by_key
from ...network.snapping import UNNAMED, Hints, Snapped
from ...tables.checks import emptied_codes, named_rows
from ...tables.table import LINES, Table
from ...tables.workspace import Workspace
from .networks import reach_by_gaps
from .observations import Observations
from .targets import Observed, Targets, TargetSettings, read_targets

_POINTS = ("n", "ne", "e", "se", "s", "sw", "w", "nw")
_NAMES = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
_JAPANESE = ("北", "北東", "東", "南東", "南", "南西", "西", "北西")
COMPASS = {
    word + ending: str(45 * number)
    for words, endings in (
        (_POINTS, ("", "b")),
        (_NAMES, ("", "bound")),
        (_JAPANESE, ("", "行", "行き", "向き")),
    )
    for number, word in enumerate(words)
    for ending in endings
}
# A line's heading is taken over this share of it, on either side of its middle.
_AROUND_THE_MIDDLE = 1e-3


# In metres along an edge, for its bearing. A line at over 45° to that runs across it.
_CHORD = np.array([-5.0, 5.0])
_LEAST_COSINE = 0.5**0.5


class Placed(NamedTuple):
    """All features of a table."""

    xy: Array
    """The point, the middle of a line, or the centroid of a polygon."""
    hints: Hints
    snapped: Snapped
    reach: float
    """The metres beyond which they were taken to be off the network."""


def place_features(
    table: Table, placing: Placing, used: Array | None = None, sites: Array | None = None
) -> Placed:
    """Those off the network get NaN for ``along``. The ``used`` ones show what gap is usual.

    ``sites`` (n, 2) are places that stand for the features' own, where they are not NaN.
    """
    hints = Hints.none(len(table))
    if table.dimension == LINES:
        xy, headings = _middles(table)
        hints = hints._replace(headings=headings, is_directed=False)
    else:
        xy = table.points()
    if sites is not None:
        xy = np.where(np.isnan(sites), xy, sites)
    if placing.heading_field and table.has(placing.heading_field):
        hints = hints._replace(headings=_headings(table, placing.heading_field), is_directed=True)
    if placing.edge_field and table.has(placing.edge_field):
        hints = hints._replace(names=_names(table, placing))
    snapped = placing.snap(xy, hints)
    reach = placing.reach
    if placing.judges_gaps:
        # A feature that names its line is on it. The rows of a panel at one place count once.
        gaps = np.where(hints.names == UNNAMED, snapped.gaps, np.nan)
        rows = np.arange(len(xy)) if used is None else used
        if table.dimension == LINES:
            side_streets = _side_streets(table, placing, snapped, gaps, rows)
            gaps[side_streets] = np.inf
        rows = rows[np.sort(np.unique(xy[rows] @ (1, 1j), return_index=True)[1])]
        reach = reach_by_gaps(
            gaps[rows],
            reach,
            table.name,
            lambda far: named_rows(table, rows[far]),
            table.workspace.progress,
        )
        snapped = snapped._replace(along=np.where(gaps > reach, np.nan, snapped.along))
    return Placed(xy, hints, snapped, reach)


def _side_streets(
    table: Table, placing: Placing, snapped: Snapped, gaps: Array, rows: Array
) -> Array:
    """Those of these lines that lie oddly far from the network. No GPS error explains that."""
    odd = rows[are_odd(gaps[rows], placing.reach, LEAST_ODD_ACROSS)]
    edges = snapped.edges[odd]
    shares = (snapped.along[odd] + _CHORD[:, None]) / placing.graph.lengths[edges]
    before, after = (placing.graph.places(edges, each.clip(0, 1)) for each in shares)
    along = np.abs(((after - before) * _middles(table)[1][odd]).sum(axis=1))
    is_across = along < _LEAST_COSINE * np.hypot(*(after - before).T)
    apart = odd[is_across | (gaps[odd] > LEAST_ODD)]
    if len(apart):
        table.workspace.warn(
            tr(
                'Layer "{layer}": {count:,} lines lie beside the network, where the others lie on '
                "it (rows {rows}). They were taken for roads that it lacks. To use them, set the "
                "snap distance.",
                layer=table.name,
                count=len(apart),
                rows=named_rows(table, apart),
            )
        )
    return apart


def sites_on_lines(observations: Observations) -> tuple[Array, SiteRegister | None]:
    """The site (n, 2) of each feature of a panel, or NaN; and the register of those sites.

    Lines were matched by their centroids, but count at their middles.
    """
    table = observations.table
    places = observations.places
    register = places.register
    sites = np.full((len(table), 2), np.nan)
    if register is None:
        return sites, None
    site = cKDTree(register.xy).query(places.xy)[1]
    if table.dimension == LINES:
        last = least_by_key(site, -places.extra["time"])
        xy = register.xy.copy()
        xy[site[last]] += (_middles(table)[0] - table.points())[observations.rows[last]]
        register = replace(register, xy=xy)
    sites[observations.rows] = register.xy[site]
    return sites, register


def read_targets_on(
    placing: Placing, settings: TargetSettings, observed: Observed, workspace: Workspace
) -> Targets:
    """The features get their edges. A covariate that they lack comes from the lines."""
    supplied = {*(settings.covariate_values or {}), *(settings.covariate_rasters or {})}
    of_lines = [name for name in placing.covariates if name not in supplied]
    others = {name: usual for name, usual in observed.typical.items() if name not in of_lines}
    targets = read_targets(settings, observed._replace(typical=others), workspace)
    features = targets.features
    if features is None:
        return targets
    table = features.table
    is_moved = (features.places.xy != table.points()).any(axis=1, keepdims=True)
    sites = np.where(is_moved, features.places.xy, np.nan)
    xy, _, snapped, reach = place_features(table, placing, sites=sites)
    if far := int((np.isfinite(xy).all(axis=1) & np.isnan(snapped.along)).sum()):
        workspace.warn(
            tr(
                'Layer "{layer}": {count:,} features are off the network, and got NULL. The snap '
                "distance is {snap:g} m.",
                layer=table.name,
                count=far,
                snap=reach,
            )
        )
    own = {
        name: emptied_codes(table, name, table.covariate(name, observed.typical[name]))
        for name in of_lines
        if table.has(name) and name in observed.typical
    }
    places = targets.covariates.places(xy, {**features.fields, **own})
    located = placing.located(places, snapped.edges, snapped.along)
    return replace(targets, features=replace(features, places=located))


def _middles(table: Table) -> tuple[Array, Array]:
    """Of each feature's longest part: the place halfway along it, and its heading there."""
    xy = np.full((len(table), 2), np.nan)
    headings = np.zeros((len(table), 2))
    lines, rows = table.lines()
    if lines:
        apart = EdgeGraph.drawn(lines, rows, np.arange(len(rows)), np.arange(len(rows)))
        parts = least_by_key(rows, -apart.drawn_lengths)
        before, after = (apart.places(parts, 0.5 + side * _AROUND_THE_MIDDLE) for side in (-1, 1))
        sizes = np.maximum(np.hypot(*(after - before).T), np.finfo(float).tiny)
        xy[rows[parts]] = apart.middles(parts)
        headings[rows[parts]] = (after - before) / sizes[:, None]
    return xy, headings


def _headings(table: Table, field: str) -> Array:
    words = [tidy(label or "") for label in table.labels(field)]
    with table.blame(field):
        angles = np.radians(parse_numbers([COMPASS.get(word, word) or None for word in words]))
    return np.nan_to_num(np.column_stack([np.sin(angles), np.cos(angles)]))


def _names(table: Table, placing: Placing) -> Array:
    numbers = {key: number for number, key in enumerate(placing.keys)}
    keys = join_keys(table.labels(placing.edge_field))
    names = np.array([numbers.get(key, UNNAMED) for key in keys])
    unknown = [key for key, name in zip(keys, names) if key is not None and name == UNNAMED]
    if unknown:
        text = tr(
            '{count:,} features name a line that the network lacks, such as "{example}". They '
            "were put on the nearest line.",
            count=len(unknown),
            example=unknown[0],
        )
        table.warn_about(placing.edge_field, text)
    return names
