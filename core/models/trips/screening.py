"""Setting aside the records that cannot be real trips."""

from __future__ import annotations

import math

import numpy as np

from ...base.arrays import Array
from ...base.language import tr

# An end is astray beyond this many times the distance from the middle that holds nine ends in ten.
ASTRAY = 20.0
# A time is absurd when it is off by this factor, and by so many robust standard deviations.
ABSURD_FACTOR = 4.0
ABSURD_DEVIATIONS = 4.0
MEDIAN_DEVIATION = 0.6745


def reason_titles() -> dict[str, str]:
    return {
        "incomplete": tr("An end, the time or the departure is missing"),
        "astray": tr("An end lies far from all others"),
        "no_route": tr("The network has no route"),
        "no_length": tr("The trip has no length, or takes no time"),
        "absurd_time": tr("The time is absurd for the distance"),
    }


def screen_trips(
    trips: Array, times: Array, distances: Array, is_complete: Array, strict: bool
) -> Array:
    """Why each is set aside, or an empty text. Unless strict, only what cannot be used is."""
    reasons = np.where(is_complete, "", "incomplete").astype(object)

    def mark(reason: str, is_faulty: Array) -> Array:
        reasons[(reasons == "") & is_faulty] = reason
        return reasons == ""

    if strict and is_complete.any():
        ends = trips.reshape(-1, 2, 2)
        radii = np.linalg.norm(ends - np.median(ends[is_complete], axis=(0, 1)), axis=2).max(axis=1)
        mark("astray", radii > ASTRAY * np.quantile(radii[is_complete], 0.9))
    mark("no_route", np.isnan(distances))
    kept = mark("no_length", (times <= 0) | (distances <= 0))
    if strict and kept.sum() > 10:
        with np.errstate(divide="ignore", invalid="ignore"):
            mark("absurd_time", _is_absurd(np.log(distances), np.log(times), kept))
    return reasons


def _is_absurd(distances: Array, times: Array, kept: Array) -> Array:
    """Against a line through the logarithms, fitted again without the trips it finds absurd."""
    design = np.column_stack([np.ones(len(times)), distances])
    usual = kept
    for _ in range(3):
        residuals = np.abs(times - design @ np.linalg.lstsq(design[usual], times[usual], None)[0])
        deviation = np.median(residuals[kept]) / MEDIAN_DEVIATION
        usual = kept & (residuals <= max(math.log(ABSURD_FACTOR), ABSURD_DEVIATIONS * deviation))
    return ~usual
