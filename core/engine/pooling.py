"""The large-data path where places repeat. A neighbourhood then counts places, not rows.

Observations with the same signal say no more than their weighted mean does, so nothing is lost.
"""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..base.executor import SERIAL, Executor
from ..base.progress import SILENT, Progress
from ..base.rows import row_numbers
from ..covariance.kernel import Covariance, Kernel, Outer, Values
from ..covariance.sites import Pairs, Sites
from .neighbourhoods import NeighbourhoodSolver
from .problem import Problem, TrendFit

# The columns in which observations of one signal may differ, unless the kernel reads them.
OWN_COLUMNS = ("design", "doubt", "error", "gap", "side", "slack")


def local_solver(
    problem: Problem, values: Values, neighbours: int, trend: TrendFit
) -> NeighbourhoodSolver:
    """The solver for large data, which pools the observations of a place if there are several."""
    pools = _pools(problem, values)
    noise = problem.covariance.noise(Pairs.diagonal(problem.sites), values)
    if pools.max() + 1 == len(problem) or not (noise > 0).all():
        return NeighbourhoodSolver(problem, values, neighbours, trend)
    return PooledSolver(problem, values, neighbours, trend, pools, 1 / noise)


class PooledSolver(NeighbourhoodSolver):
    """Kriging from the means of the nearest places."""

    def __init__(
        self,
        problem: Problem,
        values: Values,
        neighbours: int,
        trend: TrendFit,
        pools: Array,
        precisions: Array,
    ) -> None:
        """``pools`` (n,) numbers the places from 0; ``precisions`` (n,) are those of the noise."""
        super().__init__(problem, values, neighbours, trend)
        self._pools = pools
        self._precisions = precisions
        self._totals = np.bincount(pools, precisions)
        self._firsts = np.unique(pools, return_index=True)[1]
        rows = np.column_stack([problem.design, problem.observed])
        means = np.column_stack([self._mean(column) for column in rows.T])
        sites = problem.sites.take(self._firsts).adding(
            design=means[:, :-1], pooled_error=self._totals**-0.5
        )
        covariance = Covariance(problem.covariance.signal, Outer("pooled_error"))
        pooled = Problem(covariance, sites, means[:, -1])
        self._of_places = NeighbourhoodSolver(pooled, values, neighbours, trend)

    def of_places(self) -> NeighbourhoodSolver:
        return self._of_places

    def predict(self, targets: Sites, kernel: Kernel | None = None) -> tuple[Array, Array]:
        return self._of_places.predict(targets, kernel)

    def predict_sum(self, points: Sites, weights: Array) -> tuple[float, float]:
        return self._of_places.predict_sum(points, weights)

    def leave_out(
        self,
        groups: Array | None = None,
        progress: Progress = SILENT,
        executor: Executor = SERIAL,
        wanted: Array | None = None,
    ) -> tuple[Array, Array]:
        pools = self._pools
        of_places = None if groups is None else groups[self._firsts]
        if of_places is not None and (of_places[pools] != groups).any():
            return super().leave_out(groups, progress, executor, wanted)
        errors, variances = self._of_places.leave_out(of_places, progress, executor)
        every = np.arange(len(pools))
        found = self._of_rows(every, errors[pools], variances[pools])
        return found if groups is not None else self._with_twins(every, *found)

    def leave_around(
        self, rows: Array, radii: Array, progress: Progress = SILENT
    ) -> tuple[Array, Array]:
        of_places = self._of_places.leave_around(self._pools[rows], radii, progress)
        alone = self._of_rows(rows, *of_places)
        errors, variances = np.where(radii < 0, self._with_twins(rows, *alone), alone)
        return errors, variances

    def _mean(self, column: Array) -> Array:
        return np.bincount(self._pools, self._precisions * column) / self._totals

    def _deviations(self, rows: Array) -> Array:
        """How far each of these rows lies above the mean of its place, beyond the trend."""
        residuals = self.data[:, -1]
        return residuals[rows] - self._mean(residuals)[self._pools[rows]]

    def _of_rows(self, rows: Array, errors: Array, variances: Array) -> tuple[Array, Array]:
        """From the errors of the places' means to those of their rows."""
        signal = variances - 1 / self._totals[self._pools[rows]]
        return errors + self._deviations(rows), signal + 1 / self._precisions[rows]

    def _with_twins(self, rows: Array, errors: Array, variances: Array) -> tuple[Array, Array]:
        """Update each prediction by the other rows of its own place."""
        own = self._precisions[rows]
        total = self._totals[self._pools[rows]]
        others = np.maximum(total - own, 0)
        signal = np.maximum(variances - 1 / own, 0)
        # The precision of the others, times the error that their mean would have.
        surprise = others * errors - total * self._deviations(rows)
        posterior = signal / (1 + signal * others)
        return errors - posterior * surprise, posterior + 1 / own


def _pools(problem: Problem, values: Values) -> Array:
    """(n,): a number from 0 that rows share if their signal is one and the same."""
    sites = problem.sites
    places = row_numbers(
        [column for name, column in sites.columns.items() if name not in OWN_COLUMNS]
    )
    if places.max() + 1 == len(problem):
        return places
    signal = problem.covariance.signal
    firsts = np.unique(places, return_index=True)[1][places]
    own = signal(Pairs.diagonal(sites), values)
    shared = signal(Pairs(sites, np.arange(len(sites)), sites, firsts), values)
    is_same = np.allclose(own, shared, rtol=1e-12, atol=0) and np.array_equal(own, own[firsts])
    return places if is_same else row_numbers([places, problem.design])
