"""The search for GWR's bandwidths: a grid over the whole range, then closer looks at its dips.

A golden-section search follows one dip, and the criterion often has several.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from ...base.arrays import Array
from ...base.executor import SERIAL, Executor
from ...base.language import tr
from ...base.progress import SILENT, Progress
from ...engine.variogram import sample_rows
from ..kriging.euclidean import Scales
from ..spacetime.clock import usual_step
from .coefficients import infeasible, too_narrow
from .gwr import MAX_LEVERAGE, GwrModel, aicc
from .weights import Bandwidth

# The criterion is estimated from so many observations, each fitted from all.
SAMPLE = 5000
# Up to so many observations every number of neighbours is tried, and the search goes deeper.
SMALL = 400
FIRST_GRID = {1: (14,), 2: (9, 6)}
DIPS_FOLLOWED = 3
# A dip is dropped once it is this much worse than the best: in AICc, or in n·log(CV).
HOPELESS = 10.0


@dataclass(frozen=True)
class Given:
    """What the user holds fixed."""

    size: float | None = None
    in_time: float | None = None
    """δt for a fixed kernel, or φ for an adaptive one."""


@dataclass
class BandwidthSearch:
    model: GwrModel
    by_aicc: bool
    progress: Progress = SILENT
    executor: Executor = SERIAL
    scores: dict[Bandwidth, float] = field(default_factory=dict)
    """AICc, or the RMSE of leave-one-out. Infinite where a bandwidth is infeasible."""
    _faults: list[Array] = field(default_factory=list)

    def best(self, given: Given) -> Bandwidth:
        held = (given.size, given.in_time if "time" in self.model.sites.columns else math.nan)
        free = [axis for axis, value in enumerate(held) if value is None]
        if not free:
            return self._bandwidth(held, [], ())
        is_small = len(self.model.observed) <= SMALL
        limits = [np.log(self._limits(axis)) for axis in free]
        counts = [3 * n if is_small and len(free) == 1 else n for n in FIRST_GRID[len(free)]]
        axes = [np.linspace(*each, count) for each, count in zip(limits, counts)]
        if is_small and free == [0] and self.model.weighting.is_adaptive:
            axes = [np.log(np.arange(round(math.exp(limits[0][0])), len(self.model.observed) + 1))]
        rounds = 11 if is_small else 5
        points = np.array(list(itertools.product(*axes)))
        values = self._values(held, free, points, self.progress.part(0, 0.5)).reshape(
            list(map(len, axes))
        )
        dips = np.flatnonzero(
            (values == ndimage.minimum_filter(values, 3, mode="nearest")) & np.isfinite(values)
        )
        centres = points[dips[np.argsort(values.take(dips))][:DIPS_FOLLOWED]]
        steps = np.array([axis[1] - axis[0] for axis in axes])
        around = np.array(list(itertools.product((0, -1, 1), repeat=len(free))))
        for _, part in self.progress.part(0.5, 1).parts(range(rounds if len(centres) else 0)):
            steps = steps / 2
            points = np.clip(centres[:, None] + steps * around, *np.transpose(limits))
            values = self._values(held, free, points.reshape(-1, len(free)), part).reshape(
                len(centres), -1
            )
            centres = points[np.arange(len(centres)), values.argmin(axis=1)]
            centres = centres[values.min(axis=1) <= values.min() + HOPELESS]
        return self._finish()

    def _finish(self) -> Bandwidth:
        cause = too_narrow(self.model.maker.trend, np.concatenate(self._faults))
        best = min(self.scores, key=self.scores.__getitem__)
        if not math.isfinite(self.scores[best]):
            raise infeasible(cause)
        if skipped := [each.size for each, score in self.scores.items() if math.isinf(score)]:
            say = (
                self.progress.warn
                if max(skipped) > 0.8 * best.size and not best.pace
                else self.progress.info
            )
            say(
                tr(
                    "{count} bandwidths were skipped as too narrow. {cause}",
                    count=len(skipped),
                    cause=cause,
                )
            )
        return best

    def _limits(self, axis: int) -> tuple[float, float]:
        sites = self.model.sites
        is_adaptive = self.model.weighting.is_adaptive
        space = Scales.of(sites["xy"])
        if axis == 0:
            fewest = min(sites["design"].shape[1] + 2, len(sites) - 1)
            return (fewest, len(sites)) if is_adaptive else (space.spacing, 2 * space.extent)
        step = usual_step(sites["time"])
        span = float(np.ptp(sites["time"]))
        return (space.spacing / span, space.extent / step) if is_adaptive else (step / 2, 4 * span)

    def _bandwidth(
        self, held: tuple[float | None, ...], free: list[int], logs: tuple[float, ...]
    ) -> Bandwidth:
        searched = dict(zip(free, np.exp(logs).tolist()))
        size, other = (searched.get(axis, value or 0.0) for axis, value in enumerate(held))
        if self.model.weighting.is_adaptive:
            count = min(max(math.floor(size + 1e-9), 1), len(self.model.observed))
            return Bandwidth(count, 0.0 if math.isnan(other) else other)
        return Bandwidth(size, 0.0 if math.isnan(other) else size / other)

    def _values(
        self, held: tuple[float | None, ...], free: list[int], points: Array, progress: Progress
    ) -> Array:
        """The criterion at each point, on a scale on which differences are like AICc's."""
        wanted = [self._bandwidth(held, free, tuple(point)) for point in points]
        model = self.model
        new = sorted(set(wanted) - self.scores.keys(), key=lambda each: (each.pace, each.size))
        count = len(model.observed)
        sample = sample_rows(len(model.observed), SAMPLE)
        if new:
            chunks = [
                sample[rows] for rows in model.weighting.chunks(model.sites.take(sample), count)
            ]
            sums, faults = zip(*self.executor.map(_try_bandwidths, (model, new), chunks, progress))
            squares, leverage, left_out = np.sum(sums, axis=0).T / len(sample)
            scores = aicc(count, squares, count * leverage) if self.by_aicc else np.sqrt(left_out)
            self.scores.update(zip(new, np.nan_to_num(scores, nan=np.inf, posinf=np.inf).tolist()))
            self._faults += faults
        values = np.array([self.scores[each] for each in wanted])
        return values if self.by_aicc else 2 * count * np.log(values)


def _try_bandwidths(shared: tuple[GwrModel, list[Bandwidth]], rows: Array) -> tuple[Array, Array]:
    """For each: the sums of squared residuals, leverages and squared leave-one-out errors."""
    model, bandwidths = shared
    sums = []
    faults = []
    targets = model.sites.take(rows)
    design = targets["design"]
    for weights in model.weights(targets, bandwidths):
        (inverses, weakest), estimates = model.normal_equations(weights)
        residuals = model.observed[rows] - np.einsum("ni,ni->n", design, estimates)
        leverage = np.einsum("ni,nij,nj->n", design, inverses, design)
        leverage[leverage >= MAX_LEVERAGE] = np.nan
        sums.append(
            [residuals @ residuals, leverage.sum(), ((residuals / (1 - leverage)) ** 2).sum()]
        )
        faults.append(weakest[weakest >= 0])
    return np.array(sums), np.concatenate(faults)
