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
# The median absolute value of a standard normal variable.
MEDIAN_DEVIATION = 0.6745
# So few trips do not show what time is usual.
_TOO_FEW_TRIPS = 10
_FITS = 3


def reason_titles() -> dict[str, str]:
    """What the user reads for each reason that ``screen_trips`` gives."""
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
    """Why each trip (n,) is set aside, or an empty text.

    ``trips`` (n, 4) holds origin and destination in metres; the other arrays are (n,), and a
    distance is NaN where there is no route. Unless ``strict``, only what cannot be used is set
    aside.
    """
    reasons = np.where(is_complete, "", "incomplete").astype(object)

    def mark(reason: str, is_faulty: Array) -> Array:
        """Give the reason to faulty trips that have none yet, and say which trips are left."""
        reasons[(reasons == "") & is_faulty] = reason
        return reasons == ""

    if strict and is_complete.any():
        ends = trips.reshape(-1, 2, 2)
        middle = np.median(ends[is_complete], axis=(0, 1))
        radii = np.linalg.norm(ends - middle, axis=2).max(axis=1)
        mark("astray", radii > ASTRAY * np.quantile(radii[is_complete], 0.9))
    mark("no_route", np.isnan(distances))
    kept = mark("no_length", (times <= 0) | (distances <= 0))
    if strict and kept.sum() > _TOO_FEW_TRIPS:
        with np.errstate(divide="ignore", invalid="ignore"):
            mark("absurd_time", _is_absurd(np.log(distances), np.log(times), kept))
    return reasons


def _is_absurd(log_distances: Array, log_times: Array, kept: Array) -> Array:
    """Against a line through the logarithms, fitted again without the trips it finds absurd."""
    design = np.column_stack([np.ones(len(log_times)), log_distances])
    usual = kept
    for _ in range(_FITS):
        line = np.linalg.lstsq(design[usual], log_times[usual], rcond=None)[0]
        residuals = np.abs(log_times - design @ line)
        deviation = np.median(residuals[kept]) / MEDIAN_DEVIATION
        limit = max(math.log(ABSURD_FACTOR), ABSURD_DEVIATIONS * deviation)
        usual = kept & (residuals <= limit)
    return ~usual
