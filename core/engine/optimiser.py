"""Newton's method within bounds and a trust region, on the information matrix.

A likelihood costs a factorisation, so this takes about ten evaluations where a quasi-Newton
method that ignores the information takes fifty.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from ..base.arrays import Array
from ..base.progress import Progress
from .problem import NotPositiveDefinite, Score

MAX_EVALUATIONS = 60
# Only for the progress bar, which is half full after so many.
USUAL_EVALUATIONS = 6
MAX_RADIUS = 2.0
MIN_RADIUS = 1e-5
# Keeps directions that the data say nothing about from drifting.
RIDGE = 1e-6
# A descent this close to a known minimum, in units of log likelihood, would end there.
SAME_VALLEY = 3.0


class Minimum(NamedTuple):
    """Where the descent ended. It has not converged if the evaluations ran out."""

    position: Array
    score: Score
    converged: bool


def minimise(
    objective: Callable[[Array], Score],
    start: Array,
    lower: Array,
    upper: Array,
    tolerance: float,
    progress: Progress,
    known: Sequence[Minimum] = (),
) -> Minimum:
    """Descend until a step promises less than the tolerance. Start and bounds are (free,).

    A descent that enters the valley of a known minimum gives that one at once.
    """
    position = start
    score = objective(start)
    radius = 1.0
    curvature = score.information
    if not (lower < upper).any():
        return Minimum(position, score, converged=True)
    for count in range(MAX_EVALUATIONS):
        progress.update(count / (count + USUAL_EVALUATIONS))
        for minimum in known:
            if _is_in_valley(minimum, position, score):
                return minimum
        low = np.maximum(lower - position, -radius)
        high = np.minimum(upper - position, radius)
        step = _best_step(score.gradient, curvature, low, high)
        promised = -float(score.gradient @ step + step @ curvature @ step / 2)
        if promised < tolerance or radius < MIN_RADIUS:
            return Minimum(position, score, converged=True)
        try:
            trial = objective(position + step)
        except NotPositiveDefinite:
            radius = float(np.abs(step).max()) / 4
            continue
        gained = score.value - trial.value
        # The region shrinks where the quadratic model promised too much, and grows where it held.
        if gained < promised / 4:
            radius = float(np.abs(step).max()) / 2.5
        elif gained > promised / 2:
            radius = min(MAX_RADIUS, 2 * radius)
        # A gain below one unit of log likelihood shows that the optimum is near.
        if gained < 1:
            curvature = _corrected(curvature, step, trial.gradient - score.gradient)
        else:
            curvature = trial.information
        if gained > 0:
            position = position + step
            score = trial
    return Minimum(position, score, converged=False)


def _is_in_valley(minimum: Minimum, position: Array, score: Score) -> bool:
    """Whether it lies a little above the minimum, and near it by the information at both."""
    way = position - minimum.position
    rise = score.value - minimum.score.value
    expected = max(way @ each.information @ way for each in (score, minimum.score)) / 2
    return rise > 0 and max(rise, expected) < SAME_VALLEY


def _best_step(gradient: Array, curvature: Array, low: Array, high: Array) -> Array:
    """The minimum of the quadratic model within bounds, posed as bounded least squares."""
    step = np.zeros(len(gradient))
    free = low < high
    sizes, axes = np.linalg.eigh(curvature[np.ix_(free, free)])
    roots = np.sqrt(np.maximum(sizes, 0) + RIDGE)
    target = -(axes.T @ gradient[free]) / roots
    step[free] = axes @ (target / roots)
    if (step[free] < low[free]).any() or (step[free] > high[free]).any():
        bounds = (low[free], high[free])
        step[free] = lsq_linear((axes * roots).T, target, bounds=bounds, method="bvls").x
    return np.clip(step, low, high)


def _corrected(curvature: Array, step: Array, change: Array) -> Array:
    """Powell's damped BFGS update: near the optimum the information is not quite the Hessian."""
    pushed = curvature @ step
    assumed = float(step @ pushed)
    seen = float(step @ change)
    if assumed <= 0:
        return curvature
    # Keeping a fifth of the assumed curvature along the step keeps the matrix positive definite.
    if seen < assumed / 5:
        weight = 0.8 * assumed / (assumed - seen)
        change = weight * change + (1 - weight) * pushed
        seen = assumed / 5
    return curvature - np.outer(pushed, pushed) / assumed + np.outer(change, change) / seen
