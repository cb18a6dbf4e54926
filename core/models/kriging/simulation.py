"""Conditional simulation: equally likely maps, each as rough as the real thing."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...covariance.kernel import Covariance, Outer, Product, Sum, side_by_side
from ...covariance.sites import Pairs, Sites
from ...engine.blocks import Blocks, solve_blocks
from ...engine.exact import ExactSolver, cholesky
from ...engine.neighbours import coarse_to_fine, earlier_neighbours, nearby_order
from ...engine.problem import checked_variance
from .model import KrigingModel
from .places import Places

MAX_JOINT = 2500
MAX_PLACES = 1_000_000
MAX_VALUES = 100_000_000
SEQUENTIAL_NEIGHBOURS = 32
PLACES_IN_A_CHUNK = 128
ROWS_BETWEEN_CHECKS = 4096
# Places that coincide have the same signal; this share of the variance keeps them apart.
SEPARATION = 1e-9


def check_size(places: int, count: int) -> None:
    if places > MAX_PLACES or places * count > MAX_VALUES:
        raise NetKrigError(
            tr(
                "{count:,} realisations of {places:,} places are too many: the limits are "
                "{max_places:,} places and {max_values:,} values. Use larger pixels or fewer "
                "realisations.",
                count=count,
                places=places,
                max_places=MAX_PLACES,
                max_values=MAX_VALUES,
            )
        )


def simulate(
    model: KrigingModel,
    places: Places,
    count: int,
    seed: int,
    with_noise: bool = True,
    progress: Progress = SILENT,
) -> Array:
    """Realisations in the user's units, one in each column; NaN where nothing can be predicted.

    A few places are drawn jointly and exactly. Many are drawn one after another from coarse to
    fine, each given its most correlated neighbours among the observations and the earlier ones.
    """
    check_size(len(places), count)
    rng = np.random.default_rng(seed)
    result = np.full((len(places), count), np.nan)
    rows, sites = model.sites(places)
    if not len(rows):
        return result
    if isinstance(model.solver, ExactSolver) and len(rows) <= MAX_JOINT:
        scores = _jointly(model.solver, sites, count, rng)
    else:
        scores = _sequentially(model, sites, count, rng, progress)
    if with_noise:
        scores += np.sqrt(model.noise(sites))[:, None] * rng.standard_normal(scores.shape)
    if model.honours_observations:
        hits, observed = model.observed_at(sites)
        scores[hits] = observed[:, None]
    result[rows] = model.transform.inverse(scores + model.known_mean)
    return result


def _jointly(solver: ExactSolver, sites: Sites, count: int, rng: np.random.Generator) -> Array:
    mean, covariance = solver.predict_jointly(sites)
    prior = solver.problem.covariance.signal(Pairs.diagonal(sites), solver.values)
    covariance[np.diag_indices(len(sites))] += SEPARATION * prior
    return mean[:, None] + cholesky(covariance) @ rng.standard_normal((len(sites), count))


def _sequentially(
    model: KrigingModel, sites: Sites, count: int, rng: np.random.Generator, progress: Progress
) -> Array:
    """The model's own prediction plus a simulated error, so that only the spread is approximate."""
    problem = model.problem
    trend = model.solver.trend
    known = len(model.problem)
    order = coarse_to_fine(side_by_side(problem.covariance.signal.spaces(model.values), sites))
    chain = problem.sites.followed_by(sites.take(order))
    members, weights, deviations = _conditionals(model, chain, progress.part(0, 0.7))
    shifts = np.linalg.cholesky(trend.covariance) @ rng.standard_normal(
        (len(trend.covariance), count)
    )
    field = np.vstack([-problem.design @ shifts, rng.standard_normal((len(sites), count))])
    field[known:] *= deviations[:, None]
    for row in range(len(sites)):
        if row % ROWS_BETWEEN_CHECKS == 0:
            progress.update(0.7 + 0.1 * row / len(sites))
        field[known + row] += weights[row] @ field[members[row]]
    scores = field[known:][np.argsort(order)] + sites["design"] @ shifts
    for start in progress.part(0.8, 1).each(range(0, len(sites), ROWS_BETWEEN_CHECKS)):
        rows = slice(start, start + ROWS_BETWEEN_CHECKS)
        scores[rows] += model.solver.predict(sites.take(rows))[0][:, None]
    return scores


def _conditionals(
    model: KrigingModel, chain: Sites, progress: Progress
) -> tuple[Array, Array, Array]:
    """For each site after the observations: its neighbours, their weights, and what is left."""
    signal = model.problem.covariance.signal
    known = len(model.problem)
    rows = np.arange(known, len(chain))
    is_observed = np.arange(len(chain)) < known
    chain = chain.adding(noisy=is_observed * 1.0, apart=~is_observed * SEPARATION**0.5)
    own = (
        Product((model.problem.covariance.noise, Outer("noisy"))),
        Product((signal, Outer("apart"))),
    )
    covariance = Covariance(signal, Sum(own))
    members = earlier_neighbours(signal, model.values, chain, rows, SEQUENTIAL_NEIGHBOURS, progress)
    weights = np.empty(members.shape)
    variances = np.empty(len(rows))
    for group in progress.each(nearby_order(chain["xy"][known:], PLACES_IN_A_CHUNK)):
        blocks = Blocks(chain, np.column_stack([members[group], rows[group]]))
        matrices = blocks.evaluate(covariance, model.values)[0]
        weights[group] = solve_blocks(matrices[:, :-1, :-1], matrices[:, :-1, -1:])[..., 0]
        explained = np.einsum("ij,ij->i", weights[group], matrices[:, -1, :-1])
        variances[group] = checked_variance(matrices[:, -1, -1] - explained, matrices[:, -1, -1])
    return members, weights, np.sqrt(variances)
