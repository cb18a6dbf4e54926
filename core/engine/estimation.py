"""REML for any covariance: several starts on a cheap likelihood, then one fit on the real one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..base.arrays import Array
from ..base.errors import NetKrigError
from ..base.language import tr
from ..base.progress import SILENT, Progress
from ..covariance.kernel import Values
from ..covariance.parameters import Parameter
from ..covariance.sites import Pairs
from .exact_likelihood import ExactLikelihood
from .optimiser import Minimum, minimise
from .parameter_box import ParameterBox
from .problem import Likelihood, NotPositiveDefinite, Problem, Score, TrendFit
from .vecchia import VecchiaLikelihood

# Beyond so many observations, kriging works from neighbourhoods.
MAX_EXACT = 3000
DEFAULT_NEIGHBOURS = 48
MAX_NEIGHBOURS = 256
# The likelihood conditions on at most so many neighbours, and sums at most so many terms.
LIKELIHOOD_NEIGHBOURS = 30
LIKELIHOOD_TERMS = 30_000
TERMS_FOR_A_MEAN = 4000
# Up to this size the exact likelihood is itself the cheap one.
SMALL = 400
SCREENING_NEIGHBOURS = 20
SCREENING_TERMS = 2000
_SCREENING_TERMS_PER_COEFFICIENT = 20
# Tolerances are gains in log likelihood that are not worth another step.
SCREENING_TOLERANCE = 0.02
# About a third of a standard error. Only plain REML has an answer that peers would match.
TOLERANCE_WITH_PRIORS = 0.05
# Among twenty parameters, chance alone is worth ten times this.
LOOSE_TOLERANCE = 1.0
LOOSE_TERMS = 8000


@dataclass(frozen=True)
class Estimate:
    """The values of a problem's parameters, fitted or given, and how the fit ended."""

    problem: Problem
    parameters: Sequence[Parameter]
    values: dict[str, float]
    log_likelihood: float
    """NaN when every parameter is given."""
    at_bounds: dict[str, str] = field(default_factory=dict)
    """``lower`` or ``upper``, by the name of each estimate that has reached a bound."""
    converged: bool = True
    trend: TrendFit | None = None
    """Of a finished fit on the neighbourhood path."""

    @property
    def labels(self) -> dict[str, str]:
        """Of the parameters, by name."""
        return {p.name: f"{p.label} ({p.unit})" if p.unit else p.label for p in self.parameters}


def neighbours_for(count: int, asked: int | None) -> int | None:
    """The size of a neighbourhood, or ``None`` for exact kriging."""
    if asked is None or asked >= count:
        return None if count <= MAX_EXACT else DEFAULT_NEIGHBOURS
    if asked > MAX_NEIGHBOURS:
        raise NetKrigError(
            tr(
                "{asked} neighbours were asked for, and the limit is {limit}. Give fewer, or leave "
                "the number empty.",
                asked=asked,
                limit=MAX_NEIGHBOURS,
            )
        )
    return asked


def _full_likelihood(
    problem: Problem, values: Values, neighbours: int, terms: int, progress: Progress
) -> VecchiaLikelihood:
    count = min(neighbours, LIKELIHOOD_NEIGHBOURS)
    return VecchiaLikelihood(problem, values, count, terms, progress)


def local_trend(problem: Problem, values: Values, neighbours: int, progress: Progress) -> TrendFit:
    """The trend on the neighbourhood path. For a mean alone, the coarse terms say nearly all."""
    coefficients = problem.design.shape[1]
    if not coefficients:
        return TrendFit(np.zeros(0), np.zeros((0, 0)))
    terms = TERMS_FOR_A_MEAN if coefficients == 1 else LIKELIHOOD_TERMS
    return _full_likelihood(problem, values, neighbours, terms, progress).trend(values, progress)


def estimate(
    problem: Problem,
    parameters: Sequence[Parameter],
    neighbours: int | None = None,
    progress: Progress = SILENT,
) -> Estimate:
    """Fit the parameters that are not given. ``neighbours`` comes from ``neighbours_for``."""
    stages = progress.stages(screen=2, polish=3)
    rough = screen(problem, parameters, stages["screen"])
    return polish(rough, neighbours, stages["polish"])


def screen(
    problem: Problem, parameters: Sequence[Parameter], progress: Progress = SILENT
) -> Estimate:
    """The best of all starts, roughly. Its likelihood compares with other screened ones alone."""
    return Screening().of(problem, parameters, progress)


class Screening:
    """Screens covariances of the same sites, all with the neighbours that suit the first."""

    def __init__(self) -> None:
        self._first: VecchiaLikelihood | None = None

    def of(self, problem: Problem, parameters: Sequence[Parameter], progress: Progress) -> Estimate:
        """As ``screen``."""
        box = _box(problem, parameters)
        if not box.names:
            return Estimate(problem, parameters, box.values(np.zeros(0)), math.nan)
        starts = box.starts()
        likelihood = self._likelihood(problem, box.values(starts[0]), progress)
        descent = _Descent(problem, parameters, likelihood, box)
        found: list[Minimum] = []
        # Few observations make shallow valleys, and plain REML is to match the peers' digits.
        known = found if len(problem) > SMALL and _has_priors(parameters) else []
        for start, part in progress.parts(starts):
            with suppress(NotPositiveDefinite):
                found.append(descent.minimum(start, SCREENING_TOLERANCE, part, known))
        if not found:
            raise NotPositiveDefinite
        return max(map(descent.estimate, found), key=lambda each: each.log_likelihood)

    def _likelihood(self, problem: Problem, values: Values, progress: Progress) -> Likelihood:
        if len(problem) <= SMALL:
            return ExactLikelihood(problem)
        if self._first is None:
            coefficients = problem.design.shape[1]
            terms = max(SCREENING_TERMS, _SCREENING_TERMS_PER_COEFFICIENT * coefficients)
            self._first = VecchiaLikelihood(problem, values, SCREENING_NEIGHBOURS, terms, progress)
        return self._first.of_rival(problem)


def polish(
    rough: Estimate,
    neighbours: int | None = None,
    progress: Progress = SILENT,
    *,
    is_loose: bool = False,
) -> Estimate:
    """Finish a screened fit on the exact likelihood, or on Vecchia's for the large-data path.

    A loose finish stops well within the estimates' own errors.
    """
    problem = rough.problem
    parameters = rough.parameters
    box = _box(problem, parameters)
    if not box.names:
        return rough
    start = box.position(rough.values)
    tolerance = LOOSE_TOLERANCE if is_loose else _final_tolerance(rough, neighbours)
    if neighbours is None:
        descent = _Descent(problem, parameters, ExactLikelihood(problem), box)
        return descent.estimate(descent.minimum(start, tolerance, progress))
    terms = LOOSE_TERMS if is_loose else LIKELIHOOD_TERMS
    local = _full_likelihood(problem, rough.values, neighbours, terms, progress)
    descent = _Descent(problem, parameters, local, box)
    found = descent.estimate(descent.minimum(start, tolerance, progress))
    return replace(found, trend=local.trend(found.values, progress))


def _has_priors(parameters: Sequence[Parameter]) -> bool:
    return any(parameter.prior_slope for parameter in parameters)


def _final_tolerance(rough: Estimate, neighbours: int | None) -> float:
    """The dearer or the rougher the likelihood, the sooner the fit stops."""
    if len(rough.problem) <= SMALL:
        return 1e-7
    if _has_priors(rough.parameters):
        return TOLERANCE_WITH_PRIORS
    return 1e-3 if neighbours is None else 1e-2


def _box(problem: Problem, parameters: Sequence[Parameter]) -> ParameterBox:
    """The scale can be profiled out only if the covariance vanishes with its variances."""
    values = {p.name: p.starts[0] if p.reference is None else 0.0 for p in parameters}
    own = Pairs.diagonal(problem.sites)
    covariance = problem.covariance
    rest = covariance.signal(own, values) + covariance.noise(own, values)
    return ParameterBox(parameters, scalable=not rest.any())


@dataclass(frozen=True)
class _Descent:
    """A likelihood as the optimiser sees it."""

    problem: Problem
    parameters: Sequence[Parameter]
    likelihood: Likelihood
    box: ParameterBox

    def minimum(
        self, start: Array, tolerance: float, progress: Progress, known: Sequence[Minimum] = ()
    ) -> Minimum:
        """Where the optimiser ends from one start."""
        objective = partial(self._score, progress)
        box = self.box
        return minimise(objective, start, box.lower, box.upper, tolerance, progress, known)

    def estimate(self, best: Minimum) -> Estimate:
        box = self.box
        log_prior = box.log_prior(box.values(best.position), best.score)[0]
        return Estimate(
            self.problem,
            self.parameters,
            box.values(best.position, best.score.scale),
            log_likelihood=-best.score.value - log_prior,
            at_bounds=box.at_bounds(best.position),
            converged=best.converged,
        )

    def _score(self, progress: Progress, position: Array) -> Score:
        box = self.box
        values = box.values(position)
        score = self.likelihood.score(
            values, box.names, profile=bool(box.profiled), progress=progress
        )
        jacobian = box.jacobian(values)
        information = jacobian.T @ score.information @ jacobian
        if box.profiled:
            # The scale, which is coordinate 0, follows every step, so its information is taken out.
            information -= np.outer(information[0], information[0]) / information[0, 0]
        log_prior, slopes = box.log_prior(values, score)
        gradient = jacobian.T @ (score.gradient - slopes)
        return score._replace(
            value=score.value - log_prior, gradient=gradient, information=information
        )
