"""Everything that a fit on a network needs: read, checked and planned."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import Phrase, tr
from ...base.options import Choices
from ...base.parsing.labels import is_missing, join_keys
from ...base.progress import Progress
from ...base.settings import Several
from ...covariance.edge_terms import AUTOMATIC_TERMS, EDGE_TERMS, EUCLIDEAN
from ...covariance.on_edges import EdgeTerm, LinearNetwork
from ...covariance.term import Structure, Term
from ...covariance.terms.directed_flow import DirectedFlow
from ...covariance.terms.network_trends import NetworkTrends, term_title
from ...covariance.terms.resistance import Resistance
from ...covariance.terms.space_time import LastingField, LocalTrends, sum_terms
from ...covariance.terms.spatial_field import NUGGET, RANGE, SILL, SpatialField
from ...models.common.model import Model
from ...models.common.training import Training
from ...models.kriging.network_fit import NetworkFit, TermPlan, fit_on_network
from ...models.kriging.network_model import NetworkModel, Placing
from ...models.spacetime.model import changing_covariates, timing_of
from ...network.problems import Problems
from ...network.snapping import UNNAMED, Snapped
from ...tables.checks import without_codes
from ...tables.options import Column, Columns
from ...tables.table import Table
from .counted_once import counted_once
from .covariances import FieldSettings, NeighbourSettings
from .covariates import informative
from .linear_network import OF_RIVERS, LinearNetworkSettings, read_graph, read_linear_network
from .network_sizes import claim_terms
from .networks import automatic_snap_distance, report_problems
from .observations import Observations, ObservationSettings, read_observations
from .panels import TimeSettings, read_with_any_times
from .placing import place_features, sites_on_lines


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
            "term of the network's kind, of which any that adds nothing is dropped."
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


@dataclass(frozen=True)
class OnNetwork:
    """Observations on their edges."""

    settings: OnNetworkSettings
    observations: Observations
    training: Training
    placing: Placing
    network: LinearNetwork
    kind: str
    problems: list[Problems]
    copies: Observations | None
    """The rows that only repeat the value of one of the ``observations`` at another place."""

    @classmethod
    def of(cls, settings: OnNetworkSettings, lines: Table, progress: Progress) -> OnNetwork:
        observations = _read_own(settings, lines)
        id_field = settings.edge_id_field or settings.edge_field
        names, keys = _line_names(lines, id_field if settings.edge_field else "")
        is_sided = bool(settings.heading_field)
        graph, problems = read_graph(
            settings, lines, names, by_direction=is_sided, progress=progress
        )
        found = read_linear_network(settings, lines, graph, _asked_kind(settings), progress)
        graph = found.network.graph
        # A report measures resistance distances, whatever the terms.
        for_report = [Resistance.key] if settings.is_set("report") else []
        claim_terms(lines, graph, [*_term_keys(settings, found.kind), *for_report])
        placing = Placing(
            graph,
            settings.reach,
            lines.ids(id_field)[graph.rows],
            names[graph.rows],
            keys,
            {
                name: column[graph.rows]
                for name, column in _line_covariates(settings, lines, observations).items()
            },
            settings.edge_field,
            settings.heading_field,
            judges_gaps=settings.snap_distance is None,
        )
        observations, misplaced = _on_edges(observations, placing, found.network, found.kind)
        observations, copies = counted_once(observations)
        problems += [*found.problems, *misplaced]
        if copies is not None:
            problems.append(Problems("copied_value", copies.places.xy))
        report_problems(problems, progress)
        free = _free_parameters(settings, found.kind)
        training = observations.training(None, progress, free)
        used = {k: v for k, v in placing.covariates.items() if k in training.maker.typical}
        placing = replace(placing, covariates=used)
        if used:
            text = tr(
                "The lines give these covariates on the network: {names}.", names=", ".join(used)
            )
            lines.workspace.note(text)
        return cls(
            settings, observations, training, placing, found.network, found.kind, problems, copies
        )

    def fit(self, progress: Progress) -> NetworkFit:
        """With both of its models validated by leaving out each observation."""
        stages = progress.stages(fit=8, validate=1)
        table = self.observations.table
        plan = self._plan(progress)
        with table.blame(self.observations.field):
            fit = fit_on_network(self.training, plan, stages["fit"])
            for fitted, part in stages["validate"].parts([fit.euclidean, fit.best]):
                fitted.leave_one_out(part, table.workspace.executor)
        progress.info(tr("Terms of the covariance: {terms}.", terms=_titles(fit.terms)))
        if fit.dropped:
            progress.info(tr("Dropped, as they add nothing: {terms}.", terms=_titles(fit.dropped)))
        return fit

    @property
    def is_automatic(self) -> bool:
        """Whether the model is ours to choose, and so its intervals ours to calibrate."""
        is_timed = self.observations.clock is not None
        return self.settings.is_automatic and not self.settings.terms and not is_timed

    def on_lines(self, model: Model) -> NetworkModel:
        """A model of the training sites, able to put any place on the network."""
        return NetworkModel(model, self.placing, self.observations.clock, self.changing)

    @property
    def changing(self) -> tuple[str, ...]:
        """The covariates that change over time at a site. Those of the lines cannot."""
        if self.observations.clock is None:
            return ()
        moving = changing_covariates(self.training)
        return tuple(name for name in moving if name not in self.placing.covariates)

    def _plan(self, progress: Progress) -> TermPlan:
        settings = self.settings
        fixed = settings.fixed
        keys = _term_keys(settings, self.kind)
        along = [term(self.network) for key, term in EDGE_TERMS.items() if key in keys]
        self._check_directions(along, progress)
        family = settings.families()[0]
        clock = self.observations.clock
        euclidean = Structure(SpatialField(family))
        courses: list[Term] = []
        if clock is not None:
            timing = timing_of(self.training, clock)
            lasting = LastingField(family, timing=timing)
            euclidean = Structure(lasting, sum_terms(timing))
            courses = [NetworkTrends(term, timing) for term in along[:1]]
        if EUCLIDEAN in keys:
            terms = [euclidean.main, *along, *euclidean.others, *courses]
        else:
            kept = [each for each in euclidean.others if type(each) is not LocalTrends]
            terms = [*along, *kept, *courses]
        free = [
            term for term in (*along, *courses) if not any(h.name in fixed for h in term.fixable)
        ]
        is_plane_free = clock is None and not {SILL.name, RANGE.name} & fixed.keys()
        optional = [] if settings.terms else [euclidean.main] * is_plane_free + free
        return TermPlan(
            euclidean, terms, optional, self.network.strokes, fixed, settings.neighbours
        )

    def _check_directions(self, along: Sequence[EdgeTerm], progress: Progress) -> None:
        if self.kind == "rivers":
            return
        if of_rivers := [term for term in along if term.needs_river]:
            raise NetKrigError(
                tr(
                    "These terms need a river: {terms}. Choose rivers as the kind of network.",
                    terms=_titles(of_rivers),
                )
            )
        is_directed = any(term.key == DirectedFlow.key for term in along)
        if is_directed and not self.network.graph.is_one_way.all():
            progress.warn(tr("Directed flow takes every line as one-way, in its drawn direction."))


def _titles(terms: Sequence[Term]) -> str:
    return "; ".join(map(term_title, terms))


def _fixed_terms(settings: OnNetworkSettings) -> list[str]:
    fixed = settings.fixed
    return [key for key, term in EDGE_TERMS.items() if any(h.name in fixed for h in term.fixable)]


def _term_keys(settings: OnNetworkSettings, kind: str) -> tuple[str, ...]:
    """Holding a parameter of a term adds that term to the automatic ones."""
    return settings.terms or (*AUTOMATIC_TERMS[kind], *_fixed_terms(settings))


def _free_parameters(settings: OnNetworkSettings, kind: str) -> int:
    """Of the terms in space."""
    keys = _term_keys(settings, kind)
    fixable = [each for key, term in EDGE_TERMS.items() if key in keys for each in term.fixable]
    fixable += SpatialField.fixable if EUCLIDEAN in keys else [NUGGET]
    return sum(each.name not in settings.fixed for each in fixable)


def _asked_kind(settings: OnNetworkSettings) -> str:
    """Some settings leave no doubt."""
    if settings.kind != "automatic":
        return settings.kind
    keys = [key for key in settings.terms or _fixed_terms(settings) if key != EUCLIDEAN]
    if any(map(settings.is_set, OF_RIVERS)) or any(EDGE_TERMS[key].needs_river for key in keys):
        return "rivers"
    return "roads" if settings.heading_field else "automatic"


def _read_own(settings: OnNetworkSettings, lines: Table) -> Observations:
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


def _line_names(lines: Table, field: str) -> tuple[Array, Array]:
    """The number of each line's id, and the distinct ids."""
    if not field:
        return np.full(len(lines), UNNAMED), np.zeros(0, dtype=object)
    ids = join_keys(lines.labels(field))
    is_named = ~is_missing(ids)
    names = np.full(len(lines), UNNAMED)
    keys, names[is_named] = np.unique(ids[is_named].astype(str), return_inverse=True)
    return names, keys.astype(object)


def _line_covariates(
    settings: OnNetworkSettings, lines: Table, observations: Observations
) -> dict[str, Array]:
    """By feature. One that the observations have too is read as the same kind."""
    columns = {name: lines.covariate(name) for name in settings.line_covariates}
    for name in filter(lines.has, settings.covariates):
        own = observations.places.covariates.get(name)
        usual = None if own is None else "" if own.dtype == object else 0.0
        columns[name] = lines.covariate(name, usual)
    return {name: without_codes(lines, name, column) for name, column in columns.items()}


def _on_edges(
    observations: Observations, placing: Placing, network: LinearNetwork, kind: str
) -> tuple[Observations, list[Problems]]:
    """Those that lie on the network and have every covariate; and the far and doubtful ones."""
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
    for name, column in places.covariates.items():
        is_lost = is_kept & is_missing(column)
        is_kept &= ~is_lost
        if is_lost.any():
            table.losses[name] = int(is_lost.sum())
            table.workspace.warn(
                tr(
                    '{count:,} observations were skipped, as their lines have no "{name}".',
                    count=int(is_lost.sum()),
                    name=name,
                )
            )
    return replace(observations, places=places).take(np.flatnonzero(is_kept)), problems
