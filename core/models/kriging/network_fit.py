"""Choosing among the terms on a network, and saying what each of them adds."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...base.progress import SILENT, Progress
from ...covariance.kernel import Values
from ...covariance.parameters import Parameter
from ...covariance.sites import Pairs
from ...covariance.term import Structure, Survey, Term
from ...covariance.terms.network_trends import LeadingTerm
from ...engine.estimation import Estimate, screen
from ...engine.exact_likelihood import ExactLikelihood
from ...engine.variogram import sample_rows
from ...network.strokes import Strokes
from ..common.training import Training
from .fitting import LEAST_STARTING_NUGGET, Fitted, Plan, fit_covariance

# A term with less than this share of the variance is tried for removal, and goes if the log
# likelihood then falls by less than the margin.
MINOR_SHARE = 0.05
DROP_MARGIN = 0.5
SHARE_SAMPLE = 500


@dataclass(frozen=True)
class TermPlan:
    """What to fit on a network."""

    euclidean: Structure
    """The model to compare with."""
    terms: Sequence[Term]
    optional: Sequence[Term]
    """Those of the terms that are dropped if they add nothing."""
    strokes: Strokes
    fixed: Mapping[str, float]
    neighbours: int | None


@dataclass(frozen=True)
class NetworkFit:
    """The sum of the terms that were kept, and the model of straight lines."""

    euclidean: Fitted
    best: Fitted
    terms: Sequence[Term]
    dropped: Sequence[Term]

    def shares(self) -> list[float]:
        """Of each term, and lastly of the noise."""
        return variance_shares(self.terms, self.best.estimate)

    def log_likelihood(self) -> float | None:
        """The restricted one, with covariates in their own units; ``None`` if it is not exact."""
        model = self.best.model
        if model.neighbours is not None:
            return None
        value = self.best.estimate.log_likelihood
        if math.isnan(value) or self.best.estimate.problem is not model.problem:
            likelihood = ExactLikelihood(model.problem)
            value = -likelihood.score(model.values, (), profile=False, progress=SILENT).value
        return value - sum(math.log(term.scale) for term in model.maker.trend.terms)


def fit_on_network(training: Training, plan: TermPlan, progress: Progress = SILENT) -> NetworkFit:
    """The model of straight lines holds no parameter, so that the comparison is a fair one."""
    stages = progress.stages(euclidean=2, screen=3, drop=1, fit=4)
    alone = Plan([plan.euclidean], neighbours=plan.neighbours)
    euclidean = fit_covariance(training, alone, stages["euclidean"].quiet()).best
    search = _Search(training.for_estimation(), plan)
    terms = list(plan.terms)
    rough = search.screened(terms, search.starts(terms, euclidean), stages["screen"])
    for term, part in stages["drop"].parts(plan.optional):
        is_minor = variance_shares(terms, rough)[terms.index(term)] < MINOR_SHARE
        if is_minor and len(terms) > 1:
            fewer = [each for each in terms if each is not term]
            simpler = search.screened(fewer, [rough.values], part)
            if simpler.log_likelihood > rough.log_likelihood - DROP_MARGIN:
                terms = fewer
                rough = simpler
    dropped = [term for term in plan.terms if term not in terms]
    if terms == [plan.euclidean.main, *plan.euclidean.others] and not plan.fixed:
        return NetworkFit(euclidean, euclidean, terms, dropped)
    whole = Plan([search.structure(terms, [rough.values])], plan.fixed, plan.neighbours)
    return NetworkFit(
        euclidean, fit_covariance(training, whole, stages["fit"]).best, terms, dropped
    )


def variance_shares(terms: Sequence[Term], found: Estimate) -> list[float]:
    """What each term, and lastly the noise, adds to the differences between the observations.

    Sills would mislead: with a long range most of a sill is shared by all, like the mean.
    """
    problem = found.problem
    sites = problem.sites.take(sample_rows(len(problem), SHARE_SAMPLE))
    every = Pairs.grid(sites, sites)
    matrices = (term.kernel()(every, found.values) for term in terms)
    parts = [max(float(matrix.diagonal().mean() - matrix.mean()), 0.0) for matrix in matrices]
    parts.append(float(problem.covariance.noise(Pairs.diagonal(sites), found.values).mean()))
    return list(np.array(parts) / sum(parts))


@dataclass(frozen=True)
class _Search:
    training: Training
    plan: TermPlan

    def structure(self, terms: Sequence[Term], starts: Sequence[Values]) -> Structure:
        main = LeadingTerm(terms[0], self.plan.euclidean.main, self.plan.strokes)
        return Structure(main, tuple(terms[1:]), starts=tuple(starts))

    def starts(self, terms: Sequence[Term], euclidean: Fitted) -> list[Values]:
        """The terms' own, and the model of straight lines with the other terms at their first."""
        parameters = self._parameters(self.structure(terms, ()))
        own = [{p.name: p.starts[min(n, len(p.starts) - 1)] for p in parameters} for n in range(3)]
        known = dict(euclidean.estimate.values)
        known["nugget"] = max(known["nugget"], LEAST_STARTING_NUGGET * self.training.variance)
        return [{**own[0], **known}, *own[1:]] if self.plan.euclidean.main in terms else list(own)

    def screened(
        self, terms: Sequence[Term], starts: Sequence[Values], progress: Progress
    ) -> Estimate:
        structure = self.structure(terms, starts)
        problem = self.training.problem(structure.signal())
        return screen(problem, self._parameters(structure), progress)

    def _parameters(self, structure: Structure) -> list[Parameter]:
        training = self.training
        return structure.parameters(Survey(training.sites, training.variance, self.plan.fixed))
