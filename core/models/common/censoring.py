"""Observations that are known only to lie beyond a limit: non-detects, caps and zeros.

Their sites have the columns ``side``, ``gap``, which is the limit less the observed score, and
``slack``. Kriging takes each as a measurement with the further error ``slack``.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...covariance.sites import Sites
from ...engine.truncation import Truncated
from ...engine.validation import Validation

TOBIT_ROUNDS = 40
# Neighbours are updated at once, so each moves only so far towards its new measurement.
STEP = 0.7


class Tobit(NamedTuple):
    """Least squares with censored rows (Tobin 1958)."""

    centres: Array
    variance: float
    filled: Array
    """The scores, with the expected one in place of each limit."""
    log_likelihood: float

    @classmethod
    def of(cls, design: Array, scores: Array, sides: Array) -> Tobit:
        """By expectation and maximisation."""
        basis = np.linalg.qr(design)[0]
        rows = np.flatnonzero(sides)
        filled = scores.copy()
        unknown = 0.0
        for _ in range(TOBIT_ROUNDS):
            centres = basis @ (filled @ basis)
            variance = (np.sum((filled - centres) ** 2) + unknown) / len(scores)
            variance = max(variance, 1e-12 * scores.var())
            beyond = Truncated.of(sides[rows], (scores - centres)[rows], variance)
            filled[rows] = centres[rows] + beyond.shifts
            unknown = variance * np.sum(1 - beyond.information)
        measured = log_densities((scores - centres)[sides == 0], variance)
        return cls(centres, variance, filled, float(measured.sum() + beyond.log_chances.sum()))


def log_densities(errors: Array, variances: Array | float) -> Array:
    """Of normal errors."""
    return -(errors**2 / variances + np.log(2 * np.pi * variances)) / 2


def is_censored(sites: Sites) -> bool:
    return "side" in sites.columns


def as_measurements(
    sites: Sites, observed: Array, centres: Array, variances: Array
) -> tuple[Sites, Array]:
    """Each censored row as the measurement that says as much, beside these predictions of it."""
    rows = np.flatnonzero((sites["side"] != 0) & np.isfinite(centres))
    limits = observed + sites["gap"]
    beyond = Truncated.of(sites["side"][rows], (limits - centres)[rows], variances[rows])
    shifts, noises = beyond.equivalent()
    scores = centres[rows] + shifts
    # A slack of zero is a row that has no measurement yet.
    is_first = sites["slack"][rows] == 0
    kept = (1 - STEP) / np.where(is_first, np.inf, sites["slack"][rows]) ** 2
    precisions = np.where(is_first, 1.0, STEP) / noises + kept
    scores += (observed[rows] - scores) * kept / precisions
    observed = observed.copy()
    observed[rows] = scores
    slack = sites["slack"].copy()
    slack[rows] = precisions**-0.5
    return sites.adding(gap=limits - observed, slack=slack), observed


def as_recorded(sites: Sites, observed: Array, centres: Array, variances: Array) -> Validation:
    """Predictions (n,) of these observations, scored against their limits where they have any."""
    if not is_censored(sites):
        return Validation(observed, observed - centres, variances)
    limits = observed + sites["gap"]
    return Validation(limits, limits - centres, variances, sides=sites["side"])


def with_sides(sites: Sites, sides: Array, *, is_needed: bool = False) -> Sites:
    """With the columns of censoring, if any side asks for them. The scores are still the limits."""
    if not (is_needed or sides.any()):
        return Sites({name: column for name, column in sites.columns.items() if name != "side"})
    return sites.adding(side=sides, gap=np.zeros(len(sides)), slack=np.zeros(len(sides)))
