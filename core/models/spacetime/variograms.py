"""Variograms in space and time, and the anisotropy that Inoue takes from their slopes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.progress import Progress
from ...covariance.sites import Pairs, Sites
from ...engine.variogram import OUTSIDE, Axis, Lags, default_cutoff, empirical_variogram
from ...network.graph import SAME_PLACE
from .clock import sites_of, usual_step

SAMPLE = 4000
CLASSES = 15
MAX_TIME_LAGS = 12


@dataclass(frozen=True)
class TimeLags:
    """Time lags to the nearest step, from none upwards."""

    step: float
    count: int

    @classmethod
    def of(cls, times: Array) -> TimeLags:
        step = usual_step(times)
        return cls(step, 1 + int(np.clip(np.ptp(times) / step // 2, 1, MAX_TIME_LAGS)))

    def classify(self, pairs: Pairs) -> tuple[Array, Array]:
        lag = pairs.distance("time")
        steps = np.round(lag / self.step).astype(np.intp)
        return np.where(steps < self.count, steps, OUTSIDE), lag


def margins(sites: Sites, in_space: Lags) -> dict[str, dict[str, Axis]]:
    """The axes of the variograms at one time, at one place, and of both lags crossed."""
    in_time = TimeLags.of(sites["time"])
    return {
        "same_time": {"time_lag": TimeLags(in_time.step, 1), "distance": in_space},
        "same_place": {"distance": Lags(SAME_PLACE, 1), "time_lag": in_time},
        "space_time": {"time_lag": in_time, "distance": in_space},
    }


def sample_sites(xy: Array, limit: int, seed: int = 0) -> Array:
    """At most so many rows, taking whole sites so that pairs at one place remain."""
    site = sites_of(xy)
    turn = np.random.default_rng(seed).permutation(site.max() + 1)[site]
    return np.sort(np.argsort(turn, kind="stable")[:limit])


def slope_ratio(sites: Sites, residuals: Array, progress: Progress) -> float:
    """φ: the metres over which the semivariance grows as much as in one unit of time."""
    rows = sample_sites(sites["xy"], SAMPLE)
    axes = margins(sites, Lags(default_cutoff(sites["xy"]), CLASSES))
    slopes = []
    for kind, part in progress.parts(["same_time", "same_place"]):
        found = empirical_variogram(
            sites.take(rows), residuals[rows], list(axes[kind].values()), (), part
        )
        filled = found.pairs > 0
        slopes.append(
            np.polyfit(found.lags[1][filled], found.classical[filled], 1)[0]
            if filled.sum() > 1
            else 0
        )
    if min(slopes) <= 0:
        raise NetKrigError(
            tr(
                "The ratio of slopes needs variograms that rise, both among places at one time and "
                "among times at one place. Estimate φ by likelihood instead."
            )
        )
    return float(slopes[1] / slopes[0])
