"""Conditional simulation: equally likely maps, each as rough as the real thing.

A few places are drawn jointly and exactly. Many are drawn one after another from coarse to fine,
each given its most correlated neighbours among the observations and the earlier ones.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.linear_algebra import product
from ..base.progress import Progress
from ..covariance.kernel import Covariance, Outer, Product, Sum, coordinates_for
from ..covariance.sites import Pairs, Sites
from .blocks import Blocks, solve_blocks
from .exact import ExactSolver
from .factors import square_root
from .neighbourhoods import NeighbourhoodSolver
from .neighbours import coarse_to_fine, earlier_neighbours, nearby_order
from .problem import checked_variance

MAX_JOINT = 2500
SEQUENTIAL_NEIGHBOURS = 32
PLACES_IN_A_CHUNK = 128
ROWS_BETWEEN_CHECKS = 4096
# Places that coincide have the same signal; this share of the variance keeps them apart.
SEPARATION = 1e-9


class _Conditionals(NamedTuple):
    """For each site that is drawn: its neighbours, their weights, and the deviation left over."""

    members: Array
    weights: Array
    deviations: Array


def draw_signal(
    solver: ExactSolver | NeighbourhoodSolver,
    sites: Sites,
    count: int,
    rng: np.random.Generator,
    progress: Progress,
) -> Array:
    """(sites, count): draws of trend plus signal, given the solver's observations."""
    if isinstance(solver, ExactSolver) and len(sites) <= MAX_JOINT:
        return _jointly(solver, sites, count, rng)
    return _sequentially(solver, sites, count, rng, progress)


def _jointly(solver: ExactSolver, sites: Sites, count: int, rng: np.random.Generator) -> Array:
    mean, covariance = solver.predict_jointly(sites)
    prior = solver.problem.covariance.signal(Pairs.diagonal(sites), solver.values)
    covariance[np.diag_indices(len(sites))] += SEPARATION * prior
    root = square_root(covariance, prior.max() + covariance.diagonal().max())
    return mean[:, None] + product(root, rng.standard_normal((len(sites), count)))


def _sequentially(
    solver: ExactSolver | NeighbourhoodSolver,
    sites: Sites,
    count: int,
    rng: np.random.Generator,
    progress: Progress,
) -> Array:
    """The solver's own prediction plus a simulated error, so only the spread is approximate."""
    stages = progress.stages(weights=7, draws=1, prediction=2)
    problem = solver.problem
    known = len(problem)
    order = coarse_to_fine(coordinates_for(problem.covariance.signal, sites, solver.values))
    chain = problem.sites.followed_by(sites.take(order))
    members, weights, deviations = _conditionals(solver, chain, stages["weights"])
    trend_root = square_root(solver.trend.covariance, solver.trend.covariance.trace())
    trend_errors = trend_root @ rng.standard_normal((len(trend_root), count))
    field = np.empty((len(chain), count))
    np.matmul(problem.design, -trend_errors, out=field[:known])
    rng.standard_normal(out=field[known:])
    field[known:] *= deviations[:, None]
    for row in range(len(sites)):
        if row % ROWS_BETWEEN_CHECKS == 0:
            stages["draws"].update(row / len(sites))
        field[known + row] += product(weights[row], field[members[row]])
    scores = field[known:][np.argsort(order)]
    for start in stages["prediction"].each(range(0, len(sites), ROWS_BETWEEN_CHECKS)):
        rows = slice(start, start + ROWS_BETWEEN_CHECKS)
        scores[rows] += sites["design"][rows] @ trend_errors
        scores[rows] += solver.predict(sites.take(rows))[0][:, None]
    return scores


def _conditionals(
    solver: ExactSolver | NeighbourhoodSolver, chain: Sites, progress: Progress
) -> _Conditionals:
    """The chain holds the observations, then the sites to draw in their order."""
    signal = solver.problem.covariance.signal
    known = len(solver.problem)
    rows = np.arange(known, len(chain))
    is_observed = np.arange(len(chain)) < known
    chain = chain.adding(noisy=is_observed * 1.0, apart=~is_observed * SEPARATION**0.5)
    own = (
        Product((solver.problem.covariance.noise, Outer("noisy"))),
        Product((signal, Outer("apart"))),
    )
    covariance = Covariance(signal, Sum(own))
    members = earlier_neighbours(
        signal, solver.values, chain, rows, SEQUENTIAL_NEIGHBOURS, progress
    )
    weights = np.empty(members.shape)
    variances = np.empty(len(rows))
    for group in progress.each(nearby_order(chain["xy"][known:], PLACES_IN_A_CHUNK)):
        blocks = Blocks(chain, np.column_stack([members[group], rows[group]]))
        matrices = blocks.evaluate(covariance, solver.values)[0]
        weights[group] = solve_blocks(matrices[:, :-1, :-1], matrices[:, :-1, -1:])[..., 0]
        explained = np.einsum("ij,ij->i", weights[group], matrices[:, -1, :-1])
        variances[group] = checked_variance(matrices[:, -1, -1] - explained, matrices[:, -1, -1])
    return _Conditionals(members, weights, np.sqrt(variances))
