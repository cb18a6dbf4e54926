"""Choosing GWRK's bandwidths on a grid by leave-one-out, for all periods or for each."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...base.executor import SERIAL, Executor
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...covariance.parameters import Scales
from ..common.clock import periods_of, usual_step
from ..common.coefficients import infeasible
from .gwrk import GwrkModel, Local
from .weights import Bandwidth

# The automatic grid: multiples of the sites' spacing, numbers of neighbours, and time steps.
SPACINGS = (1.5, 2.5, 4, 6, 10)
NEIGHBOURS = (25, 50, 100, 200)
STEPS = (1, 2, 4, 8)
# The bisquare kernel falls off sooner than the Gaussian, so its grid is this much wider.
BISQUARE_WIDTH = 2.5
BANDWIDTHS_IN_A_TASK = 10
# A grid is refused unless it predicts this share of the observations.
_LEAST_PREDICTED = 0.9


def grid(model: GwrkModel, sizes: Sequence[float], in_time: Sequence[float]) -> list[Bandwidth]:
    """Every pair of the two lists. An empty list follows the data.

    ``sizes`` are metres and ``in_time`` δt; for an adaptive kernel, numbers of neighbours and φ.
    Automatic sizes in metres end with an infinite one, which is universal kriging.
    """
    sites = model.sites
    weighting = model.weighting
    spacing = Scales.of(sites["xy"]).spacing
    width = BISQUARE_WIDTH if weighting.is_bisquare else 1
    step = usual_step(sites["time"]) if "time" in sites.columns else None
    if weighting.is_adaptive:
        wanted = sizes or [width * each for each in NEIGHBOURS]
        counts = sorted({min(int(count), len(sites)) for count in wanted})
        paces: Sequence[float] = [0.0]
        if step is not None:
            paces = in_time or [2 * spacing / (each * step) for each in STEPS]
        return [Bandwidth(count, pace) for count, pace in itertools.product(counts, paces)]
    metres = sizes or [width * each * spacing for each in SPACINGS]
    spans: Sequence[float] = [math.inf]
    if step is not None:
        spans = in_time or [width * each * step for each in STEPS]
    bandwidths = [Bandwidth(size, size / span) for size, span in itertools.product(metres, spans)]
    if not sizes:
        bandwidths.append(Bandwidth(math.inf))
    return bandwidths


@dataclass(frozen=True)
class GwrkSearch:
    """The model with its chosen bandwidths, and how all those that were tried scored."""

    model: GwrkModel
    scores: dict[Bandwidth, float]
    """The RMSE of leave-one-out; infinite where a bandwidth is infeasible."""

    @classmethod
    def run(
        cls,
        model: GwrkModel,
        bandwidths: Sequence[Bandwidth],
        per_period: bool = False,
        progress: Progress = SILENT,
        executor: Executor = SERIAL,
    ) -> GwrkSearch:
        """Score every bandwidth, and give the model the best one, or the best of each period."""
        squares = _squared_errors(model, bandwidths, progress, executor)
        # An observation that no bandwidth can predict, as the only one of its category, has no say.
        known = np.isfinite(squares).any(axis=0)
        if known.mean() < _LEAST_PREDICTED or not np.isfinite(squares[:, known].sum(axis=1)).any():
            raise infeasible(
                tr("Near some places there are too few observations, or a covariate is constant.")
            )
        if per_period:
            periods = periods_of(model.times)
            times = np.bincount(periods, weights=model.times) / np.bincount(periods)
            period_count = len(times)
        else:
            periods = np.zeros(len(known), dtype=np.intp)
            times = None
            period_count = 1
        squares = squares[:, known]
        periods = periods[known]
        chosen = _choose(squares, periods, period_count)
        best = replace(
            model, bandwidths=tuple(bandwidths[each] for each in chosen), period_times=times
        )
        rmse = np.sqrt(squares.mean(axis=1))
        return cls(
            model=best.with_matrices(covariance=model.covariance, precision=model.precision),
            scores=dict(zip(bandwidths, rmse.tolist())),
        )


def _squared_errors(
    model: GwrkModel, bandwidths: Sequence[Bandwidth], progress: Progress, executor: Executor
) -> Array:
    """Those of leave-one-out (bandwidths, n); infinite where there is no prediction."""
    observed = model.kriging.problem.observed
    chunks = model.chunks(model.sites)
    squares = np.empty((len(bandwidths), len(observed)))
    tasks = list(itertools.product(chunks, range(0, len(bandwidths), BANDWIDTHS_IN_A_TASK)))
    results = executor.map(_try_bandwidths, (model, bandwidths), tasks, progress)
    for number, centres in enumerate(results):
        rows, first = tasks[number]
        squares[first : first + len(centres), rows] = (centres - observed[rows]) ** 2
    return np.nan_to_num(squares, nan=np.inf, posinf=np.inf)


def _choose(squares: Array, periods: Array, count: int) -> Array:
    """The best bandwidth of each period, among those feasible for all."""
    feasible = np.flatnonzero(np.isfinite(squares).all(axis=1))
    totals = np.array([np.bincount(periods, squares[each], count) for each in feasible])
    # The totals over all periods settle a period that has no errors.
    tie_break = 1e-12 * totals.sum(axis=1, keepdims=True)
    return feasible[np.argmin(totals + tie_break, axis=0)]


def _try_bandwidths(
    shared: tuple[GwrkModel, Sequence[Bandwidth]], task: tuple[Array, int]
) -> Array:
    model, bandwidths = shared
    rows, first = task
    systems = Local(model, model.sites.take(rows), own=rows)
    tried = bandwidths[first : first + BANDWIDTHS_IN_A_TASK]
    return np.array([systems.centres(weights) for weights in systems.weights(tried)])
