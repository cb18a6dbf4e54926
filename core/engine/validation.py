"""Scores of predictions on observations that the model did not see."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Callable, NamedTuple

import numpy as np
from scipy import special

from ..base.arrays import Array
from .truncation import Truncated

Z_95 = float(special.ndtri(0.975))
FALSE_ALARM = 0.05


class Difference(NamedTuple):
    """The gap between two scores, with its standard error."""

    value: float
    standard_error: float
    groups: int = 2
    """How many independent ones it rests on."""

    @property
    def margin(self) -> float:
        """Half the width of its 95% interval, by Student's distribution."""
        return float(special.stdtrit(self.groups - 1, 0.975)) * self.standard_error

    @property
    def is_clear(self) -> bool:
        """Whether that interval leaves out zero."""
        return abs(self.value) > self.margin


@dataclass(frozen=True)
class Validation:
    """Held-out errors (n,) and their predicted variances (n,), on the scale of the transform.

    An error is observed minus predicted, or NaN if unknown. Scores skip the unknown ones.
    """

    observed: Array
    errors: Array
    variances: Array
    is_inside: Array | None = None
    """Whether each lies in its 95% interval, where that is not the normal one."""
    sides: Array | None = None
    """−1 or 1 where ``observed`` is only a limit, below or above which the truth lies."""
    in_units: Callable[[Array], Array] | None = None
    """Turns scores into the user's units, if the size of the errors is measured in those."""
    factor: float = 1.0
    """On the size of the errors, for places that are harder or easier than these."""

    @property
    def predicted(self) -> Array:
        return self.observed - self.errors

    @property
    def count(self) -> int:
        """The number of known errors."""
        return int(np.isfinite(self.errors).sum())

    @property
    def z_scores(self) -> Array:
        """Each error (n,) in its own standard errors. That of a censored value is drawn."""
        with np.errstate(divide="ignore", invalid="ignore"):
            z = self.errors / np.sqrt(self.variances)
            if self.sides is None:
                return z
            drawn = Truncated.of(self.sides, self.errors, self.variances).z_scores()
        return np.where(self.sides == 0, z, drawn)

    @property
    def truths(self) -> Array:
        """The observed scores (n,), with one drawn from beyond each limit."""
        if self.sides is None:
            return self.observed
        drawn = self.predicted + self.z_scores * np.sqrt(self.variances)
        return np.where(self.sides == 0, self.observed, drawn)

    @property
    def misses(self) -> Array:
        """The errors (n,) as they are reported."""
        if self.in_units is not None:
            return self.factor * (self.in_units(self.truths) - self.in_units(self.predicted))
        return self.factor * (self.errors if self.sides is None else self.truths - self.predicted)

    @property
    def rmse(self) -> float:
        """The root of the mean squared error."""
        return math.sqrt(_mean(self.misses**2))

    @property
    def mae(self) -> float:
        """The mean absolute error."""
        return _mean(np.abs(self.misses))

    @property
    def bias(self) -> float:
        """The mean of predicted minus observed."""
        return -_mean(self.misses)

    @property
    def coverage(self) -> float:
        """The share of observations inside their 95% interval."""
        return _mean(np.where(np.isnan(self.z_scores), np.nan, self._are_inside))

    @property
    def crps(self) -> float:
        """The continuous ranked probability score, which judges value and interval together."""
        if self.in_units is not None:
            # Twice the mean loss of the quantiles (Gneiting and Ranjan 2011).
            shares = np.linspace(0.01, 0.99, 50)[:, None]
            quantiles = self.predicted + special.ndtri(shares) * np.sqrt(self.variances)
            misses = self.in_units(self.truths) - self.in_units(quantiles)
            return 2 * _mean((misses * (shares - (misses < 0))).mean(axis=0))
        z = self.z_scores
        density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        shape = z * (2 * special.ndtr(z) - 1) + 2 * density - 1 / math.sqrt(math.pi)
        return _mean(np.sqrt(self.variances) * shape)

    @property
    def suspicious(self) -> Array:
        """Errors so large that a sound model shows any in only one data set of twenty."""
        tail = FALSE_ALARM / (2 * max(self.count, 1))
        return np.abs(self.at_the_limits().z_scores) > -special.ndtri(tail)

    def only(self, kept: Array) -> Validation:
        """The same with every error unknown, except where ``kept`` (n,) is true."""
        return replace(self, errors=np.where(kept, self.errors, np.nan))

    def at_the_limits(self) -> Validation:
        """With the errors that can be seen: none for a prediction on its limit's right side."""
        if self.sides is None:
            return self
        is_met = (self.sides != 0) & (self.sides * self.errors <= 0)
        errors = np.where(is_met, 0.0, self.errors)
        observed = np.where(is_met, self.predicted, self.observed)
        return replace(self, observed=observed, errors=errors, sides=None)

    def take(self, rows: Array) -> Validation:
        """Of these observations alone."""
        return replace(self, **{name: column[rows] for name, column in self._columns().items()})

    def followed_by(self, other: Validation) -> Validation:
        """These observations, and then those of another validation of the same model."""
        later = other._columns()
        return replace(self, **{k: np.append(v, later[k]) for k, v in self._columns().items()})

    def _columns(self) -> dict[str, Any]:
        return {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}

    def rmse_above(self, other: Validation, groups: Array | None = None) -> Difference:
        """This RMSE minus the other's, on the same observations.

        Errors within one of the ``groups`` may depend on each other.
        """
        both = np.isfinite(self.errors) & np.isfinite(other.errors)
        ours = self.misses[both] ** 2
        theirs = other.misses[both] ** 2
        roots = math.sqrt(_mean(ours)) + math.sqrt(_mean(theirs))
        if not roots > 0:
            return Difference(roots, roots)
        # √a − √b = (a − b)/(√a + √b), so the gap is a mean, and has a mean's standard error.
        gaps = (ours - theirs) / roots
        return Difference(float(gaps.mean()), *_error_of_mean(gaps, groups, both))

    def independent_count(self, groups: Array | None) -> float:
        """How many independent observations would tell the coverage as well as these do."""
        is_known = np.isfinite(self.z_scores)
        count = float(is_known.sum())
        if groups is None or not count:
            return count
        error, fewest = _error_of_mean(self._are_inside[is_known] * 1.0, groups, is_known)
        if not error > 0:
            return math.sqrt(fewest * count)
        return float(np.clip(self.coverage * (1 - self.coverage) / error**2, fewest, count))

    @property
    def _are_inside(self) -> Array:
        return np.abs(self.z_scores) <= Z_95 if self.is_inside is None else self.is_inside


def _error_of_mean(values: Array, groups: Array | None, is_kept: Array) -> tuple[float, int]:
    """The standard error, from the totals of the kept rows' groups; and the number of those."""
    labels = np.arange(len(values)) if groups is None else groups[is_kept]
    totals = np.bincount(np.unique(labels, return_inverse=True)[1], values - values.mean())
    if len(totals) < 2:
        return math.nan, len(totals)
    spread = (totals**2).sum() * len(totals) / (len(totals) - 1)
    return math.sqrt(spread) / len(values), len(totals)


def random_folds(groups: Array, folds: int, seed: int) -> Array:
    """The fold (n,) of each row. Whole ``groups`` (n,), numbered from zero, are dealt out."""
    fold_of_group = np.random.default_rng(seed).permutation(groups.max() + 1) % folds
    return fold_of_group[groups]


def _mean(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else math.nan
