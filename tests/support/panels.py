"""A small simulated panel whose sites come and go."""

import numpy as np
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
