"""The market's level in each period, freed from which sites happened to be observed in it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...covariance.sites import Sites, sites_of
from ..common.clock import periods_of

# Beyond this, neighbouring periods are joined.
MAX_PERIODS = 2000
# Where few sites are observed twice, about so many neighbouring sites share a level.
SITES_IN_A_GROUP = 8
PASSES = 3
# Beside the changes, the levels only join periods that have no site in common.
WEIGHT_OF_CHANGES = 1000.0
# A slight cost on the index's steps leaves to a covariate whatever both could explain.
STEP_COST = 1e-3
# The ratio of the noise's variance to that of the sites' levels stays above this.
LEAST_RATIO = 1e-4


class Index(NamedTuple):
    """Arrays with an entry for each period."""

    times: Array
    levels: Array
    """On the scale of the transform, and about zero on average."""
    counts: Array
    """Of the observations."""


def market_index(sites: Sites, scores: Array) -> Index:
    """The period effects in score = trend + period's effect + site's level + noise.

    Sites drift apart over the years, so where they are observed again, the effects follow their
    changes from one observation to the next, as a repeat-sales index does.
    """
    period = periods_of(sites["time"])
    period = period // (period.max() // MAX_PERIODS + 1)
    counts = np.bincount(period)
    site = sites_of(sites["xy"])
    is_panel = 2 * (site.max() + 1) <= len(site)
    group = site if is_panel else _neighbourhoods(sites["xy"], site)
    sizes = np.bincount(group)
    design = sparse.hstack([_dummies(period)[:, 1:], sparse.csr_matrix(sites["design"])]).tocsr()
    totals = _dummies(group).T @ design
    steps = np.diff(np.eye(len(counts)), axis=0)[:, 1:]
    normal = (design.T @ design).toarray()
    normal[: len(steps), : len(steps)] += STEP_COST * (steps.T @ steps)
    right = design.T @ scores
    if is_panel:
        to_changes = _changes(site, period)
        changes = to_changes @ design
        normal += WEIGHT_OF_CHANGES * (changes.T @ changes).toarray()
        right += WEIGHT_OF_CHANGES * (changes.T @ (to_changes @ scores))
    ratio = 1.0
    for _ in range(PASSES):
        # The groups' levels are eliminated from the normal equations.
        shares = sparse.diags(1 / (sizes + ratio)) @ totals
        of_groups = shares.T @ np.bincount(group, scores)
        effects = linalg.lstsq(normal - (totals.T @ shares).toarray(), right - of_groups)[0]
        ratio = _noise_ratio(scores - design @ effects, group, sizes)
    levels = np.append(0.0, effects[: len(steps)])
    times = np.bincount(period, sites["time"]) / counts
    return Index(times, levels - np.average(levels, weights=counts), counts)


def _neighbourhoods(xy: Array, site: Array) -> Array:
    """A number (n,) that a few neighbouring sites share."""
    _, firsts = np.unique(site, return_index=True)
    return cKDTree(xy[firsts[::SITES_IN_A_GROUP]]).query(xy)[1]


def _changes(site: Array, period: Array) -> sparse.csr_matrix:
    """Turns observations into the changes of each site's mean, between its observed periods."""
    keys = site.astype(np.int64) * (period.max() + 1) + period
    _, firsts, visit, sizes = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    means = (sparse.diags(1 / sizes) @ _dummies(visit).T).tocsr()
    earlier = np.flatnonzero(np.diff(site[firsts]) == 0)
    return means[earlier + 1] - means[earlier]


def _dummies(numbers: Array) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(numbers)), (np.arange(len(numbers)), numbers)))


def _noise_ratio(residuals: Array, group: Array, sizes: Array) -> float:
    """The variance within the groups over that between them."""
    means = np.bincount(group, residuals) / sizes
    within = np.sum((residuals - means[group]) ** 2) / (len(group) - len(sizes))
    between = max(means.var() - within * np.mean(1 / sizes), LEAST_RATIO * within)
    return max(within / between, LEAST_RATIO) if between > 0 else 1.0
