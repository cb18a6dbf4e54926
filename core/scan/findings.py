"""A whole analysis: the search, the choice of secondary clusters, and every test of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..base.arrays import Array
from ..base.executor import SERIAL, Executor
from ..base.progress import SILENT, Progress
from .adjusted import AdjustedTest
from .gini import GiniChoice
from .marks.study import MarkedStudy
from .overdispersion import Dispersion
from .search import SIGNIFICANCE, Cluster, ScanResult, Search, monte_carlo_p
from .study import Study
from .windows import NoWindowError

# Unless all replicates are asked for, overdispersion is allowed for with at most so many.
QUICK_REPLICATES = 199

Searching = Callable[[Study, Progress], Search]


@dataclass(frozen=True)
class ScanPlan:
    """How a scan is tested, and which clusters it reports."""

    replicates: int = 999
    seed: int = 1
    count: int = 10
    secondary: str = "disjoint"
    """Or gini, iterative, or both for the disjoint clusters together with Gini's."""
    cutoff: float = SIGNIFICANCE
    """The p-value up to which Gini's choice counts a cluster, and the iterative scan goes on."""
    overdispersion: str = "automatic"
    """Or full, or ignored."""
    reporting: Searching | None = None
    """Makes a narrower search, whose clusters are reported and tested against the whole one."""


@dataclass(frozen=True)
class Findings:
    """The clusters with a column for each of their figures, and what the first search gave."""

    study: Study
    clusters: list[Cluster]
    scores: dict[str, Array]
    null: Array
    dispersion: Dispersion | None = None
    gini: GiniChoice | None = None

    @classmethod
    def of(
        cls,
        study: Study,
        searching: Searching,
        xy: Array | None,
        plan: ScanPlan,
        executor: Executor = SERIAL,
        progress: Progress = SILENT,
    ) -> Findings:
        """``searching`` makes the search of a study. ``xy`` places its locations, (n, 2).

        Without places, as in a scan of time alone, overdispersion is not tested.
        """
        if plan.secondary != "iterative":
            return _round(study, searching, xy, plan, executor, progress)
        rounds = list[Findings]()
        rest: Study | None = study
        is_removed = np.zeros(study.cases.shape, dtype=bool)
        while rest is not None and len(rounds) < plan.count:
            # Nobody knows how many rounds there will be, so each takes half of what is left.
            part = progress.part(1 - 0.5 ** len(rounds), 1 - 0.5 ** (len(rounds) + 1))
            try:
                found = _round(rest, searching, xy, replace(plan, count=1), executor, part)
            except NoWindowError:
                if not rounds:
                    raise
                break
            clusters = [each.outside(is_removed) for each in found.clusters]
            rounds.append(replace(found, clusters=clusters))
            if not clusters or found.scores["p_value"][0] > plan.cutoff:
                break
            is_removed |= study.affected(clusters[0].mask(study.cases.shape))
            rest = rest.without(is_removed)
        return _in_turn(rounds)

    @property
    def is_overdispersed(self) -> bool:
        return self.dispersion is not None and self.dispersion.p_value <= SIGNIFICANCE


def _round(
    study: Study,
    searching: Searching,
    xy: Array | None,
    plan: ScanPlan,
    executor: Executor,
    progress: Progress,
) -> Findings:
    has_gini = plan.secondary in ("gini", "both")
    stages = progress.stages(windows=3, test=20, gini=6 * has_gini, dispersion=1, adjusted=4)
    search = searching(study, stages["windows"])
    shown = search if plan.reporting is None else plan.reporting(study, progress.still())
    tested = ScanResult.of(
        search, plan.replicates, plan.seed, plan.count, executor, stages["test"], among=shown
    )
    dispersion = None
    is_of_counts = not isinstance(study, MarkedStudy)
    if xy is not None and is_of_counts and plan.replicates and plan.overdispersion != "ignored":
        strongest = np.zeros(study.cases.shape, dtype=bool)
        if tested.clusters:
            strongest = tested.clusters[0].mask(study.cases.shape)
        dispersion = Dispersion.of(study, xy, strongest, plan.seed, stages["dispersion"])
    gini = GiniChoice.of(shown, tested, plan.cutoff, stages["gini"]) if has_gini else None
    if gini is not None and gini.clusters:
        others = tested.clusters if plan.secondary == "both" else []
        tested = replace(tested, clusters=_united(gini.clusters, others)[: plan.count])
    scores = tested.scores()
    scores["p_adjusted"] = np.full(len(tested.clusters), np.nan)
    if dispersion is not None and tested.clusters:
        allowing = _allowing_for(dispersion, search, tested, plan, executor, stages["adjusted"])
        scores["p_adjusted"] = np.maximum(scores["p_value"], allowing)
    if gini is not None:
        chosen = {each.key() for each in gini.clusters}
        scores["gini"] = np.array([each.key() in chosen for each in tested.clusters], dtype=int)
    return Findings(study, tested.clusters, scores, tested.null, dispersion, gini)


def _allowing_for(
    dispersion: Dispersion,
    search: Search,
    tested: ScanResult,
    plan: ScanPlan,
    executor: Executor,
    progress: Progress,
) -> Array:
    """The clusters' p-values among replicates that are as overdispersed as the data."""
    replicates = plan.replicates
    if plan.overdispersion == "automatic":
        if not dispersion.variation:
            return tested.p_values()
        replicates = min(replicates, QUICK_REPLICATES)
    test = AdjustedTest.of(search, dispersion)
    statistics = np.array([test.statistic(cluster) for cluster in tested.clusters])
    return monte_carlo_p(statistics, test.null(plan.seed, replicates, executor, progress))


def _united(some: list[Cluster], others: list[Cluster]) -> list[Cluster]:
    """Each once, best first."""
    by_key = {cluster.key(): cluster for cluster in [*some, *others]}
    return sorted(by_key.values(), key=lambda cluster: -cluster.statistic)


def _in_turn(rounds: list[Findings]) -> Findings:
    """The cluster of each round, with the figures that it had in its own."""
    rounds = [each for each in rounds if each.clusters] or rounds
    clusters = [cluster for each in rounds for cluster in each.clusters]
    scores = {
        name: np.concatenate([each.scores[name] for each in rounds]) for name in rounds[0].scores
    }
    scores["rank"] = np.arange(len(clusters)) + 1
    return replace(rounds[0], clusters=clusters, scores=scores)
