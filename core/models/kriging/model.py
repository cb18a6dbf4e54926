"""A fitted kriging model: all that is needed to predict, and nothing that refers to layers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.executor import SERIAL, Executor
from ...base.progress import SILENT, Progress
from ...base.storage import saved
from ...covariance.kernel import Values
from ...covariance.sites import Pairs, Sites
from ...engine.estimation import full_likelihood, neighbours_for
from ...engine.exact import ExactSolver
from ...engine.neighbourhoods import NeighbourhoodSolver
from ...engine.problem import Problem, TrendFit
from ...engine.validation import Validation
from ...network.graph import SAME_PLACE
from .places import Places, SiteMaker
from .prediction import Prediction
from .transforms import Transform

SINGLE_SIGNAL_TO_NOISE = 300


@saved("neighbourhoods")
@dataclass(frozen=True)
class Neighbourhoods:
    """What the large-data path needs besides the observations."""

    size: int
    trend: TrendFit

    @classmethod
    def of(
        cls, problem: Problem, values: Values, size: int | None, progress: Progress
    ) -> Neighbourhoods | None:
        if size is None:
            return None
        return cls(size, full_likelihood(problem, values, size, progress).trend(values, progress))


@saved("kriging_model")
@dataclass(frozen=True)
class KrigingModel:
    problem: Problem
    """Its observed values are transformed, and less the known mean."""
    values: dict[str, float]
    maker: SiteMaker
    transform: Transform
    known_mean: float = 0.0
    local: Neighbourhoods | None = None
    honours_observations: bool = False

    @cached_property
    def solver(self) -> ExactSolver | NeighbourhoodSolver:
        if self.local is None:
            return ExactSolver(self.problem, self.values)
        return NeighbourhoodSolver(self.problem, self.values, self.local.size, self.local.trend)

    @property
    def xy(self) -> Array:
        return self.problem.sites["xy"]

    @property
    def times(self) -> Array:
        return self.problem.sites["time"]

    @property
    def neighbours(self) -> int | None:
        return None if self.local is None else self.local.size

    def extended(self, places: Places, values: Array, progress: Progress = SILENT) -> KrigingModel:
        """With more observations and the same parameters. A factor that exists is appended to."""
        rows, sites = self.sites(places)
        observed = np.append(
            self.problem.observed, self.transform.forward(values[rows]) - self.known_mean
        )
        problem = replace(
            self.problem, sites=self.problem.sites.followed_by(sites), observed=observed
        )
        size = self.neighbours or neighbours_for(len(problem), None)
        model = replace(
            self, problem=problem, local=Neighbourhoods.of(problem, self.values, size, progress)
        )
        if size is None and isinstance(solver := vars(self).get("solver"), ExactSolver):
            vars(model)["solver"] = solver.extended(problem)
        return model

    def holds(self, sites: Sites) -> Array:
        """Whether each site coincides with an observation."""
        return cKDTree(_position(self.problem.sites)).query(_position(sites))[0] <= SAME_PLACE

    def sites(self, places: Places) -> tuple[Array, Sites]:
        """The rows that have a place and every covariate, and their sites."""
        rows, sites = self.maker.complete_sites(places)
        if "error" in self.problem.sites.columns:
            sites = sites.adding(error=np.zeros(len(rows)))
        return rows, sites

    def predict(self, places: Places) -> Prediction:
        """The distribution of a new observation at each place."""
        centre = np.full(len(places), np.nan)
        variance = np.full(len(places), np.nan)
        rows, sites = self.sites(places)
        if len(rows):
            solver = self.solver
            noise = self.noise(sites)
            if (
                places.are_pixels
                and isinstance(solver, ExactSolver)
                and self._suits_single(sites, noise)
            ):
                centre[rows], signal = solver.predict(sites, single=True)
            else:
                centre[rows], signal = solver.predict(sites)
            variance[rows] = signal + noise
        if len(rows) and self.honours_observations:
            hits, observed = self.observed_at(sites)
            centre[rows[hits]] = observed
            variance[rows[hits]] = 0.0
        return Prediction(centre + self.known_mean, variance, self.transform)

    def noise(self, sites: Sites) -> Array:
        return self.problem.covariance.noise(Pairs.diagonal(sites), self.values)

    def validate(
        self, groups: Array | None = None, progress: Progress = SILENT, executor: Executor = SERIAL
    ) -> Validation:
        """Leave out each observation, or each group, with the covariance parameters held."""
        errors, variances = self.solver.leave_out(groups, progress, executor)
        return Validation(self.problem.observed + self.known_mean, errors, variances)

    def observed_at(self, sites: Sites) -> tuple[Array, Array]:
        """The sites that coincide with observations, and the mean observed there.

        Where the covariates differ from the observed ones, the trend makes up the difference.
        """
        tree, residuals = self._distinct_observations
        distance, nearest = tree.query(_position(sites), distance_upper_bound=SAME_PLACE)
        hits = np.flatnonzero(np.isfinite(distance))
        return hits, residuals[nearest[hits]] + sites["design"][
            hits
        ] @ self.solver.trend.coefficients

    def _suits_single(self, sites: Sites, noise: Array) -> bool:
        """Whether there is noise enough to hide the rounding, and the numbers fit the type."""
        prior = self.problem.covariance.signal(Pairs.diagonal(sites), self.values)
        return bool(
            ((prior < SINGLE_SIGNAL_TO_NOISE * noise) & (noise > 1e-20) & (prior < 1e20)).all()
        )

    @cached_property
    def _distinct_observations(self) -> tuple[cKDTree, Array]:
        problem = self.problem
        places, which = np.unique(_position(problem.sites), axis=0, return_inverse=True)
        residuals = problem.observed - problem.design @ self.solver.trend.coefficients
        return cKDTree(places), np.bincount(which.ravel(), residuals) / np.bincount(which.ravel())


def _position(sites: Sites) -> Array:
    """Every coordinate that tells sites apart: the place, and any time or destination."""
    derived = ("design", "cell", "radius", "bearing", "error", "row")
    # A millimetre tells places apart, but a thousandth of a day must not pass for the same time.
    columns = sorted(name for name in sites.columns if name not in derived)
    return np.column_stack([sites[name] * (1e3 if name == "time" else 1) for name in columns])
