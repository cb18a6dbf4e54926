"""The plan of kriging on roads and rivers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.progress import Progress
from ...covariance.edge_terms import AUTOMATIC_TERMS, EDGE_TERMS, EUCLIDEAN
from ...covariance.on_edges import EdgeTerm, LinearNetwork
from ...covariance.term import Structure, Term
from ...covariance.terms.directed_flow import DirectedFlow
from ...covariance.terms.network_trends import NetworkTrends
from ...covariance.terms.resistance import Resistance
from ...covariance.terms.space_time import LastingField, LocalTrends, sum_terms
from ...covariance.terms.spatial_field import NUGGET, SpatialField
from ...models.common.model import Model
from ...models.kriging.fitting import Plan
from ...models.kriging.network_model import NetworkModel, Placing
from ...models.spacetime.model import changing_covariates, timing_of
from ...network.problems import Problems
from ...tables.table import Table
from ..inputs.linear_network import OF_RIVERS, read_graph, read_linear_network
from ..inputs.network_sizes import claim_terms
from ..inputs.networks import report_problems
from ..inputs.observations import Observations
from ..inputs.on_network import (
    OnNetworkSettings,
    class_field,
    line_covariates,
    line_names,
    on_edges,
    read_own,
)
from ..sample import Sample
from .cycles import seeks_cycles, with_cycles


@dataclass(frozen=True)
class OnLines:
    """Observations on their edges."""

    settings: OnNetworkSettings
    sample: Sample
    placing: Placing
    network: LinearNetwork
    kind: str
    problems: list[Problems]
    of_lines: dict[str, Array]
    """By edge: the covariates of the lines, and any class that was tried but not kept."""

    @classmethod
    def of(cls, settings: OnNetworkSettings, lines: Table, progress: Progress) -> OnLines:
        observations = read_own(settings, lines)
        id_field = settings.edge_id_field or settings.edge_field
        names, keys = line_names(lines, id_field if settings.edge_field else "")
        is_sided = bool(settings.heading_field)
        graph, problems = read_graph(
            settings, lines, names, by_direction=is_sided, progress=progress
        )
        found = read_linear_network(settings, lines, graph, _asked_kind(settings), progress)
        graph = found.network.graph
        # A report measures resistance distances, whatever the terms.
        for_report = [Resistance.key] if settings.is_set("report") else []
        claim_terms(lines, graph, [*_term_keys(settings, found.kind), *for_report])
        covariates = line_covariates(settings, lines, observations)
        is_automatic = settings.is_automatic and not settings.terms
        classes = class_field(settings, lines) if is_automatic and found.kind != "rivers" else ""
        placing = Placing(
            graph,
            settings.reach,
            lines.ids(id_field)[graph.rows],
            names[graph.rows],
            keys,
            {name: column[graph.rows] for name, column in covariates.items()},
            settings.edge_field,
            settings.heading_field,
            judges_gaps=settings.snap_distance is None,
        )
        observations, misplaced = on_edges(observations, placing, found.network, found.kind)
        problems += [*found.problems, *misplaced]
        report_problems(problems, progress)
        observations = observations.for_model(is_automatic=is_automatic)
        if classes:
            by_edge = {classes: lines.labels(classes)[graph.rows]}
            placing = replace(placing, covariates={**placing.covariates, **by_edge})
            observations = _trying(observations, classes, by_edge[classes])
        of_lines = placing.covariates
        sample = Sample.of(observations, progress, _free_parameters(settings, found.kind))
        if sample.copies is not None:
            problems.append(Problems("copied_value", sample.copies.places.xy))
        used = {k: v for k, v in placing.covariates.items() if k in sample.training.maker.typical}
        placing = replace(placing, covariates=used)
        if classes:
            lines.workspace.note(_class_note(classes, is_kept=classes in used))
        if used:
            text = tr(
                "The lines give these covariates on the network: {names}.", names=", ".join(used)
            )
            lines.workspace.note(text)
        return cls(settings, sample, placing, found.network, found.kind, problems, of_lines)

    def on_lines(self, model: Model) -> NetworkModel:
        """A model of the training sites, able to put any place on the network."""
        return NetworkModel(model, self.placing, self.sample.observations.clock, self.changing)

    @property
    def changing(self) -> tuple[str, ...]:
        """The covariates that change over time at a site. Those of the lines cannot."""
        if self.sample.observations.clock is None:
            return ()
        moving = changing_covariates(self.sample.training)
        return tuple(name for name in moving if name not in self.placing.covariates)

    def plan_for(self, sample: Sample, rows: Array) -> Plan:
        """For a part of the sample."""
        return replace(self, sample=sample).plan()

    def plan(self) -> Plan:
        """The terms on the lines, beside the model of straight lines."""
        settings = self.settings
        keys = _term_keys(settings, self.kind)
        along = [term(self.network) for key, term in EDGE_TERMS.items() if key in keys]
        self._check_directions(along, self.sample.observations.table.workspace.progress)
        family = settings.families()[0]
        clock = self.sample.observations.clock
        euclidean = Structure(SpatialField(family))
        trends: list[Term] = []
        if clock is not None:
            timing = timing_of(self.sample.training, clock)
            euclidean = Structure(LastingField(family, timing=timing), sum_terms(timing))
            trends = [NetworkTrends(term, timing) for term in along[:1]]
        has_plane = EUCLIDEAN in keys
        in_time = [each for each in euclidean.others if has_plane or type(each) is not LocalTrends]
        others = (*along, *in_time, *trends)
        lines = Structure(euclidean.main, others, strokes=self.network.strokes, has_main=has_plane)
        plan = Plan(
            [euclidean],
            settings.fixed,
            settings.neighbours,
            lines=lines,
            calibrates=settings.is_automatic and not settings.terms,
        )
        if clock is None or not seeks_cycles(settings):
            return plan
        return with_cycles(plan, self.sample.training, clock, along[0] if along else None)

    def _check_directions(self, along: Sequence[EdgeTerm], progress: Progress) -> None:
        if self.kind == "rivers":
            return
        if of_rivers := [term for term in along if term.needs_river]:
            raise NetKrigError(
                tr(
                    "These terms need a river: {terms}. Choose rivers as the kind of network.",
                    terms=titles(of_rivers),
                )
            )
        is_directed = any(term.key == DirectedFlow.key for term in along)
        if is_directed and not self.network.graph.is_one_way.all():
            progress.warn(tr("Directed flow takes every line as one-way, in its drawn direction."))


def _trying(observations: Observations, name: str, by_edge: Array) -> Observations:
    places = observations.places
    covariates = {**places.covariates, name: by_edge[places.extra["edge"]]}
    trend = replace(observations.trend, on_trial=name)
    return replace(observations, places=replace(places, covariates=covariates), trend=trend)


def _class_note(field: str, *, is_kept: bool) -> str:
    if is_kept:
        return tr(
            'The road class in the field "{field}" predicts left-out observations better, so it '
            "became a covariate.",
            field=field,
        )
    return tr('The road class in the field "{field}" was tried, and did not help.', field=field)


def _fixed_terms(settings: OnNetworkSettings) -> list[str]:
    names = settings.fixed.keys()
    return [key for key, term in EDGE_TERMS.items() if names & {each.name for each in term.fixable}]


def _term_keys(settings: OnNetworkSettings, kind: str) -> tuple[str, ...]:
    """Fixing a parameter of a term adds that term to the automatic ones."""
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


def titles(terms: Sequence[Term]) -> str:
    return "; ".join(str(term.label) for term in terms)
