"""A fitted kriging model: all that is needed to predict, and nothing that refers to layers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..covariance.sites import Pairs, Sites
from ..executor import SERIAL, Executor
from ..network.graph import SAME_PLACE
from ..progress import SILENT, Progress
from ..storage import saved
from .exact import ExactSolver
from .local import LocalSolver
from .places import Places, SiteMaker
from .prediction import Prediction
from .problem import Problem, TrendFit
from .transforms import Transform
from .validation import Validation

SINGLE_SIGNAL_TO_NOISE = 300


@saved("neighbourhoods")
@dataclass(frozen=True)
class Neighbourhoods:
    """What the large-data path needs besides the observations."""

    size: int
    trend: TrendFit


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
    def solver(self) -> ExactSolver | LocalSolver:
        if self.local is None:
            return ExactSolver(self.problem, self.values)
        return LocalSolver(self.problem, self.values, self.local.size, self.local.trend)

    @property
    def xy(self) -> Array:
        return self.problem.sites["xy"]

    def sites(self, places: Places) -> tuple[Array, Sites]:
        """The rows that have a place and every covariate, and their sites."""
        rows, sites = self.maker.complete_sites(places)
        if "error" in self.problem.sites.columns:
            sites = sites.adding(error=np.zeros(len(rows)))
        return rows, sites

    def predict(self, places: Places) -> Prediction:
        """The distribution of a new observation at each place."""
        centre, variance = np.full(len(places), np.nan), np.full(len(places), np.nan)
        rows, sites = self.sites(places)
        if len(rows):
            solver, noise = self.solver, self.noise(sites)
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
            centre[rows[hits]], variance[rows[hits]] = observed, 0.0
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
    derived = ("design", "cell", "radius", "bearing", "error")
    return np.column_stack([sites[name] for name in sorted(sites.columns) if name not in derived])
