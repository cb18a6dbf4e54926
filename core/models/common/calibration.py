"""Intervals that follow place and level, learnt from the errors on left-out observations.

The model's variance is multiplied by three factors: one by the predicted level and the model's
own variance, one by the errors at the nearest places, and one for having few observations.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...base.arrays import Array
from ...base.rows import distinct_rows
from ...base.storage import saved
from ...engine.neighbours import nearby_order
from ...engine.validation import Z_95, Validation
from . import tuning

KNOTS = np.linspace(0, 1, 21)
NO_SLOPES = np.zeros(5)
NEIGHBOURS = 60
TARGETS_IN_A_GROUP = 256
MOST_CANDIDATES = 8 * NEIGHBOURS
MOST_PLACES = 50_000
LEAST_FREEDOM = 3
# In standard errors: the least spread of the predictions that tells their levels apart.
LEAST_LEVELS = 0.25


@saved("calibration")
@dataclass(frozen=True)
class Calibration:
    """The factor on a model's variance at any target."""

    levels: Array
    variances: Array
    """The quantiles of the left-out predictions and of their variances, at ``KNOTS``."""
    slopes: Array
    """Of ln f: a constant, which only early files have, then each of ``PRIOR_SPREADS``."""
    scale: float = 1.0
    positions: Array | None = None
    """(places, d) in metres, or ``None`` if the errors are alike everywhere."""
    squares: Array | None = None
    counts: Array | None = None
    """Of each place: its mean squared z-score after the first factor, and its weight."""
    pull: float = 0.0
    """One of ``PRIOR_COUNTS``. Format 1 fixes this name."""
    floor: float = 0.0
    """The least variance: a nugget that the data cannot tell from zero may well be this."""

    @classmethod
    def of(
        cls, validation: Validation, positions: Array, coefficients: int | None
    ) -> tuple[Calibration, Array]:
        """It, and each observation's (n,) factor as the other places alone would give it.

        ``positions`` (n, d) say which observations are near, and ``coefficients`` is the size of
        the trend. ``None`` leaves out Student's factor, for errors at the observed places alone.
        """
        rows = np.flatnonzero(np.isfinite(validation.z_scores))
        if len(rows) < LEAST_FREEDOM:
            neutral = cls(KNOTS, KNOTS, NO_SLOPES)
            return neutral, np.ones(len(positions))
        centres = validation.predicted[rows]
        variances = validation.variances[rows]
        squares = validation.z_scores[rows] ** 2
        found = cls(np.quantile(centres, KNOTS), np.quantile(variances, KNOTS), NO_SLOPES)
        is_used = np.repeat([found._has_levels, found._has_remoteness], 2)
        slopes = _regress(found._basis(centres, variances)[:, 1:] * is_used, squares)
        found = replace(found, slopes=np.append(0.0, slopes))
        factors = found.factors(centres, variances, positions[rows])
        places, place = distinct_rows(positions[rows])
        found, local = found._with_places(places, place, squares / factors)
        factors = factors * local
        scale = _tail_scale(squares / factors)
        if coefficients is not None:
            freedom = max(len(places) - coefficients - tuning.COVARIANCE_PARAMETERS, LEAST_FREEDOM)
            scale *= (special.stdtrit(freedom, 0.975) / Z_95) ** 2
        every = np.full(len(positions), scale)
        every[rows] *= factors
        floor = nugget_doubt(variances)
        every[rows] = np.maximum(every[rows], floor / variances)
        return replace(found, scale=scale, floor=floor), every

    def factors(self, centres: Array, variances: Array, positions: Array) -> Array:
        """(m,) for predictions with these centres and variances, at these (m, d) positions."""
        factors = self.scale * np.exp(self._basis(centres, variances) @ self.slopes)
        rows = np.flatnonzero(np.isfinite(factors))
        if self.positions is not None and len(rows):
            for group in nearby_order(positions[rows], TARGETS_IN_A_GROUP):
                factors[rows[group]] *= _shrunk(*self._around(positions[rows[group]]), self.pull)
        return factors

    def applied(self, centres: Array, variances: Array, positions: Array) -> Array:
        """The variances of new observations. One of zero, as of an honoured observation, stays."""
        widened = np.maximum(variances * self.factors(centres, variances, positions), self.floor)
        return np.where(variances == 0, 0.0, widened)

    def _basis(self, centres: Array, variances: Array) -> Array:
        level = np.interp(centres, self.levels, 2 * KNOTS - 1)
        remoteness = np.interp(variances, self.variances, 2 * KNOTS - 1)
        remoteness *= self._has_remoteness
        bends = level**2 - 1 / 3, remoteness**2 - 1 / 3
        return np.column_stack([np.ones(len(level)), level, bends[0], remoteness, bends[1]])

    @property
    def _has_remoteness(self) -> bool:
        """Variances that differ by rounding alone say nothing of it."""
        return bool(self.variances[-2] > 1.05 * self.variances[1])

    @property
    def _has_levels(self) -> bool:
        """A left-out prediction that is only the mean of the others gives its own value away."""
        return bool(
            self.levels[-2] - self.levels[1] > LEAST_LEVELS * np.median(self.variances) ** 0.5
        )

    def _with_places(
        self, places: Array, place: Array, squares: Array
    ) -> tuple[Calibration, Array]:
        """With the local factor if it helps, and that factor for each row."""
        if len(places) <= NEIGHBOURS:
            return self, np.ones(len(place))
        means = np.bincount(place, np.minimum(squares, tuning.LARGEST_SQUARE)) / np.bincount(place)
        kept = np.arange(0, len(places), -(-len(places) // MOST_PLACES))
        local = replace(
            self, positions=places[kept], squares=means[kept], counts=np.ones(len(kept))
        )
        nearby = local._nearby(places[kept], skip=1)
        tried = [_shrunk(*nearby, count) for count in tuning.PRIOR_COUNTS]
        # The normal deviance of the left-out errors under each factor f: Σ ln f + z²/f.
        deviances = [(np.log(each) + means[kept] / each).sum() for each in tried]
        best = int(np.argmin(deviances))
        if deviances[0] - deviances[best] <= 2 * tuning.LOCAL_MARGIN:
            return self, np.ones(len(place))
        if len(kept) < len(places):
            nearby = local._nearby(places, skip=1)
        return replace(local, pull=tuning.PRIOR_COUNTS[best]), _shrunk(
            *nearby, tuning.PRIOR_COUNTS[best]
        )[place]

    def _nearby(self, positions: Array, skip: int) -> tuple[Array, Array]:
        """The weighted sum of the squares around each position, and the sum of the weights."""
        sums = np.empty((2, len(positions)))
        for start in range(0, len(positions), MOST_PLACES):
            rows = slice(start, start + MOST_PLACES)
            distances, near = self._tree.query(positions[rows], NEIGHBOURS + skip)
            # The weight falls to zero at the last neighbour, so that the map has no steps.
            weights = 1 - (distances[:, skip:] / distances[:, -1:]) ** 2
            squares, counts = self._table[:, near[:, skip:]]
            sums[:, rows] = (weights * counts * squares).sum(axis=1), (weights * counts).sum(axis=1)
        return sums[0], sums[1]

    def _around(self, positions: Array) -> tuple[Array, Array]:
        """``_nearby`` for a compact group, which is quicker if few places are near any of it."""
        centre = positions.mean(axis=0)
        reach = self._tree.query(centre, [NEIGHBOURS])[0][0]
        radius = np.linalg.norm(positions - centre, axis=1).max()
        if radius > reach:
            return self._nearby(positions, skip=0)
        near = self._tree.query_ball_point(centre, (reach + 2 * radius) * (1 + 1e-9))
        if len(near) > MOST_CANDIDATES:
            return self._nearby(positions, skip=0)
        squares = cdist(positions, self._tree.data[near], "sqeuclidean")
        squares /= np.partition(squares, NEIGHBOURS - 1, axis=1)[:, NEIGHBOURS - 1, None]
        weights = np.maximum(1 - squares, 0)
        own_squares, counts = self._table[:, near]
        return weights @ (counts * own_squares), weights @ counts

    @cached_property
    def _table(self) -> Array:
        return np.array([self.squares, self.counts])

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.positions)


def _shrunk(sums: Array, weights: Array, prior_count: float) -> Array:
    """(Σw·z² + k)/(Σw + k): the model's own factor of 1 counts as k neighbours."""
    return 1 + (sums - weights) / (weights + prior_count)


def _regress(basis: Array, squares: Array) -> Array:
    """The slopes b of ln E[z²] = X·b, by Fisher scoring for a gamma regression with a prior.

    With r = z²/exp(X·b) and the prior's precision P, each step is (XᵀX + P)⁻¹·(Xᵀ(r − 1) − P·b).
    """
    slopes = np.zeros(basis.shape[1])
    for _ in range(20):
        ratios = np.minimum(squares / np.exp(basis @ slopes), tuning.LARGEST_SQUARE)
        # Normal errors give ratios with a variance of 2. Heavier tails make them less telling.
        prior = np.diag(max(ratios.var(), 2.0) / tuning.PRIOR_SPREADS**2)
        slopes += np.linalg.solve(basis.T @ basis + prior, basis.T @ (ratios - 1) - prior @ slopes)
    return slopes


def _tail_scale(squares: Array) -> float:
    """(q/1.96²)^(n/(n + k)), with q the 95% quantile of z²: for errors that are not normal."""
    trust = len(squares) / (len(squares) + tuning.TAIL_PRIOR_COUNT)
    return float(np.clip(np.quantile(squares, 0.95) / Z_95**2, 0.25, 4) ** trust)


def nugget_doubt(variances: Array) -> float:
    """Twice the nugget that may hide in the data, for the new value's noise and the old one's.

    The information on the nugget is half the sum of the squared precisions of the left-out
    observations. About three quarters of it is lost to estimating the other parameters.
    """
    standard_error = 2 * np.sqrt(2 / (variances**-2.0).sum())
    return float(min(2 * standard_error, np.quantile(variances, 0.25)))
