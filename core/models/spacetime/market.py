"""The course that all places share: one short series, however many sites there are."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from ...base.arrays import Array
from ...base.language import tr
from ...base.storage import saved
from ...covariance.families import Matern
from ...covariance.kernel import Covariance, Kernel, Outer, Scaled, Sum
from ...covariance.parameters import Parameter, fixing, starting_at
from ...covariance.sites import Sites
from ...covariance.stationary import Stationary
from ...covariance.terms.damped_growth import DAMPING, NO_RETURN, Damped
from ...covariance.terms.space_time import TIME_RANGE, TIME_SILL
from ...engine.estimation import SMALL, Estimate, estimate
from ...engine.exact import ExactSolver
from ...engine.problem import Problem
from ...engine.validation import Z_95
from ..common import tuning
from ..common.clock import Clock
from .index import Index

OF_THE_MARKET = (DAMPING.name, TIME_SILL.name, TIME_RANGE.name)
# Halfway between "the last value stays", which is 0, and "the last growth stays", which is 1.
PRIOR_DAMPING = 0.5
# The prior counts as so many periods. Fewer seldom hold enough turns to show how often they come.
PRIOR_PERIODS = 30
# The growth of a market that never moved is taken as this share of the values' spread.
STANDSTILL = 1e-6
# Below this, Student's interval grows without bound and says nothing.
LEAST_FREEDOM = 2.0
SEASON = Scaled("season_sill", Stationary(Matern(), (("phase", "season_range"),)))
NOISE = Scaled("index_noise", Outer("error"))


@saved("market")
@dataclass(frozen=True)
class Market:
    """An index as damped growth, plus any season, plus the noise of the index."""

    problem: Problem
    values: dict[str, float]
    step: float
    """The length of a period, in the unit of time."""
    cycle: float | None = None
    """The length of the season's cycle, if there is a season."""
    labels: dict[str, str] = field(default_factory=dict)
    """Of the values, in the language of the fit."""

    @classmethod
    def fitted(
        cls, index: Index, clock: Clock, spread: float, fixed: Mapping[str, float]
    ) -> tuple[Market, Estimate]:
        """By REML, but with the damping shrunk. ``spread`` is the values' standard deviation."""
        step = float(np.median(np.diff(index.times)))
        if np.ptp(index.levels) < STANDSTILL * spread:
            index = index._replace(levels=STANDSTILL * spread * np.arange(len(index.times)))
        recent = Index(*(column[-SMALL:] for column in index))
        trials = {}
        for cycle in [None, *clock.cycles(step, float(np.ptp(recent.times)))]:
            parameters = fixing(_parameters(recent, clock, step, cycle), fixed)
            trials[cycle] = estimate(_problem(recent, step, cycle), parameters)
        cycle = max(
            trials, key=lambda c: trials[c].log_likelihood + tuning.TERM_MARGIN * (c is None)
        )
        free = trials[cycle]
        damping = shrunk(free.values[DAMPING.name], len(recent.times) - 2)
        parameters = fixing(
            starting_at(free.parameters, free.values), {DAMPING.name: damping, **fixed}
        )
        found = estimate(free.problem, parameters)
        return cls(_problem(index, step, cycle), found.values, step, cycle, found.labels), found

    @property
    def periods(self) -> int:
        return len(self.problem)

    @property
    def freedom(self) -> float:
        """Bartlett's number of independent growths, for estimating their variance."""
        square = self.values[DAMPING.name] ** 2
        return max((self.periods - 1) * (1 - square) / (1 + square), LEAST_FREEDOM)

    def following(self, index: Index) -> Market:
        """With the same parameters."""
        return replace(self, problem=_problem(index, self.step, self.cycle))

    def level(self, times: Array) -> Array:
        """The expected level (n,) at any times."""
        return self._predict(times)[0]

    def season(self, times: Array) -> Array:
        """The part (n,) of the level that comes back in each cycle, but for a constant."""
        return np.zeros(len(times)) if self.cycle is None else self._predict(times, SEASON)[0]

    def variance(self, times: Array) -> Array:
        """Of the level's error (n,), widened so that a normal 95% interval is Student's."""
        return self._predict(times)[1] * (special.stdtrit(self.freedom, 0.975) / Z_95) ** 2

    def _predict(self, times: Array, part: Kernel | None = None) -> tuple[Array, Array]:
        distinct, which = np.unique(times, return_inverse=True)
        mean, variance = self._solver.predict(_sites(distinct, self.cycle), part)
        return mean[which], variance[which]

    @cached_property
    def _solver(self) -> ExactSolver:
        return ExactSolver(self.problem, self.values)


def _sites(times: Array, cycle: float | None) -> Sites:
    sites = Sites({"time": times, "design": np.ones((len(times), 1))})
    if cycle is None:
        return sites
    angle = 2 * np.pi * times / cycle
    return sites.adding(phase=np.column_stack([np.cos(angle), np.sin(angle)]))


def _problem(index: Index, step: float, cycle: float | None) -> Problem:
    course = Scaled(TIME_SILL.name, Damped(step, TIME_RANGE.name))
    signal = course if cycle is None else Sum((course, SEASON))
    sites = _sites(index.times, cycle).adding(error=1 / np.sqrt(index.counts))
    return Problem(Covariance(signal, NOISE), sites, index.levels)


def _parameters(index: Index, clock: Clock, step: float, cycle: float | None) -> list[Parameter]:
    growth = float(np.mean(np.diff(index.levels) ** 2))
    reach = NO_RETURN * float(np.ptp(index.times))
    # About the sill that gives such growth at this range.
    sill = growth * reach / step

    def variance(name: str, label: str, size: float, shares: tuple[float, ...]) -> Parameter:
        starts = tuple(share * size for share in shares)
        return Parameter(name, label, "", starts, 1e-4 * size, 1e4 * size, reference=size)

    parameters = [
        TIME_SILL.as_variance(sill, (1.0,)),
        replace(TIME_RANGE.searched((reach,), reach, reach), unit=clock.unit, fixed=reach),
        DAMPING.searched((PRIOR_DAMPING,), 0.01, 0.99, is_share=True),
        variance(NOISE.variance, tr("Noise of the index"), growth * index.counts.mean(), (0.01, 1)),
    ]
    if cycle is not None:
        parameters += [
            variance(SEASON.variance, tr("Sill of the season"), growth, (3.0,)),
            Parameter("season_range", tr("Smoothness of the season"), "", (1.0,), 0.05, 5.0),
        ]
    return parameters


def shrunk(damping: float, periods: int) -> float:
    """The mean of the prior and of an estimate from so many periods' growth."""
    return (periods * damping + PRIOR_PERIODS * PRIOR_DAMPING) / (periods + PRIOR_PERIODS)
