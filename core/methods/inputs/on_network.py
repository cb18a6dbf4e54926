"""Observations on the lines of a network: their settings, and reading them."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Choices
from ...base.parsing.labels import is_missing, join_keys
from ...base.parsing.roads import names_road_class, road_class_rank
from ...base.settings import Several
from ...covariance.edge_terms import EDGE_TERMS, EUCLIDEAN
from ...covariance.on_edges import LinearNetwork
from ...models.kriging.network_model import Placing
from ...network.problems import Problems
from ...network.snapping import UNNAMED, Snapped
from ...tables.checks import emptied_codes
from ...tables.options import Column, Columns
from ...tables.table import Table
from .covariances import FieldSettings, NeighbourSettings
from .covariates import informative
from .linear_network import LinearNetworkSettings
from .networks import automatic_snap_distance
from .observations import Observations, ObservationSettings, read_observations
from .panels import TimeSettings, read_with_any_times
from .placing import place_features, sites_on_lines

MOST_CLASSES = 40


class EdgeSettings(LinearNetworkSettings):
    """What values on a network need besides the settings of any kriging."""

    snap_distance: float = automatic_snap_distance()
    line_covariates: tuple[str, ...] = Columns(
        Phrase("Covariates from the lines"),
        Phrase("Fields of the network, such as the road class. Each place gets those of its line."),
        "network",
    )
    edge_field: str = Column(
        Phrase("Line id field of the observations"),
        Phrase("Names the line that each observation is on, where the nearest may be wrong."),
        "input",
        advanced=True,
        needs=["network"],
    )
    edge_id_field: str = Column(
        Phrase("Id field of the lines"),
        Phrase("Empty: the field of the same name as the observations' line id field."),
        "network",
        advanced=True,
    )
    heading_field: str = Column(
        Phrase("Heading field of the observations"),
        Phrase(
            "The direction of travel: degrees clockwise from north, or N, NE, E and so on. It "
            "picks the carriageway that is drawn that way."
        ),
        "input",
        advanced=True,
        needs=["network"],
    )
    terms: tuple[str, ...] = Choices(
        Phrase("Terms of the covariance"),
        Phrase(
            "They are added up, with a nugget. Empty: straight line, resistance distance and the "
            "term of the network's kind."
        ),
        {EUCLIDEAN: Phrase("Straight line"), **{k: term.label for k, term in EDGE_TERMS.items()}},
        advanced=True,
        needs=["network"],
    )
    _on_edges = Several(
        lambda: [fixable for term in EDGE_TERMS.values() for fixable in term.fixable]
    )


class OnNetworkSettings(ObservationSettings, EdgeSettings, FieldSettings, NeighbourSettings):
    """Observations, their lines and their covariance."""


def read_own(settings: OnNetworkSettings, lines: Table) -> Observations:
    """With those of the covariates that do not come from the lines alone."""
    table = settings.input
    for field in filter(None, (settings.edge_field, settings.heading_field)):
        table.values(field)
    own = copy.copy(settings)
    own.covariates = tuple(
        name
        for name in settings.covariates
        if name not in settings.line_covariates and (table.has(name) or not lines.has(name))
    )
    return read_with_any_times(own) if isinstance(own, TimeSettings) else read_observations(own)


def line_names(lines: Table, field: str) -> tuple[Array, Array]:
    """The number of each line's id, and the distinct ids."""
    if not field:
        return np.full(len(lines), UNNAMED), np.zeros(0, dtype=object)
    ids = join_keys(lines.labels(field))
    is_named = ~is_missing(ids)
    names = np.full(len(lines), UNNAMED)
    keys, names[is_named] = np.unique(ids[is_named].astype(str), return_inverse=True)
    return names, keys.astype(object)


def line_covariates(
    settings: OnNetworkSettings, lines: Table, observations: Observations
) -> dict[str, Array]:
    """By feature. One that the observations have too is read as the same kind."""
    columns = {name: lines.covariate(name) for name in settings.line_covariates}
    for name in filter(lines.has, settings.covariates):
        own = observations.places.covariates.get(name)
        usual = None if own is None else "" if own.dtype == object else 0.0
        columns[name] = lines.covariate(name, usual)
    return {name: emptied_codes(lines, name, column) for name, column in columns.items()}


def class_field(settings: OnNetworkSettings, lines: Table) -> str:
    """The lines' field of road classes, unless the user has named one. Empty if there is none."""
    named = [*settings.covariates, *settings.line_covariates]
    if any(map(names_road_class, named)):
        return ""
    for field in sorted(filter(names_road_class, lines.field_names), key=road_class_rank):
        if 1 < len(set(lines.labels(field)) - {None}) <= MOST_CLASSES:
            return field
    return ""


def on_edges(
    observations: Observations, placing: Placing, network: LinearNetwork, kind: str
) -> tuple[Observations, list[Problems]]:
    """Those that lie on the network; and the far and doubtful ones."""
    table = observations.table
    features = np.unique(observations.rows)
    sites, register = sites_on_lines(observations)
    xy, hints, snapped, _ = place_features(table, placing, features, sites)
    is_near = np.isfinite(snapped.along)
    near = features[is_near[features]]
    if not len(near):
        raise NetKrigError(
            tr(
                'No feature of layer "{layer}" lies within {snap:g} m of a line. Check the CRSs, '
                "or raise the snap distance.",
                layer=table.name,
                snap=placing.reach,
            )
        )
    roads = network.graph.runs() if kind == "rivers" else network.strokes.numbers
    on_network = Snapped._make(column[near] for column in snapped)
    is_doubtful = placing.snapper.doubtful(xy[near], hints.take(near), on_network, roads)
    problems = [
        Problems("off_network", xy[features[~is_near[features]]]),
        Problems("doubtful_snap", xy[near[is_doubtful]]),
    ]
    rows = observations.rows
    places = replace(observations.places, xy=xy[rows], register=register)
    places = placing.located(places, snapped.edges[rows], snapped.along[rows])
    is_kept = is_near[rows]
    varying = informative(places.covariates, is_kept, table.workspace.progress)
    places = replace(places, covariates=varying)
    return replace(observations, places=places).take(np.flatnonzero(is_kept)), problems
