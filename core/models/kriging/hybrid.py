"""Adding the network to a fitted Euclidean model, by a link metric that keeps it valid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.progress import Progress
from ...covariance.links import (
    MAX_CERTIFIED,
    RESISTANCE,
    SHORTEST_PATH,
    Links,
    too_many,
    uncertified,
)
from ...covariance.network import check_node_ranges, through_station_note
from ...covariance.parameters import Parameter, starting_at
from ...covariance.term import Survey
from ...covariance.terms.along_network import AlongNetwork
from ...network.stations_graph import StationGraph
from .selection import Finish, Trial


@dataclass(frozen=True)
class NetworkPlan:
    """The network of a hybrid covariance, and where that must be valid."""

    graph: StationGraph
    metric: str | None = None
    """``None`` takes the shortest path when it is certified at the fitted range."""
    target_cells: Array = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    """The cells in which the model will predict; the certificate covers them too."""
    is_for_anywhere: bool = False
    """Whether it must also be valid in all other cells, for targets that are not yet known."""


class HybridFit(NamedTuple):
    """The likeliest hybrid model."""

    trial: Trial
    links: Links
    reason: str
    """Which link metric was used, and why."""


def fit_hybrid(
    bases: Sequence[Trial],
    network: NetworkPlan,
    survey: Survey,
    finish: Finish,
    progress: Progress,
) -> HybridFit:
    """Fit λ·exp(−d*) + (1 − λ)·correlation in place of the main correlation of the best base."""
    check_node_ranges(survey.fixed)
    metrics = _LinkMetrics(bases, network, survey, finish)
    fit = metrics.valid_on(np.union1d(survey.sites["cell"], network.target_cells), progress)
    values = fit.trial.estimate.values
    every = np.arange(len(network.graph.xy))
    if network.is_for_anywhere and not _is_certified(fit.links, every, values["r_link"]):
        fit = metrics.valid_on(every, progress)
    progress.info(fit.reason)
    if note := through_station_note(fit.trial.estimate.values):
        progress.info(note)
    return fit


def _is_certified(links: Links, stations: Array, r_link: float) -> bool:
    can_tell = links.metric == RESISTANCE or len(stations) <= MAX_CERTIFIED
    return can_tell and links.certifies(stations, r_link)


@dataclass(frozen=True)
class _LinkMetrics:
    bases: Sequence[Trial]
    network: NetworkPlan
    survey: Survey
    finish: Finish

    def valid_on(self, stations: Array, progress: Progress) -> HybridFit:
        metric = self.network.metric
        if metric == RESISTANCE:
            reason = tr("Links are measured by resistance distance, as asked.")
            return self._by_resistance(reason, progress)
        if metric is None and len(stations) > MAX_CERTIFIED:
            cause = too_many(len(stations))
            reason = tr("Links are measured by resistance distance. {cause}", cause=cause)
            return self._by_resistance(reason, progress)
        stages = progress.stages(shortest_path=1, resistance=1)
        links = Links(self.network.graph, SHORTEST_PATH)
        trial, reason = self._by_shortest_path(links, stations, stages["shortest_path"])
        if trial is None:
            return self._by_resistance(reason, stages["resistance"])
        return HybridFit(trial, links, reason)

    def _by_resistance(self, reason: str, progress: Progress) -> HybridFit:
        stages = progress.stages(distances=1, screen=4, polish=5)
        links = Links(self.network.graph, RESISTANCE)
        links.prepare(stages["distances"])
        term = self._term(links)
        rough = self._screen(term, term.parameters(self.survey), stages["screen"])
        return HybridFit(self.finish.of(rough, stages["polish"]), links, reason)

    def _by_shortest_path(
        self, links: Links, stations: Array, progress: Progress
    ) -> tuple[Trial | None, str]:
        """The fit, or ``None`` if resistance distance must take over; and the reason."""
        stages = progress.stages(screen=1, polish=1)
        term = self._term(links)
        share, link, *nodes = term.parameters(self.survey)
        is_forced = self.network.metric == SHORTEST_PATH
        ceiling = link.fixed or link.upper
        longest = links.longest_range(stations, ceiling, progress)

        def wants_more(trial: Trial) -> bool:
            is_held_back = longest < ceiling and trial.estimate.at_bounds.get("r_link") == "upper"
            return is_held_back and not is_forced

        r_link = ceiling
        if link.fixed is None or longest == ceiling:
            bounded = replace(link, lower=min(link.lower, longest / 10), upper=longest)
            trial = self._screen(term, [share, bounded, *nodes], stages["screen"])
            if not wants_more(trial):
                trial = self.finish.of(trial, stages["polish"])
                r_link = trial.estimate.values["r_link"]
            if not wants_more(trial) and links.certifies(stations, r_link):
                return trial, tr(
                    "Links are measured by the shortest path, which is certified at r_link = "
                    "{r_link:,.0f} m on the {count:,} stations in use.",
                    r_link=r_link,
                    count=len(stations),
                )
        if is_forced:
            raise NetKrigError(uncertified(r_link, longest, len(stations)))
        return None, tr(
            "Links are measured by resistance distance. The network has loops, so on the "
            "{count:,} stations in use the shortest path is certified only up to r_link = "
            "{longest:,.0f} m, and the model needs a longer range.",
            count=len(stations),
            longest=np.floor(longest),
        )

    def _term(self, links: Links) -> AlongNetwork:
        # A long range inflates the sill far beyond the variance that the network could explain.
        sill = self.bases[0].estimate.values["sill"]
        return AlongNetwork(links, usual_share=min(1.0, self.survey.variance / sill))

    def _screen(self, term: AlongNetwork, own: list[Parameter], progress: Progress) -> Trial:
        trials = []
        for base, part in progress.parts(self.bases):
            parameters = starting_at(base.estimate.parameters, base.estimate.values) + own
            mixed = replace(base.structure, network=term.kernel())
            trials.append(base.varied(mixed, parameters, part))
        return max(trials, key=lambda trial: trial.estimate.log_likelihood)
