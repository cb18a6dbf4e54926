"""What a user could do instead of kriging. Every verdict stands beside the best of these."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.language import tr
from ...base.linear_algebra import product
from ...base.rows import row_numbers, rows_by_group
from ...covariance.sites import sites_of
from ...network.graph import SAME_PLACE
from ..common.clock import Clock, periods_of, usual_step
from ..common.places import Places
from ..common.trend import DISTANCE
from .baselines import INVERSE_DISTANCE_NEIGHBOURS

NEAREST = 10
TABLE_ROUNDS = 8


class Described(NamedTuple):
    """Observations, or targets, as the simple methods see them."""

    places: Places
    design: Array


def simple_predictions(
    known: Described, values: Array, hidden: Described, clock: Clock | None
) -> dict[str, Array]:
    """Each method's predictions (m,) from the known values (n,), by what a report calls it."""
    found = {tr("the mean"): np.full(len(hidden.places), values.mean())}
    if "trip" in known.places.extra:
        ours, theirs = (
            _with_constant(each.places.covariates[DISTANCE]) for each in (known, hidden)
        )
        return {tr("distance alone"): _least_squares(ours, theirs, values)}
    if known.design.shape[1] > 1:
        found[tr("least squares")] = _least_squares(known.design, hidden.design, values)
    if clock is not None:
        found.update(_of_a_panel(known.places, values, hidden.places, clock))
    return found | _of_the_nearest(known.places, values, hidden.places, clock is not None)


def _with_constant(column: Array) -> Array:
    return np.column_stack([np.ones(len(column)), column])


def _least_squares(known: Array, hidden: Array, values: Array) -> Array:
    return hidden @ linalg.lstsq(product(known.T, known), values @ known)[0]


def _of_the_nearest(
    known: Places, values: Array, hidden: Places, is_timed: bool
) -> dict[str, Array]:
    """With times, among the observations of the same period, or else of the nearest."""
    xy = np.vstack([known.xy, hidden.xy])
    if is_timed:
        periods = periods_of(np.append(known.extra["time"], hidden.extra["time"]))
        xy = np.column_stack([xy, 2 * np.ptp(xy, axis=0).sum() * periods])
    ranks = np.arange(min(INVERSE_DISTANCE_NEIGHBOURS, len(values))) + 1
    gaps, rows = cKDTree(xy[: len(values)]).query(xy[len(values) :], ranks)
    weights = np.maximum(gaps, SAME_PLACE) ** -2
    return {
        tr("the nearest observation"): values[rows[:, 0]],
        tr("the mean of the 10 nearest observations"): values[rows[:, :NEAREST]].mean(axis=1),
        tr("inverse distance weighting"): np.average(values[rows], axis=1, weights=weights),
    }


def _of_a_panel(known: Places, values: Array, hidden: Places, clock: Clock) -> dict[str, Array]:
    times = np.append(known.extra["time"], hidden.extra["time"])
    site = sites_of(np.vstack([known.xy, hidden.xy]))
    periods = periods_of(times)
    found = {
        tr("a table of means by site and time"): _table_of_means(values, [periods, site]),
        tr("a straight line between each site's values"): _between(values, site, times),
    }
    step = usual_step(times)
    for cycle in clock.cycles(step, float(np.ptp(times))):
        steps = round(cycle / step)
        cells = row_numbers([site, np.round((times - times.min()) / step) % steps])
        title = tr("a table of each site's means over a cycle of {count} periods", count=steps)
        found[title] = _table_of_means(values, [periods, site, cells])
        if values.min() >= 0:
            title = tr("means over {count} periods, scaled by the other sites", count=steps)
            found[title] = _scaled_profile(values, site, cells, periods)
    return found


def _scaled_profile(values: Array, site: Array, cells: Array, periods: Array) -> Array:
    """As counts are factored: a cell's mean, times how busy all sites were in that period."""
    count = len(values)

    def summed(groups: Array, weights: Array) -> Array:
        return np.bincount(groups[:count], weights, groups.max() + 1)[groups]

    profile = np.full(len(site), values.mean())
    for groups in (site, cells):
        sizes = summed(groups, np.ones(count))
        profile = np.where(sizes > 0, summed(groups, values) / sizes.clip(1), profile)
    usual = summed(periods, profile[:count])
    busy = np.divide(summed(periods, values), usual, out=np.ones(len(site)), where=usual > 0)
    return (profile * busy)[count:]


def _table_of_means(values: Array, factors: Sequence[Array]) -> Array:
    """The mean plus an effect for each factor, by backfitting. Factors go on past the values."""
    count = len(values)
    effects = np.zeros((len(factors), len(factors[0])))
    for _ in range(TABLE_ROUNDS):
        for effect, factor in zip(effects, factors):
            left = values - values.mean() - (effects.sum(axis=0) - effect)[:count]
            sizes = np.bincount(factor[:count], minlength=factor.max() + 1)
            effect[:] = (np.bincount(factor[:count], left, len(sizes)) / sizes.clip(1))[factor]
    return values.mean() + effects.sum(axis=0)[count:]


def _between(values: Array, site: Array, times: Array) -> Array:
    """Linear in time. A site without values gets the mean."""
    found = np.full(len(site), values.mean())
    for rows in rows_by_group(site):
        own = rows[rows < len(values)]
        if 0 < len(own) < len(rows):
            own = own[np.argsort(times[own])]
            found[rows] = np.interp(times[rows], times[own], values[own])
    return found[len(values) :]
