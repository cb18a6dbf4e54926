"""A small simulated panel whose sites come and go."""

import numpy as np
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

from support.fields import draw
from support.layers import point_layer

SEPARABLE = {"STRUCTURE": 2, "NUGGET": 0.05, "SILL": 1.0, "RANGE": 3000.0, "TIME_RANGE": 4.0}


def separable(first, second):
    """For rows of x, y and year."""
    return np.exp(
        -cdist(first[:, :2], second[:, :2]) / 3000 - np.abs(first[:, 2:] - second[:, 2]) / 4
    )


def simulated_panel(seed=0, sites=20, years=8):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 10_000, (sites, 2))
    rows = np.array([(*place, 2001 + year) for place in xy for year in range(years)])
    rows = rows[rng.random(len(rows)) < 0.8]
    return rows, 10 + draw(rng, separable(rows, rows) + 0.05 * np.eye(len(rows)))


def panel_layer(rows, **columns):
    return point_layer(rows[:, :2], year=rows[:, 2].astype(int), **columns)


def market_panel(seed, sites, periods, season=0.0, persistence=0.5, noise=0.01):
    """Places (sites, 2) and log values (sites, periods): a market with a season of 12 periods,
    whose growth persists, and a random walk at each site."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 10_000, (sites, 2))
    growth = lfilter([1], [1, -persistence], rng.normal(0, 0.01, periods))
    market = growth.cumsum() + season * np.sin(np.arange(periods) * np.pi / 6)
    own = rng.normal(0, 0.002, (sites, periods)).cumsum(axis=1)
    levels = 12 + np.sin(xy[:, :1] / 3000) / 3 + rng.normal(0, 0.1, (sites, 1))
    return xy, levels + market + own + rng.normal(0, noise, own.shape)


def monthly_layer(seed, sites, months, **shape):
    xy, logs = market_panel(seed, sites, months, **shape)
    names = [f"{2015 + month // 12}-{month % 12 + 1:02}" for month in range(months)]
    return point_layer(
        np.repeat(xy, months, axis=0), month=names * sites, value=np.exp(logs).ravel()
    )
