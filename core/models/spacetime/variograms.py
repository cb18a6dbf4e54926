"""Variograms in space and time, and the anisotropy that Inoue takes from their slopes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.errors import NetKrigError
from ...base.language import tr
from ...base.progress import Progress
from ...covariance.sites import Pairs, Sites, sites_of
from ...engine.variogram import OUTSIDE, Axis, Lags, Variogram, default_cutoff, empirical_variogram
from ...network.graph import SAME_PLACE
from ..common.clock import usual_step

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
        """Lags in the usual step of ``times`` (n,), up to half their span."""
        step = usual_step(times)
        half_span = np.ptp(times) / step // 2
        return cls(step, count=1 + int(np.clip(half_span, 1, MAX_TIME_LAGS)))

    def classify(self, pairs: Pairs) -> tuple[Array, Array]:
        """Each pair's class, or ``OUTSIDE``, and its lag in units of time."""
        lag = pairs.distance("time")
        steps = np.round(lag / self.step).astype(np.intp)
        return np.where(steps < self.count, steps, OUTSIDE), lag


def margins(sites: Sites, in_space: Lags) -> dict[str, dict[str, Axis]]:
    """The axes of the variograms at one time, at one place, and of both lags crossed."""
    in_time = TimeLags.of(sites["time"])
    return {
        "same_time": {"time_lag": TimeLags(in_time.step, count=1), "distance": in_space},
        "same_place": {"distance": Lags(SAME_PLACE, count=1), "time_lag": in_time},
        "space_time": {"time_lag": in_time, "distance": in_space},
    }


def sample_sites(xy: Array, limit: int, seed: int = 0) -> Array:
    """At most ``limit`` rows of ``xy`` (n, 2), by whole sites so that pairs at one place remain."""
    site = sites_of(xy)
    turn = np.random.default_rng(seed).permutation(site.max() + 1)[site]
    return np.sort(np.argsort(turn, kind="stable")[:limit])


def slope_ratio(sites: Sites, residuals: Array, progress: Progress) -> float:
    """φ: the metres over which the semivariance grows as much as in one unit of time."""
    rows = sample_sites(sites["xy"], SAMPLE)
    axes = margins(sites, Lags(default_cutoff(sites["xy"]), CLASSES))
    slopes = {}
    for kind, part in progress.parts(["same_time", "same_place"]):
        found = empirical_variogram(
            sites.take(rows), residuals[rows], list(axes[kind].values()), progress=part
        )
        slopes[kind] = _slope(found)
    if min(slopes.values()) <= 0:
        raise NetKrigError(
            tr(
                "The ratio of slopes needs variograms that rise, both among places at one time and "
                "among times at one place. Estimate φ by likelihood instead."
            )
        )
    return float(slopes["same_place"] / slopes["same_time"])


def _slope(variogram: Variogram) -> float:
    """Of a line through the semivariances along the second axis; zero if there is no line."""
    filled = variogram.pairs > 0
    if filled.sum() <= 1:
        return 0.0
    slope, _ = np.polyfit(variogram.lags[1][filled], variogram.classical[filled], deg=1)
    return slope
